"""What a training run is: everything that its weights depend on."""

import itertools
import json
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from gymnasium.spaces import Discrete

from femto_gym import OFFLINE, InputError, Layout
from femto_gym.checks import check_known, one_of, real_number, whole_number
from femto_gym.core.registry import importable_name, problem_named
from femto_gym.core.task import Task
from femto_gym.objectives import DEFAULT_OBJECTIVE
from femto_gym.support.streams import MAX_SEED
from femto_gym.support.text import naming, read_text
from femto_gym.support.versioned import parse_versioned
from train.runs.algos import ALGOS, Algo

_CHECKPOINTS_PER_DEFAULT_RUN = 20
_MAX_MIX = 1_000
_LATER = ("objective", "start_from")


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """`scenario` holds Scenario's settings, and `mix` lists of values for some more of them.

    `network`, a network as JSON, stands in place of both. docs/training.md describes the rest.
    """

    algo: str = "group-ppo"
    steps: int
    seed: int = 0
    checkpoint_every: int
    width: int
    depth: int
    learning_rate: float | None = None
    start_from: str | None = None
    env: str = OFFLINE
    order: str | None = None
    reward: str | None = None
    csi_error_db: float = 0.0
    objective: str = DEFAULT_OBJECTIVE
    scenario: dict[str, Any] = field(default_factory=dict)
    mix: dict[str, list[Any]] = field(default_factory=dict)
    network: dict[str, Any] | None = None

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "RunSettings":
        check_known("training setting", values, [each.name for each in fields(cls)])
        problem = problem_named(values.get("env", OFFLINE))
        algo = one_of("algo", values.get("algo", problem().training.algo), ALGOS)
        own = problem().training._asdict() if algo == problem().training.algo else {}
        defaults: dict[str, Any] = {
            name: getattr(ALGOS[algo], name) if own.get(name) is None else own[name]
            for name in ("steps", "width", "depth")
        }
        defaults["checkpoint_every"] = defaults["steps"] // _CHECKPOINTS_PER_DEFAULT_RUN
        return cls(**{**defaults, **values, "algo": algo, "env": importable_name(problem)})

    def __post_init__(self) -> None:
        whole_number("steps", self.steps, 0)
        whole_number("seed", self.seed, 0, MAX_SEED)
        whole_number("checkpoint_every", self.checkpoint_every, 1)
        whole_number("width", self.width, 1, 2048)
        whole_number("depth", self.depth, int(self.traits.imitates), 16)
        if self.learning_rate is not None:
            real_number("learning_rate", self.learning_rate, 1e-9, 1)
        if (only := self.traits.only_reward) and self.reward not in (None, only):
            raise InputError(f"{self.algo} learns from the final return, so its reward is {only}")
        if not isinstance(self.scenario, dict) or not isinstance(self.mix, dict):
            raise InputError("scenario and mix must be tables of settings")
        for name, values in self.mix.items():
            if not isinstance(values, list) or not values or name in self.scenario:
                raise InputError(f"mix.{name} must be a list of values, and not in scenario too")
        if "objective" in self.scenario | self.mix:
            raise InputError("a run has one objective; set it apart from scenario and mix")
        if self.mix and not self.traits.takes_a_mix:
            mixers = " or ".join(name for name, algo in ALGOS.items() if algo.takes_a_mix)
            raise InputError(f"{self.algo} trains on one scenario; a mix needs {mixers}")

    @property
    def traits(self) -> Algo:
        return ALGOS[self.algo]

    @property
    def architecture(self) -> str:
        return self.traits.architecture or problem_named(self.env)().training.architecture

    def tasks(self) -> tuple[Task, ...]:
        """One for each combination of the mix."""
        names = ("order", "reward", "csi_error_db", "objective", "network")
        common = {
            name: getattr(self, name)
            for name in names
            if getattr(self, name) != getattr(RunSettings, name)
        }
        mixes = list(itertools.islice(itertools.product(*self.mix.values()), _MAX_MIX + 1))
        if len(mixes) > _MAX_MIX:
            raise InputError(f"mix is past the limit of {_MAX_MIX:,} combinations")
        tasks = tuple(
            problem_named(self.env).from_arguments(
                common | self.scenario | dict(zip(self.mix, mix, strict=True))
            )
            for mix in mixes
        )
        if not (self.traits.continuous or isinstance(tasks[0].spaces()[0], Discrete)):
            able = " or ".join(name for name, algo in ALGOS.items() if algo.continuous)
            raise InputError(
                f"{self.algo} picks stations, but {tasks[0].env_id} takes numbers; use {able}"
            )
        if self.traits.imitates:
            for task in tasks:
                _check_imitable(task)
        return tasks

    def to_dict(self) -> dict[str, Any]:
        """Later settings are stored only where they are in use, so that older runs resume."""
        unused = [name for name in _LATER if getattr(self, name) == getattr(RunSettings, name)]
        stored = {name: value for name, value in vars(self).items() if name not in unused}
        return dict(json.loads(json.dumps(stored, default=Layout.to_dict)))


def _check_imitable(task: Task) -> None:
    """The teacher solves whole networks, as they truly are, for the makespan."""
    default = problem_named(OFFLINE)(source=task.source)
    for name in ("env_id", *default.own_settings()):
        if (given := getattr(task, name)) != getattr(default, name):
            raise InputError(f"imitation cannot train with {name.removesuffix('_id')} {given}")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}") from None


def read_settings(file: Path) -> dict[str, Any]:
    """From a TOML file, or from the run.json of an earlier run."""
    with naming(file) as path:
        if path.suffix.lower() != ".json":
            return read_toml(path)
        settings = parse_versioned("run", read_text(path)).get("settings")
        if not isinstance(settings, dict):
            raise InputError("its settings are missing")
        return settings
