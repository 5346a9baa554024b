"""From a sweep's TOML file to its cells."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

from baselines.catalogue import catalogue_of
from baselines.comparison import MAX_EPISODES
from baselines.episode import CompareOptions
from baselines.own_measures import named_measures
from baselines.policies.adapters import as_policy
from baselines.policies.names import split_arguments
from femto_gym import InputError
from femto_gym.checks import check_known, positive_number, whole_number
from femto_gym.core.registry import importable_name, problem_named
from femto_gym.core.task import PROBLEMS, Task
from femto_gym.scenario import SCENARIO_SETTINGS
from femto_gym.support.streams import MAX_SEED
from femto_gym.support.text import naming
from train.policies import beside, resolve
from train.runs.settings import read_toml
from train.sources.options import Sources
from train.sources.tasks import one_task
from train.sweep.cell import Cell, training_settings
from train.work.inputs import Inputs
from train.work.plan import Plan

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
_OPTIONS = [field.name for field in fields(Sources) if field.name != "set"]
_LISTED = ("network", "trace", "paths")  # of which a command takes several
_FILES = ("sites", "user_positions", *_LISTED)
_TRAINING_KEYS = (
    "algo",
    "steps",
    "checkpoint_every",
    "width",
    "depth",
    "learning_rate",
    "order",
    "reward",
)


def read_grid(
    file: Path, env: str | None = None, objective: str | None = None, inputs: Inputs | None = None
) -> list[Cell]:
    """Everything is checked here, before any cell runs. Paths are relative to the file."""
    inputs = inputs or Inputs()
    with naming(file) as path:
        spec = read_toml(path)
        check_known("key", spec, _KEYS)
        seeds = [whole_number("seeds", seed, 0, MAX_SEED) for seed in _list(spec.get("seeds", 0))]
        episodes = whole_number("episodes", spec.get("episodes", 100), 1, MAX_EPISODES)
        time_limit = positive_number("time_limit", spec.get("time_limit", 10))
        policies = _policies(spec, path.parent)
        tolerance = CompareOptions(tolerance=spec.get("tolerance", 0)).tolerance
        measures = [beside(path.parent, str(name)) for name in _list(spec.get("measures", []))]
        tables = _list(spec.get("scenario", {}))
        if not all(isinstance(table, dict) for table in tables):
            raise InputError("scenario must be a table of settings")
        defaults = {"env": env, "objective": objective or spec.get("objective")}
        tables = [{k: v for k, v in defaults.items() if v} | table for table in tables]
        size = sum(math.prod(map(len, _axes(table).values())) for table in tables)
        if not 0 < size * len(policies) * len(seeds) <= MAX_CELLS:
            raise InputError(f"scenarios × policies × seeds must give 1 to {MAX_CELLS:,} cells")
        scenarios, cells = list(_scenarios(tables, path.parent)), {}
        settings = {name for table in tables for name in table}
        named = {label: resolve(text) for label, text in policies.items() if isinstance(text, str)}
        for task in {task.env_id: task for _, task in scenarios}.values():
            for name in named_measures(measures, task).keys() & settings:
                raise InputError(f"{name} is both a measure and a setting")
            for label, policy in named.items():  # some play one env alone
                as_policy(label, policy, task, CompareOptions())
        for labels, task in scenarios:
            problem, arguments = importable_name(task), task.json_arguments()
            for label, policy in policies.items():
                texts = {label: policy} if isinstance(policy, str) else {}
                files = Plan(texts, [(problem, arguments)], 1, CompareOptions(), measures).files(
                    inputs
                )
                revision = catalogue_of(task).revision(task, split_arguments(str(policy))[0])
                optional = {"tolerance": tolerance, "measures": measures, "revision": revision}
                later = {name: value for name, value in optional.items() if value}
                for seed in seeds:
                    names = labels | {"policy": label, "seed": seed}
                    shared = (episodes, time_limit, later, files)
                    cell = Cell(names, problem, arguments, policy, seed, *shared)
                    cells[cell.key, label] = cell
        for cell in cells.values():
            if isinstance(cell.policy, dict):
                training_settings(cell).tasks()
    return list(cells.values())


def _list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _policies(spec: dict[str, Any], folder: Path) -> dict[str, str | dict[str, Any]]:
    names = map(str, _list(spec.get("policies", [])))
    policies: dict[str, str | dict[str, Any]] = {text: beside(folder, text) for text in names}
    trained = spec.get("train", {})
    if not isinstance(trained, dict) or not all(isinstance(t, dict) for t in trained.values()):
        raise InputError("each agent to train needs a table of its own, such as [train.my-agent]")
    for name, settings in trained.items():
        check_known(f"setting of train.{name}", settings, _TRAINING_KEYS)
        if name in policies:
            raise InputError(f"{name} is both in policies and a table under train")
    return policies | trained


def _axes(table: dict[str, Any]) -> dict[str, list[Any]]:
    for env in _list(table.get("env", [])):
        problem_named(env)  # which imports one of the user's own
    own = [name for problem in PROBLEMS.values() for name in problem.free_settings()]
    check_known(
        "scenario setting", table, list(dict.fromkeys([*_OPTIONS, *SCENARIO_SETTINGS, *own]))
    )
    axes = {name: _list(value) for name, value in table.items()}
    if axes.get("centre") and not isinstance(axes["centre"][0], list):
        axes["centre"] = [axes["centre"]]  # one point, not two values
    return axes


def _scenarios(tables: list[dict[str, Any]], folder: Path) -> Iterator[tuple[dict[str, Any], Task]]:
    for axes in map(_axes, tables):
        for values in itertools.product(*axes.values()):
            labels = dict(zip(axes, values, strict=True))
            options = {name: labels[name] for name in labels if name in _OPTIONS}
            options |= {name: folder / str(labels[name]) for name in _FILES if name in labels}
            options |= {name: [options[name]] for name in _LISTED if name in options}
            settings = {name: labels[name] for name in labels if name not in _OPTIONS}
            yield labels, one_task(Sources(**options), **settings)
