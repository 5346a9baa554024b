"""What the envs, the learners and the comparison need of an objective."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple, overload

from femto_gym.arrays import Floats, Ints
from femto_gym.association.turns import Moves, Rows, Slots


class Scores(NamedTuple):
    """What an objective keeps of each row between its steps."""

    total: Floats  # (rows,): the sum of the assigned users' costs
    users: Ints  # (rows, stations): how many users each station has


class Episodes(NamedTuple):
    """All the arrays of a simulator's episodes, as `association/turns.py` describes them."""

    slots: Slots
    rows: Rows
    moves: Moves
    scores: Scores


class Objective(ABC):
    """A measure of schedules that the envs reward and the solvers optimise."""

    name: ClassVar[str]
    measure: ClassVar[str]  # the attribute of a Schedule that is its value
    maximised: ClassVar[bool] = False
    n_features: ClassVar[int] = 0  # how many it adds to each station's row of the observation

    @property
    def bound_name(self) -> str:
        """The name under which results hold the objective's bound on the optimum."""
        return "upper_bound" if self.maximised else "lower_bound"

    @overload
    def gap(self, value: float, best: float) -> float: ...
    @overload
    def gap(self, value: Floats, best: Floats | float) -> Floats: ...
    def gap(self, value: Floats | float, best: Floats | float) -> Floats | float:
        """Return how far a value is from `best`, relatively: 0 at `best`, and more if worse."""
        return best / value - 1 if self.maximised else value / best - 1

    def loss(self, values: Floats) -> Floats:
        """Turn the objective's values into losses, of which less is always better."""
        return 1 / values if self.maximised else values

    @abstractmethod
    def start(self, episodes: Episodes, indices: Ints, online: bool) -> None:
        """Fill the bounds and scores of the new episodes in the slots `indices`.

        If `online`, the bound after a turn may use only the users up to that turn.
        """

    @abstractmethod
    def stepper(self, episodes: Episodes, reward: int) -> Callable[[], None]:
        """Return a function that plays the actions in `episodes.moves` and fills their rewards.

        `reward` is an index into `REWARDS`.
        """

    @abstractmethod
    def values(self, episodes: Episodes, packet_bits: Floats) -> Floats:
        """Return the value of each finished row, (rows,). `packet_bits` is (rows, users)."""

    @abstractmethod
    def bounds(self, episodes: Episodes, slots: Ints, packet_bits: Floats) -> Floats:
        """Return a bound that no association beats, for the network in each of these `slots`.

        The bounds are (slots,), in the unit of the value. `packet_bits` is (slots, users).
        """

    @abstractmethod
    def bounds_from(self, best: Floats, packet_bits: Floats, n_stations: int) -> Floats:
        """Compute the result of `bounds`, (rows,), for networks that are not played in turns.

        `best` holds the users' best times. It and `packet_bits` are (rows, users).
        """

    @abstractmethod
    def lasting_log_loss(self, times: Floats, stations: Ints) -> Floats:
        """Estimate ln(loss), (rows,), once users have moved a little and kept their stations.

        `times` is (rows, stations, users), and `stations` is (rows, users). The estimate may be
        off by a constant for each network.
        """
