"""A problem: its spaces, its episodes, and the simulator that plays them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, Self

import numpy as np
from gymnasium import spaces

from femto_gym.arrays import Floats
from femto_gym.checks import InputError
from femto_gym.core.actions import STATION, ActionKind
from femto_gym.core.settings import ProblemSettings
from femto_gym.core.simulator import FEATURE_LIMIT, EpisodesT, Simulator
from femto_gym.core.training import Played, Training
from femto_gym.network import Network

Spaces = tuple[spaces.Space[Any], spaces.Space[Any]]
"""An action space and an observation space."""


class Measure(NamedTuple):
    """How a column of results is shown.

    Attributes:
        title: The column's heading in tables and figures.
        unit: "s", "bit/s", "%" for a share between 0 and 1, or "" for a plain number.
        more_is_better: Whether policies are ranked with the greatest value first.
    """

    title: str
    unit: str = ""
    more_is_better: bool = False


@dataclass(frozen=True, kw_only=True)
class Task(ProblemSettings, ABC, Generic[EpisodesT]):
    """Each subclass is a problem, and each instance is that problem with checked settings.

    A subclass is a frozen dataclass whose fields are the problem's settings. Each needs a default,
    and `__post_init__` checks them. It sets `name`, `env_id`, `topic`, `measures` and
    `feature_names`, and defines `draw` and `simulator`. All else has a default. The type parameter
    is the type of the *episodes* that `draw` hands to the simulator, which can be anything.

    Attributes:
        name: The short name for `--env`.
        topic: What the problem is about, as the end of "trained on ...".
        measures: The columns of results by their keys in the last info, the chief one first.
        action_kind: `STATION`, `NUMBER_PER_STATION` or `FLAG_PER_STATION`.
        reset_options: The keys of `reset(options=...)` that `episodes_from_options` reads.
        truncates: Whether episodes are cut off, as they have no end of their own.
    """

    name: ClassVar[str]
    topic: ClassVar[str]
    measures: ClassVar[Mapping[str, Measure]]
    action_kind: ClassVar[ActionKind] = STATION
    reset_options: ClassVar[tuple[str, ...]] = ()
    truncates: ClassVar[bool] = False

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        """Build the task from the keyword arguments of `gym.make`.

        Raises:
            InputError: If a name is unknown or belongs to other problems, a value is bad, or two
                settings clash.
        """
        arguments = dict(arguments)
        if "network" not in cls.sources and arguments.pop("network", None) is not None:
            sources = " or a ".join(cls.sources)
            raise InputError(f"{cls.env_id} plays a {sources}, not one network")
        for name in arguments.keys() - cls.settings():
            if others := [env_id for env_id, each in PROBLEMS.items() if name in each.settings()]:
                raise InputError(f"{name} is a setting of {' and '.join(others)} alone")
        return super().from_arguments(arguments)

    @property
    @abstractmethod
    def feature_names(self) -> tuple[str, ...]:
        """The names of the columns of an observation, which has a row for each station."""

    @property
    def edge_feature_names(self) -> tuple[str, ...]:
        """The names of an edge's features if the observation is a graph, and else none.

        A graph is a dict of "stations", (stations, features), and "edges", (stations, stations,
        features). A problem that has one also overrides `spaces` and `Simulator.observations`.
        """
        return ()

    @property
    def training(self) -> Training:
        """The problem's hints for learners. A plain class attribute can stand in for this."""
        return Training()

    def spaces(self) -> Spaces:
        """Return a new action space and a new observation space.

        By default an observation is the stations' rows of features end to end, each within ±4.
        """
        n_stations = self.source.n_stations
        size = n_stations * len(self.feature_names)
        observations = spaces.Box(-FEATURE_LIMIT, FEATURE_LIMIT, (size,))
        return self.action_kind.space(n_stations), observations

    def is_unscaled(self, observations: object) -> bool:
        """Return False if a wrapper has surely scaled or shifted these observations of the env.

        A comparison uses this to notice that a model was trained under `VecNormalize`.
        """
        return True

    @abstractmethod
    def simulator(self, n_rows: int) -> Simulator[EpisodesT]:
        """Return a new simulator with room for `n_rows` episodes, of which none has started."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> EpisodesT:
        """Draw `count` random episodes.

        Playing them may use them up, in which case `draw_whole` must give reusable ones.
        """

    def draw_whole(self, rng: np.random.Generator, count: int) -> EpisodesT:
        """Draw the episodes that `draw` would, in a form that can be played many times."""
        return self.draw(rng, count)

    def episodes_from_options(
        self, options: Sequence[Mapping[str, Any]], rng: np.random.Generator, any_users: bool
    ) -> EpisodesT:
        """Build the episodes that `reset(options=...)` asks for, if there are `reset_options`.

        Args:
            options: For each episode, the values of some of the `reset_options`.
            rng: The generator for whatever the options leave open.
            any_users: Whether a given network may have another number of users than `source`.
        """
        raise NotImplementedError(f"{self.env_id} lists reset_options, but does not read them")

    def started(
        self, episodes: EpisodesT, count: int, rng: np.random.Generator
    ) -> Simulator[EpisodesT]:
        """Return a simulator with a row for each of the `count` episodes, ready for a step."""
        simulator = self.simulator(count)
        simulator.start(np.arange(count), episodes, rng)
        return simulator


PROBLEMS: dict[str, type[Task]] = {}
"""The registered problems by env id. `registry.register` fills it."""


def check_fits(task: Task, network: Network, any_users: bool) -> None:
    """Raise InputError unless a given network fits the spaces of an env that plays `task`."""
    sizes = ("n_stations",) if any_users else ("n_stations", "n_users")
    for size in sizes:
        given, expected = getattr(network, size), getattr(task.source, size)
        if given != expected:
            raise InputError(f"the network has {size}={given}, but the env has {expected}")


def play_groups(
    task: Task, play: Callable[[Simulator], Played], rng: np.random.Generator, count: int, size: int
) -> Iterator[tuple[Played, Floats]]:
    """Play `count` groups of `size` rollouts, where the rollouts of a group share an episode.

    Args:
        task: The problem. Its `training.play_groups` takes over, if it has one.
        play: A function that finishes all rows of a simulator. A group's rows are adjacent.
        rng: The generator for the episodes.
        count: The number of groups.
        size: The number of rows in a group.

    Yields:
        For each call of `play`, what it returned and the logarithm of each row's loss.
    """
    training = task.training
    if training.play_groups is not None:
        yield from training.play_groups(play, rng, count, size)
        return
    simulator = task.simulator(count * size)
    episodes = task.draw_whole(rng, count)
    for member in range(size):
        simulator.start(np.arange(member, count * size, size), episodes, rng)
    yield play(simulator), np.log(training.loss(simulator.values()))
