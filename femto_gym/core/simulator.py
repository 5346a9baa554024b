"""What the envs, the learners and a comparison need of a problem's simulator."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Generic

import numpy as np
from numpy.typing import ArrayLike, NDArray
from typing_extensions import TypeVar

from femto_gym.arrays import Bools, Floats, Floats32, Ints
from femto_gym.core.actions import Actions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

EpisodesT = TypeVar("EpisodesT", default=Any)
"""The type of a problem's episodes, which its task draws and its simulator plays."""

Observation = Floats32 | dict[str, Floats32]
Arrays = dict[str, NDArray[Any]]
"""Values by name, each with an entry for each row."""

FEATURE_LIMIT = 4.0
"""Every feature of a station lies between minus and plus this."""

ILLEGAL_ACTION = "illegal_action"
"""The key of `step_infos` that flags each row whose masked action was replaced by another."""

_PARTS_OF_A_VIEW = {"observe", "observations", "infos", "finished"}


class Simulator(ABC, Generic[EpisodesT]):
    """Plays episodes of one task side by side, one in each *row*.

    The single env, the batched env, the learners and a comparison all play a problem through its
    simulator. They check the actions, so the simulator trusts them. A subclass keeps `rewards`, and
    defines `start`, `step`, `finished`, `observe`, `outcomes` and `values`. All else has a default.

    Attributes:
        attributes: The names of the methods from a row to a value that a batched env offers
            through `get_attr`.
        lockstep: Whether all rows must start together, and so end together. The batched env then
            uses several simulators when its envs start at different times.
        rewards: The rewards of the last step, (rows,).
        masks: Where the action is a station, the stations that each row may take, (rows, stations).
            They must be up to date after `observe`.
    """

    attributes: ClassVar[tuple[str, ...]] = ("decision_state",)
    lockstep: bool = False
    rewards: Floats
    masks: Bools

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # A parent's shortcut would pass by what this class adds to the observation or the info.
        if "single_view" not in cls.__dict__ and cls.__dict__.keys() & _PARTS_OF_A_VIEW:
            cls.single_view = Simulator.single_view  # type: ignore[method-assign]

    @abstractmethod
    def start(self, rows: Ints, episodes: EpisodesT, rng: np.random.Generator) -> None:
        """Begin `episodes`, one in each of `rows`, and leave the other rows as they are."""

    @abstractmethod
    def step(self, actions: Actions) -> None:
        """Play an action in each row and set `rewards`. A finished row must be left alone.

        Args:
            actions: An action of the task's kind for each row, or one that all rows play.
        """

    @property
    @abstractmethod
    def finished(self) -> Bools:
        """Whether each row's episode is over, (rows,)."""

    def steps_left(self) -> int:
        """Return a lower bound on the steps until every row is finished, which is 0 only then."""
        return int(not self.finished.all())

    @abstractmethod
    def observe(self) -> Floats32:
        """Return the features, (rows, stations, features), as a new array that may be flat.

        Finished rows are observed too.
        """

    def observations(self) -> Observation:
        """Return each row's observation as the task's space has it, with the rows first."""
        return self.observe().reshape(len(self.rewards), -1)

    def infos(self) -> Arrays:
        """Return new arrays of what every info holds. It is called after `observe`."""
        return {}

    def step_infos(self) -> Arrays:
        """Return what a step's info holds beyond `infos`. The caller copies the arrays.

        A problem that replaces masked actions must flag those rows under "illegal_action", so that
        a comparison can report their share.
        """
        return {}

    @abstractmethod
    def outcomes(self, rows: Ints) -> Arrays:
        """Return what the last info adds for these finished rows, such as the task's measures."""

    def single_view(self) -> tuple[Observation, dict[str, Any], bool]:
        """Return the observation and the info of the only row, and whether it is finished.

        The single env calls this in every step, so a simulator may override it for speed.
        """
        return pick(self.observations(), 0), single_info(self.infos()), self.finished.item()

    @abstractmethod
    def values(self) -> Floats:
        """Return the task's chief measure for each row, (rows,), once all rows are finished."""

    def decision_state(self, row: int) -> object:
        """Return what a policy that is a function decides from, or None if the row is finished.

        By default it is the row's observation.
        """
        return None if self.finished[row] else pick(self.observations(), row)

    def decision_point(self, row: int) -> tuple[int, int | None] | None:
        """Return how many decisions a row has made, and which entry of the next its action is.

        Override this and `last_decision` where a decision takes several steps, as an assignment
        does. With the default of None, each step is a whole decision, and the env counts them.
        """
        return None

    def last_decision(self, row: int) -> ArrayLike | None:
        """Return the row's latest whole decision, or None if that is simply its last action."""
        return None

    def draw(self, figure: Figure, row: int) -> None:
        """Draw the present state of a row on an empty figure, for `render`."""
        raise NotImplementedError("this problem has no picture")


def pick(observations: Observation, row: int) -> Observation:
    """Return one row of a batch of observations."""
    if isinstance(observations, dict):
        return {key: np.array(values[row]) for key, values in observations.items()}
    observation: Floats32 = observations[row]
    return observation


def single_info(arrays: Arrays) -> dict[str, Any]:
    """Return the only row of `arrays` as an info, with Python's own scalars."""
    return {key: each.item() if each.ndim == 1 else each[0] for key, each in arrays.items()}
