"""Read a sweep's TOML file, and make its cells."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from agents.runs.algos import ALGOS
from baselines.catalogue import catalogue_of
from baselines.comparison import MAX_EPISODES
from baselines.episode import CompareOptions
from baselines.own_measures import named_measures
from baselines.policies.adapters import as_policy
from baselines.policies.names import split_arguments
from femto_gym import InputError
from femto_gym.checks import check_known, positive_number, whole_number
from femto_gym.core.registry import importable_name
from femto_gym.core.task import PROBLEMS, Task
from femto_gym.support.streams import MAX_SEED
from femto_gym.support.text import naming, read_toml
from train.policies import beside
from train.sources.assumptions import say_assumptions
from train.sources.idle import warn_of_idle_limits, warn_of_idle_settings
from train.sources.options import fixed_by, kept_by_models
from train.sweep.cell import LEARNER_KEYS, Cell, training_settings
from train.sweep.scenarios import Axes, Labels, axes_of, labelled_tasks, listed
from train.work.inputs import Inputs
from train.work.plan import Plan
from train.work.store import Hashes

MAX_CELLS = 100_000
_KEYS = (
    "policies",
    "seeds",
    "episodes",
    "time_limit",
    "tolerance",
    "objective",
    "measures",
    "scenario",
    "train",
)


def read_grid(
    file: Path, env: str | None = None, objective: str | None = None, inputs: Inputs | None = None
) -> list[Cell]:
    """Return the cells of a sweep's file, all of which are checked before any runs.

    Args:
        file: The grid, as TOML. Paths in it are relative to it.
        env: The env of the scenarios that name none.
        objective: The objective of the scenarios that name none.
        inputs: Finds the user's files on which the cells depend.
    """
    inputs = inputs or Inputs()
    with naming(file) as path:
        spec = read_toml(path)
        check_known("key", spec, _KEYS)
        grids = _grids(spec, env, objective)  # first, as it imports the user's own problems
        play = _Lineup.from_spec(spec, path.parent)
        n_scenarios = sum(math.prod(map(len, axes.values())) for axes in grids)
        if not 0 < n_scenarios * len(play.policies) * len(play.seeds) <= MAX_CELLS:
            raise InputError(f"scenarios × policies × seeds must give 1 to {MAX_CELLS:,} cells")
        scenarios = [each for axes in grids for each in labelled_tasks(axes, path.parent)]
        set_names = {name for axes in grids for name in axes}
        for task in {task.env_id: task for _, task in scenarios}.values():
            play.check_measures(task, set_names)
        distinct = {
            (cell.key, cell.labels["policy"]): cell
            for labels, task in scenarios
            for cell in play.cells(labels, task, inputs)
        }
        for cell in distinct.values():
            if isinstance(cell.policy, dict):
                training_settings(cell).tasks()
    play.warn_of_idle_keys(scenarios)
    say_assumptions(task for _, task in scenarios)
    return list(distinct.values())


@dataclass(frozen=True, kw_only=True)
class _Lineup:
    """What a sweep plays on each of its scenarios.

    `policies` maps each label to a policy's name, or to the table of an agent to train.
    """

    policies: dict[str, str | dict[str, Any]]
    seeds: list[int]
    episodes: int
    time_limit: float
    tolerance: float
    measures: list[str]
    # Loading a model takes long, so each is asked once for all scenarios that are alike to it.
    _own_settings: dict[tuple[object, ...], dict[str, str | float]] = field(default_factory=dict)

    @classmethod
    def from_spec(cls, spec: dict[str, Any], folder: Path) -> "_Lineup":
        """Check the keys of a sweep's file, whose paths are relative to `folder`."""
        seeds = listed(spec.get("seeds", 0))
        return cls(
            seeds=[whole_number("seeds", seed, 0, MAX_SEED) for seed in seeds],
            episodes=whole_number("episodes", spec.get("episodes", 100), 1, MAX_EPISODES),
            time_limit=positive_number("time_limit", spec.get("time_limit", 10)),
            policies=_policies(spec, folder),
            tolerance=CompareOptions(tolerance=spec.get("tolerance", 0)).tolerance,
            measures=[beside(folder, str(name)) for name in listed(spec.get("measures", []))],
        )

    def check_measures(self, task: Task, set_names: set[str]) -> None:
        """Refuse a measure that does not suit the task's problem, or is named as a setting."""
        for name in named_measures(self.measures, task):
            if name in set_names:
                raise InputError(f"{name} is both a measure and a setting")

    def warn_of_idle_keys(self, scenarios: list[tuple[Labels, Task]]) -> None:
        """Warn of limits and settings that can change no cell."""
        limits = CompareOptions(time_limit=self.time_limit, tolerance=self.tolerance)
        warn_of_idle_limits(limits, {type(task) for _, task in scenarios})
        names = [policy for policy in self.policies.values() if isinstance(policy, str)]
        if len(names) == len(self.policies):  # or else an agent is trained with the settings
            for named, problem in {(tuple(labels), type(task)) for labels, task in scenarios}:
                warn_of_idle_settings(named, problem, names)

    def own_settings(self, label: str, labels: Labels, task: Task) -> dict[str, str | float]:
        """Return the action scale or mask that a model brings to a scenario that names none.

        Raises:
            InputError: If the policy cannot play the task's problem.
        """
        if not isinstance(policy := self.policies[label], str):
            return {}  # it is trained with the scenario's own
        fixed = fixed_by(labels, type(task))
        key = (label, task.env_id, fixed, *map(task.setting, (*fixed, *task.action_settings)))
        if key not in self._own_settings:
            played = as_policy(label, policy, task, CompareOptions(fixed=fixed))
            self._own_settings[key] = dict(played.own_settings)
        return self._own_settings[key]

    def cells(self, labels: Labels, task: Task, inputs: Inputs) -> Iterator[Cell]:
        """Yield a cell for each policy and seed on one scenario."""
        env, arguments = importable_name(task), task.json_arguments()
        for label, policy in self.policies.items():
            own_settings = self.own_settings(label, labels, task)
            files = self._files(policy, env, arguments, inputs)
            optional = {
                "tolerance": self.tolerance,
                "measures": self.measures,
                "revision": _revision(policy, task),
                "own_settings": own_settings,
                "fixed": [name for name in kept_by_models(type(task)) if name in labels],
            }
            for seed in self.seeds:
                yield Cell(
                    labels=labels | {"policy": label, "seed": seed},
                    env=env,
                    arguments=arguments,
                    policy=policy,
                    seed=seed,
                    episodes=self.episodes,
                    time_limit=self.time_limit,
                    optional={name: value for name, value in optional.items() if value},
                    files=files,
                )

    def _files(
        self, policy: str | dict[str, Any], env: str, arguments: dict[str, Any], inputs: Inputs
    ) -> Hashes:
        """Hash the files that a policy, the measures and a scenario need."""
        named = {}
        tasks = [(env, arguments)]
        if isinstance(policy, str):
            named[policy] = policy
        else:
            tasks.append((env, policy))  # a learner's table may name a reward or a model
        return Plan(named, tasks, 1, CompareOptions(), self.measures).files(inputs)


def _revision(policy: str | dict[str, Any], task: Task) -> int:
    """Count how often a built-in policy, or the learner of a [train.NAME] table, has changed."""
    if isinstance(policy, str):
        return catalogue_of(task).revision(task, split_arguments(policy)[0])
    algo = ALGOS.get(str(policy.get("algo", task.training.algo)))
    return algo.revision if algo else 0  # an unknown one is refused with the table's other faults


def _grids(spec: Mapping[str, Any], env: str | None, objective: str | None) -> list[Axes]:
    """Return the axes of each [scenario] table, with the command's defaults filled in."""
    tables = listed(spec.get("scenario", {}))
    if not all(isinstance(table, dict) for table in tables):
        raise InputError("scenario must be a table of settings")
    offered = {"env": env, "objective": objective or spec.get("objective")}
    defaults = {name: value for name, value in offered.items() if value}
    for name, value in defaults.items():
        if all(table.get(name, value) != value for table in tables):
            warnings.warn(
                f"the {name} {value} is not used: each scenario has its own", stacklevel=1
            )
    return [axes_of(defaults | table) for table in tables]


def _policies(spec: Mapping[str, Any], folder: Path) -> dict[str, str | dict[str, Any]]:
    names = [str(name) for name in listed(spec.get("policies", []))]
    policies: dict[str, str | dict[str, Any]] = {name: beside(folder, name) for name in names}
    trained = spec.get("train", {})
    if not isinstance(trained, dict) or not all(isinstance(t, dict) for t in trained.values()):
        raise InputError("each agent to train needs a table of its own, such as [train.my-agent]")
    of_models = [name for problem in PROBLEMS.values() for name in kept_by_models(problem)]
    for name, settings in trained.items():
        check_known(
            f"setting of train.{name}", settings, dict.fromkeys([*LEARNER_KEYS, *of_models])
        )
        if name in policies:
            raise InputError(f"{name} is both in policies and a table under train")
        if isinstance(model := settings.get("model"), str):
            settings["model"] = beside(folder, model)
    return policies | trained
