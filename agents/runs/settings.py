"""What a training run is: everything that its weights depend on."""

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from agents.own.architecture import OwnArchitecture
from agents.own.model import OwnModel
from agents.runs.algos import ALGOS, Algo
from agents.runs.migration import VERSION_1_KEYS, migrated
from agents.runs.plain_settings import plain_problem, plain_value, read_infinities, spell_infinities
from femto_gym import OFFLINE, InputError
from femto_gym.checks import check_known, one_of, real_number, whole_number
from femto_gym.core.registry import importable_name, problem_named
from femto_gym.core.task import Task
from femto_gym.support.fields import set_fields
from femto_gym.support.streams import MAX_SEED, Purpose, stream
from femto_gym.support.text import naming, read_text, read_toml
from femto_gym.support.versioned import parse_versioned

_CHECKPOINTS_PER_DEFAULT_RUN = 20
_MAX_MIX = 1_000


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """The learner's settings, and the problem's. `from_dict` fills in the defaults.

    Attributes:
        algo: The learner, a key of `ALGOS`.
        steps: The env steps of the whole run.
        seed: The seed of the first weights and of the training's episodes.
        checkpoint_every: The steps between validations.
        width: The width of the policy network.
        depth: Its number of blocks or rounds.
        learning_rate: A rate in place of the learner's own.
        start_from: A shipped agent or a run's folder that gives the first weights.
        model: A network of the user's own. If it comes from a file, it is named but not imported.
        env: The problem, by a name that `problem_named` takes.
        problem: The problem's settings, as keyword arguments of `gym.make`. Networks, traces and
            other data are held as plain values, so that a run needs no file but its own.
        mix: Lists of values for further settings. The run trains on every combination.
        mix_size: A number of combinations to draw from the mix at random, in place of all.
        validation: Tables of settings on which to validate in place of the mix's, on top of
            `problem`. Each holds its number of `episodes` too.
    """

    algo: str = "group-ppo"
    steps: int
    seed: int = 0
    checkpoint_every: int
    width: int
    depth: int
    learning_rate: float | None = None
    start_from: str | None = None
    model: OwnModel | None = None
    env: str = OFFLINE
    problem: dict[str, Any] = field(default_factory=dict)
    mix: dict[str, list[Any]] = field(default_factory=dict)
    mix_size: int | None = None
    validation: list[dict[str, Any]] | None = None

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "RunSettings":
        """Build the settings from the keys of a recipe or a run.json, of any release."""
        known = [each.name for each in fields(cls)]
        check_known("training setting", values, [*known, *VERSION_1_KEYS])
        problem = problem_named(values.get("env", OFFLINE))
        training = problem().training
        algo = one_of("algo", values.get("algo", training.algo), ALGOS)
        sizes: dict[str, Any] = {}
        for name in ("steps", "width", "depth"):
            of_problem = getattr(training, name) if algo == training.algo else None
            sizes[name] = getattr(ALGOS[algo], name) if of_problem is None else of_problem
        sizes["checkpoint_every"] = sizes["steps"] // _CHECKPOINTS_PER_DEFAULT_RUN
        chosen = sizes | migrated(values)
        chosen.update(algo=algo, env=importable_name(problem), model=_model(values, algo))
        settings = cls(**chosen)
        settings.check_reward(values.get("reward"))
        return settings

    def __post_init__(self) -> None:
        whole_number("steps", self.steps, 0)
        whole_number("seed", self.seed, 0, MAX_SEED)
        whole_number("checkpoint_every", self.checkpoint_every, 1)
        whole_number("width", self.width, 1, 2048)
        whole_number("depth", self.depth, 1 if self.traits.imitates else 0, 16)
        if self.learning_rate is not None:
            real_number("learning_rate", self.learning_rate, 1e-9, 1)
        self._check_mix()
        mix = {
            name: [plain_value(name, value) for value in values]
            for name, values in read_infinities(self.mix).items()
        }
        set_fields(self, problem=plain_problem(read_infinities(self.problem)), mix=mix)
        if self.validation is not None:
            set_fields(self, validation=_checked_validation(self.validation))

    @property
    def traits(self) -> Algo:
        """What the learner can do, and its default sizes."""
        return ALGOS[self.algo]

    @property
    def architecture(self) -> str:
        """The kind of policy network that the run trains, by its name in `agents.registry`."""
        if self.model is not None:
            return OwnArchitecture.kind
        return self.traits.architecture or self.tasks()[0].training.architecture

    def tasks(self) -> tuple[Task, ...]:
        """Return a task for each combination of the mix, and refuse any that cannot be learned."""
        return self._tasks

    def validation_sets(self) -> list[tuple[Task, int]] | None:
        """Return the tasks of `validation` with their numbers of episodes, or None without it."""
        if self.validation is None:
            return None
        sets = []
        for table in self.validation:
            own = {name: value for name, value in table.items() if name != "episodes"}
            task = problem_named(self.env).from_arguments(self.problem | own)
            if task.for_model() != self.tasks()[0].for_model():
                raise InputError("validation must keep the settings that shape an observation")
            sets.append((task, table["episodes"]))
        return sets

    def check_reward(self, reward: object) -> None:
        """Refuse a `reward` that was chosen for a learner that would not see it."""
        only = self.traits.only_reward
        if only is None or reward in (None, only):
            return
        if self.traits.uses_a_horizon and problem_named(self.env)().training.horizon is not None:
            return
        raise InputError(f"{self.algo} learns from the final return, so its reward is {only}")

    def typical_arguments(self) -> dict[str, Any]:
        """Return the arguments of `gym.make` with the commonest value of each mixed setting."""
        commonest = {name: max(values, key=values.count) for name, values in self.mix.items()}
        return _flattened(self.problem | commonest)

    def difference(self, other: "RunSettings") -> str | None:
        """Name a setting apart from `steps` in which two runs differ, or return None.

        Their tasks are compared, so it makes no difference whether a default was written out.
        """
        for each in fields(self):
            is_compared = each.name not in ("steps", "problem", "mix")
            if is_compared and getattr(self, each.name) != getattr(other, each.name):
                return each.name
        if self.problem == other.problem and list(self.mix.items()) == list(other.mix.items()):
            return None
        if len(self.tasks()) != len(other.tasks()):
            return "mix"
        for tasks in zip(self.tasks(), other.tasks(), strict=True):
            ours, theirs = (_flattened(task.json_arguments()) for task in tasks)
            for name in ours | theirs:
                if ours.get(name) != theirs.get(name):
                    return name
        return None

    def to_dict(self) -> dict[str, Any]:
        """Return the settings as the plain values of a run.json, which `from_dict` reads."""
        stored = {each.name: getattr(self, each.name) for each in fields(self)}
        for name in ("start_from", "model", "mix_size", "validation"):
            if stored[name] is None:
                del stored[name]
        if self.model is not None:
            stored["model"] = self.model.to_json()
            del stored["width"], stored["depth"]
        if self.validation is not None:
            stored["validation"] = [spell_infinities(table) for table in self.validation]
        return stored | {name: spell_infinities(stored[name]) for name in ("problem", "mix")}

    @cached_property
    def _tasks(self) -> tuple[Task, ...]:
        problem = problem_named(self.env)
        tasks = tuple(
            problem.from_arguments(self.problem | dict(zip(self.mix, values, strict=True)))
            for values in self._combinations()
        )
        kind = problem.action_kind
        if kind.head not in self.traits.heads:
            able = " or ".join(name for name, algo in ALGOS.items() if kind.head in algo.heads)
            raise InputError(
                f"{self.algo} picks stations, but {problem.env_id} takes {kind.description}; "
                f"use {able}"
            )
        if self.model is None and any(task.edge_feature_names for task in tasks):
            raise InputError('observation="graph" needs a network of your own (model= or --model)')
        if self.traits.architecture == "shortlist" and tasks[0].training.shortlist is None:
            raise InputError(f"{self.algo} cannot train with env {problem.env_id}")
        if self.traits.imitates:
            for task in tasks:
                _check_imitable(task)
        self._warn_of_idle_settings()
        return tasks

    def _combinations(self) -> Iterable[Sequence[object]]:
        if self.mix_size is None:
            return itertools.product(*self.mix.values())
        rng = stream(Purpose.MIX, self.seed)
        # Each list is gone through in shuffled rounds, so that no value is left out by chance.
        columns = []
        for values in self.mix.values():
            order = rng.permutation(np.resize(rng.permutation(len(values)), self.mix_size))
            columns.append([values[index] for index in order])
        return zip(*columns, strict=True)

    def _check_mix(self) -> None:
        for name, values in self.mix.items():
            if not isinstance(values, list) or not values:
                raise InputError(f"mix.{name} must be a list of values")
            if name in self.problem:
                raise InputError(f"{name} is in the mix, so it cannot be set for the whole run too")
        if "objective" in self.mix:
            raise InputError("a run has one objective; set it apart from the mix")
        if self.mix_size is not None:
            whole_number("mix_size", self.mix_size, 1, _MAX_MIX)
            if not self.mix:
                raise InputError("mix_size has no effect without a mix")
        elif math.prod(len(values) for values in self.mix.values()) > _MAX_MIX:
            raise InputError(
                f"mix is past the limit of {_MAX_MIX:,} combinations; set mix_size to draw some"
            )
        if self.mix and not self.traits.takes_a_mix:
            mixers = " or ".join(name for name, algo in ALGOS.items() if algo.takes_a_mix)
            raise InputError(f"{self.algo} trains on one scenario; a mix needs {mixers}")

    def _warn_of_idle_settings(self) -> None:
        """Earlier releases took these settings, and stored runs hold them, so they are no error."""
        for reward in self.mix.get("reward", [self.problem.get("reward")]):
            try:
                self.check_reward(reward)
            except InputError as refusal:
                warnings.warn(f"reward={reward} is not used: {refusal}", stacklevel=1)
        for scenario in self.mix.get("scenario", ()):
            for name in scenario or ():
                if name in self.problem or name in self.mix:
                    warnings.warn(
                        f"{name} is set outside mix.scenario, so its values there are not used",
                        stacklevel=1,
                    )


def _model(values: Mapping[str, Any], algo: str) -> OwnModel | None:
    """Return the setting `model` without importing anything, and refuse what clashes with it."""
    if (model := values.get("model")) is None:
        return None
    if not ALGOS[algo].takes_a_model:
        able = ", ".join(name for name, traits in ALGOS.items() if traits.takes_a_model)
        raise InputError(f"{algo} trains only its own network; a model needs one of {able}")
    for name in ("width", "depth"):
        if name in values:
            raise InputError(f"{name} sizes femto-gym's own networks, and has no effect on a model")
    return model if isinstance(model, OwnModel) else OwnModel.from_json(model)


def _checked_validation(tables: object) -> list[dict[str, Any]]:
    """Return the setting `validation` as plain values, or raise InputError."""
    if not (isinstance(tables, list) and tables and all(isinstance(t, dict) for t in tables)):
        raise InputError("validation must be a list of tables of settings")
    for table in tables:
        whole_number("the episodes of a validation setting", table.get("episodes"), 1, 10_000)
    return [plain_problem(read_infinities(table)) for table in tables]


def _flattened(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return the arguments with the settings of their `scenario` beside the others."""
    others = {name: value for name, value in arguments.items() if name != "scenario"}
    return {**(arguments.get("scenario") or {}), **others}


def _check_imitable(task: Task) -> None:
    """Refuse a task that the teacher does not solve: whole, true networks, for the makespan."""
    if task.env_id != OFFLINE:
        raise InputError(f"imitation cannot train with env {task.env_id}")
    default = problem_named(OFFLINE)(source=task.source)
    for name in default.own_settings():
        if task.setting(name) != default.setting(name):
            raise InputError(f"imitation cannot train with {name} {task.setting(name)}")


def read_settings(file: Path) -> dict[str, Any]:
    """Read a run's settings from a TOML file or a run.json, and return them with today's keys."""
    with naming(file) as path:
        if path.suffix.lower() != ".json":
            return migrated(read_toml(path))
        settings = parse_versioned("run", read_text(path)).get("settings")
        if not isinstance(settings, dict):
            raise InputError("its settings are missing")
        return migrated(settings)
