"""A problem with its settings."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from gymnasium import spaces

from femto_gym.arrays import Floats
from femto_gym.checks import InputError, check_known
from femto_gym.core.simulator import Simulator
from femto_gym.core.sources import as_json, as_network
from femto_gym.network import Network
from femto_gym.scenario import SCENARIO_SETTINGS, Scenario

Played = TypeVar("Played")

PROBLEMS: dict[str, type[Task]] = {}
"""By env id. `registry.register` fills it."""

_LINKS_PER_DRAW = 40_000  # drawing this much at a time stays in the processor's cache


class Measure(NamedTuple):
    """How a column of results is shown. `unit` is "s", "bit/s", "%" (of a share) or none."""

    title: str
    unit: str = ""
    more_is_better: bool = False


class Training(NamedTuple):
    """What `femto train` does on a problem by default. The sizes are for its `algo` alone, and
    where they are None they are that learner's own."""

    algo: str = "group-ppo"
    steps: int | None = None
    width: int | None = None
    depth: int | None = None
    architecture: str = "station-set"  # the kind of policy network that plays it step by step


@dataclass(frozen=True, kw_only=True)
class Task(ABC):
    """Each subclass is a problem, and each instance is that problem's settings, checked.

    Its fields are the settings of `gym.make`, apart from `source`: the scenario from which networks
    are drawn, or the one network. *Episodes* are whatever `draw` hands to the simulator.
    """

    name: ClassVar[str]  # for --env
    env_id: ClassVar[str]
    topic: ClassVar[str]  # it completes "trained on ..."
    measures: ClassVar[Mapping[str, Measure]]  # the columns of its results, the chief one first
    sources: ClassVar[tuple[str, ...]] = ("scenario", "network")  # the settings that give `source`
    reset_options: ClassVar[tuple[str, ...]] = ()
    model_settings: ClassVar[tuple[str, ...]] = ()  # those that a model keeps from its training
    truncates: ClassVar[bool] = False  # whether episodes are cut off, having no end of their own
    discount: ClassVar[float] = 1.0  # for learners that have a critic
    training: ClassVar[Training] = Training()
    # Why an agent may not try out several ways to finish, unless it may.
    no_search_reason: ClassVar[str] = "plays step by step, where search would look into the future"
    team: ClassVar[Any] = None  # its `Team`, if it has a PettingZoo form

    source: Scenario | Network = field(default_factory=Scenario)

    @classmethod
    def own_settings(cls) -> tuple[str, ...]:
        """The names of those that do not describe the networks."""
        return tuple(each.name for each in fields(cls) if each.name != "source")

    @classmethod
    def free_settings(cls) -> tuple[str, ...]:
        """Its own settings apart from those that a model keeps."""
        return tuple(name for name in cls.own_settings() if name not in cls.model_settings)

    @classmethod
    def settings(cls) -> tuple[str, ...]:
        return (*cls.sources, *cls.own_settings(), *SCENARIO_SETTINGS)

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        """From the keyword arguments of `gym.make`."""
        for name in arguments.keys() - cls.settings():
            if others := [env_id for env_id, each in PROBLEMS.items() if name in each.settings()]:
                raise InputError(f"{name} is a setting of {' and '.join(others)} alone")
        check_known("setting", arguments, (*cls.settings(), "render_mode"))
        rest = dict(arguments)
        return cls._built(
            {name: rest.pop(name) for name in cls.own_settings() if name in rest}, rest
        )

    @classmethod
    def _built(cls, own: dict[str, Any], rest: dict[str, Any]) -> Self:
        scenario, network = rest.pop("scenario", None), rest.pop("network", None)
        if network is not None:
            if clash := ["scenario"] * (scenario is not None) + list(rest):
                raise InputError(f"{clash[0]} cannot be set beside a fixed network or trace")
            return cls(source=as_network(network), **own)
        if scenario is None or isinstance(scenario, Mapping):
            return cls(source=Scenario.from_dict({**(scenario or {}), **rest}), **own)
        if not isinstance(scenario, Scenario):
            raise InputError(f"scenario must be a Scenario, not {scenario!r}")
        if rest:
            raise InputError(f"{next(iter(rest))} cannot be set beside scenario; set it there")
        return cls(source=scenario, **own)

    @classmethod
    def settings_kept_with(cls, new: Mapping[str, Any]) -> tuple[str, ...]:
        """The settings of a live env that stay when the `new` ones replace its source."""
        return cls.own_settings()

    def setting(self, name: str) -> Any:
        if name == "scenario":
            return self.source if isinstance(self.source, Scenario) else None
        if name == "network":
            return self.source if isinstance(self.source, Network) else None
        return getattr(self if name in self.own_settings() else self.source, name)

    def arguments(self) -> dict[str, Any]:
        """The keyword arguments from which `gym.make` builds this task."""
        values = {name: self.setting(name) for name in (*self.sources, *self.own_settings())}
        return {name: value for name, value in values.items() if value is not None}

    def json_arguments(self) -> dict[str, Any]:
        plain = {name: as_json(value) for name, value in self.arguments().items()}
        if isinstance(self.source, Scenario):
            plain["scenario"] = self.source.to_dict()
        return plain

    def for_model(self) -> dict[str, str]:
        """The record that a model keeps of what it was trained on."""
        return {"env": self.env_id} | {name: getattr(self, name) for name in self.model_settings}

    @property
    @abstractmethod
    def feature_names(self) -> tuple[str, ...]:
        """The columns of an observation, which has a row for each station."""

    @abstractmethod
    def spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        """New ones, of the actions and of the observations."""

    def is_unscaled(self, seen: Any) -> bool:
        """Whether these can be the env's own observations, which no wrapper has scaled."""
        return True

    @abstractmethod
    def simulator(self, n_rows: int) -> Simulator: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Any:
        """So many episodes. They may be good for one play alone."""

    def draw_whole(self, rng: np.random.Generator, count: int) -> Any:
        """The same, to be played any number of times."""
        return self.draw(rng, count)

    def episodes_from_options(
        self, options: Sequence[Mapping[str, Any]], rng: np.random.Generator, any_users: bool
    ) -> Any:
        """An episode for each set of `reset_options`, perhaps of another number of users."""
        raise NotImplementedError

    def check_fits(self, network: Network, any_users: bool) -> None:
        """An env's spaces are fixed when it is made."""
        for size in ("n_stations",) if any_users else ("n_stations", "n_users"):
            given, expected = getattr(network, size), getattr(self.source, size)
            if given != expected:
                raise InputError(f"the network has {size}={given}, but the env has {expected}")

    @property
    def n_users(self) -> int:
        """The most that are present at a time."""
        return self.source.n_users

    @property
    def n_links(self) -> int:
        return self.source.n_stations * self.n_users

    @property
    def n_rounds(self) -> int:
        """About how many decisions an episode takes for each user."""
        return 1

    @property
    def horizon(self) -> float | None:
        """About how many steps an action's effect lasts, where that is far less than an episode.

        `group-ppo` then judges each step by the rewards that follow it, which must be costs.
        """
        return None

    @property
    def rows_per_draw(self) -> int:
        """The most episodes that a batched env draws at a time."""
        return max(1, _LINKS_PER_DRAW // self.n_links)

    def loss(self, values: Floats) -> Floats:
        """`Simulator.values` as positive numbers of which less is better."""
        return values

    def started(self, episodes: Any, count: int, rng: np.random.Generator) -> Simulator:
        """A simulator with a row for each of the `count` episodes, ready for its first step."""
        simulator = self.simulator(count)
        simulator.start(np.arange(count), episodes, rng)
        return simulator

    def play_groups(
        self, play: Callable[[Simulator], Played], rng: np.random.Generator, count: int, size: int
    ) -> Iterator[tuple[Played, Floats]]:
        """Have `play` finish `count` groups of `size` rows, which each share an episode.

        It yields what `play` returns, with the logarithm of each row's loss.
        """
        simulator, episodes = self.simulator(count * size), self.draw_whole(rng, count)
        for member in range(size):
            simulator.start(np.arange(member, count * size, size), episodes, rng)
        yield play(simulator), np.log(self.loss(simulator.values()))
