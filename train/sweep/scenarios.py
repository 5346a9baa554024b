"""Turn a [scenario] table of a sweep into its axes, and those into tasks."""

import itertools
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from femto_gym.checks import check_known
from femto_gym.core.registry import problem_named
from femto_gym.core.task import PROBLEMS, Task
from femto_gym.scenario import SCENARIO_SETTINGS
from femto_gym.support.functions import names_a_function
from train.policies import beside
from train.sources.options import LISTED_FILES, OPTIONS, Sources
from train.sources.tasks import one_task

Axes = dict[str, list[Any]]
"""The values that each setting or option takes in a grid."""

Labels = dict[str, Any]
"""One value of each axis, as the sweep's file wrote it."""

_OPTIONS = [name for name in OPTIONS if name != "set"]
_SINGLE_FILES = ("sites", "user_positions", "like")
_MAY_NAME_FUNCTIONS = ("arrivals", "reward")


def listed(value: object) -> list[Any]:
    """Return a TOML value as a list. A single value stands for a list of one."""
    return value if isinstance(value, list) else [value]


def axes_of(table: Mapping[str, object]) -> Axes:
    """Return the axes of a [scenario] table, and refuse a name that no problem knows."""
    for env in listed(table.get("env", [])):
        problem_named(env)  # imports a problem of the user's own, whose settings are then known
    of_problems = [name for problem in PROBLEMS.values() for name in problem.own_settings()]
    known = dict.fromkeys([*_OPTIONS, *SCENARIO_SETTINGS, *of_problems])
    check_known("scenario setting", table, known)
    axes = {name: listed(value) for name, value in table.items()}
    if axes.get("centre") and not isinstance(axes["centre"][0], list):
        axes["centre"] = [axes["centre"]]  # one point, not two values
    return axes


def labelled_tasks(axes: Axes, folder: Path) -> Iterator[tuple[Labels, Task]]:
    """Yield each combination of the axes with its task. Paths are relative to `folder`."""
    for values in itertools.product(*axes.values()):
        labels = dict(zip(axes, values, strict=True))
        options: dict[str, Any] = {}
        settings: dict[str, object] = {}
        for name, value in labels.items():
            if name in _MAY_NAME_FUNCTIONS and isinstance(value, str) and names_a_function(value):
                settings[name] = beside(folder, value)
            elif name == "arrivals" and isinstance(value, str):
                options[name] = str(folder / value)
            elif name in LISTED_FILES:
                options[name] = [folder / str(value)]
            elif name in _SINGLE_FILES:
                options[name] = folder / str(value)
            elif name in _OPTIONS and name != "arrivals":
                options[name] = value
            else:
                settings[name] = value
        yield labels, one_task(Sources(**options), **settings)
