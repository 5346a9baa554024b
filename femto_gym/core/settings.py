"""A problem's settings as one frozen value, which is read from and written as keyword arguments."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar, Self

from femto_gym.checks import InputError, check_known
from femto_gym.core.movement import Movement, fullest_frame
from femto_gym.core.sources import as_json, as_network
from femto_gym.network import Network
from femto_gym.scenario import SCENARIO_SETTINGS, Scenario
from femto_gym.support.functions import function_name


@dataclass(frozen=True, kw_only=True)
class ProblemSettings:
    """The part of a `Task` that turns its dataclass fields into settings, and back.

    The same names then serve `gym.make`, `configure`, `--set`, sweep files and runs. Each field
    is one setting, apart from `source` and a `movement`, which each stand for several. Most
    problems set `env_id` and override nothing else here.

    Attributes:
        env_id: The id for `gym.make`.
        sources: The settings that can give `source`: "scenario", "network" and, for a problem that
            holds a `Movement`, "trace".
        model_settings: The settings that a model keeps from its training wherever it plays.
        action_settings: The settings that scale or mask the actions. A model's record holds them,
            so that a comparison can tell when the model plays under other values.
        unused_settings: The inherited settings that would have no effect on this problem. They
            keep their defaults, and are refused like those of any other problem.
        source: The scenario from which networks are drawn, or the one network.
    """

    env_id: ClassVar[str]
    sources: ClassVar[tuple[str, ...]] = ("scenario", "network")
    model_settings: ClassVar[tuple[str, ...]] = ()
    action_settings: ClassVar[tuple[str, ...]] = ()
    unused_settings: ClassVar[tuple[str, ...]] = ()

    source: Scenario | Network = field(default_factory=Scenario)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        unused = cls.unused_settings
        cls.model_settings = tuple(name for name in cls.model_settings if name not in unused)
        cls.action_settings = tuple(name for name in cls.action_settings if name not in unused)

    @classmethod
    def own_settings(cls) -> tuple[str, ...]:
        """Return the names of the settings that do not describe the networks."""
        names = [each.name for each in fields(cls) if each.name != "source"]
        if movement := _movement_of(cls):
            names.remove("movement")
            names += movement.offered
        return tuple(name for name in names if name not in cls.unused_settings)

    @classmethod
    def free_settings(cls) -> tuple[str, ...]:
        """Return the names of the problem's own settings that a model does not keep."""
        return tuple(name for name in cls.own_settings() if name not in cls.model_settings)

    @classmethod
    def settings(cls) -> tuple[str, ...]:
        """Return the names of all the settings that `gym.make` takes for this problem."""
        return (*cls.sources, *cls.own_settings(), *SCENARIO_SETTINGS)

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        """Build the settings from the keyword arguments of `gym.make`.

        Raises:
            InputError: If a name is unknown, a value is bad, or two settings clash.
        """
        check_known("setting", arguments, (*cls.settings(), "render_mode"))
        rest = dict(arguments)
        own = {name: rest.pop(name) for name in cls.own_settings() if name in rest}
        return cls._built(own, rest)

    @classmethod
    def _built(cls, own: dict[str, Any], rest: dict[str, Any]) -> Self:
        """Build the settings from the problem's `own` arguments, and the `rest` for its source."""
        if (default := _movement_of(cls)) is None:
            return cls(source=_source_from(rest), **own)
        moving = {name: own.pop(name) for name in default.offered if name in own}
        movement = own["movement"] = default.with_settings(moving, rest.pop("trace", None))
        if movement.trace is not None:
            if rest.get("network") is not None:
                raise InputError("give network or trace, not both")
            rest["network"] = fullest_frame(movement.trace)
        source = _source_from(rest)
        movement.check_source(source)
        return cls(source=source, **own)

    @classmethod
    def settings_kept_with(cls, new: Mapping[str, Any]) -> tuple[str, ...]:
        """Return the names of a live env's settings that stay when `new` replaces its source."""
        dropped = {"paths"} if _movement_of(cls) else set()
        if "trace" in new:
            dropped |= {"n_frames", "speed_mps", "decorrelation_m"}
        return tuple(name for name in cls.own_settings() if name not in dropped)

    def setting(self, name: str) -> object:
        """Return the value of the setting `name`, as `gym.make` takes it."""
        if name == "scenario":
            return self.source if isinstance(self.source, Scenario) else None
        if name == "network":
            has_trace = "trace" in self.sources and self.setting("trace") is not None
            return self.source if isinstance(self.source, Network) and not has_trace else None
        if (movement := _movement_of(self)) and name in ("trace", *movement.offered):
            return movement.setting(name)
        return getattr(self if name in self.own_settings() else self.source, name)

    def arguments(self) -> dict[str, Any]:
        """Return the keyword arguments from which `gym.make` builds these settings."""
        idle = movement.idle_settings() if (movement := _movement_of(self)) else set()
        names = (name for name in (*self.sources, *self.own_settings()) if name not in idle)
        values = {name: self.setting(name) for name in names}
        return {name: value for name, value in values.items() if value is not None}

    def json_arguments(self) -> dict[str, Any]:
        """Return `arguments()` in a form that JSON can hold, and `from_arguments` can read."""
        plain = {
            name: function_name(name, value) if callable(value) else as_json(value)
            for name, value in self.arguments().items()
        }
        if isinstance(self.source, Scenario):
            plain["scenario"] = self.source.to_dict()
        return plain

    def for_model(self) -> dict[str, Any]:
        """Return a model's record of its training: "env", `model_settings`, `action_settings`."""
        names = (*self.model_settings, *self.action_settings)
        return {"env": self.env_id} | {name: self.setting(name) for name in names}

    @cached_property
    def n_users(self) -> int:
        """The greatest number of users who are present at one time."""
        movement = _movement_of(self)
        return movement.most_users(self.source) if movement else self.source.n_users

    @property
    def n_links(self) -> int:
        """The number of stations times `n_users`, by which batches are sized."""
        return self.source.n_stations * self.n_users


def _movement_of(holder: ProblemSettings | type[ProblemSettings]) -> Movement | None:
    """Return the movement that some settings hold, or the default one of their class."""
    movement = getattr(holder, "movement", None)
    return movement if isinstance(movement, Movement) else None


def _source_from(arguments: Mapping[str, Any]) -> Scenario | Network:
    """Build the source from "network", or from "scenario" and a scenario's settings."""
    rest = dict(arguments)
    scenario = rest.pop("scenario", None)
    network = rest.pop("network", None)
    if network is not None:
        if scenario is not None or rest:
            clash = "scenario" if scenario is not None else next(iter(rest))
            raise InputError(f"{clash} cannot be set beside a fixed network or trace")
        return as_network(network)
    if scenario is None or isinstance(scenario, Mapping):
        return Scenario.from_dict({**(scenario or {}), **rest})
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario must be a Scenario, not {scenario!r}")
    if rest:
        raise InputError(f"{next(iter(rest))} cannot be set beside scenario; set it there")
    return scenario
