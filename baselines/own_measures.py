"""Measures of the user's own, each of which adds a column."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from statistics import fmean
from typing import Any

import numpy as np

from baselines.policies.adapters import labelled
from baselines.presentation import PRESENTATIONS
from femto_gym import InputError
from femto_gym.core.task import Task
from femto_gym.support.importing import import_named

OwnMeasure = Callable[[Any], float]
"""A function from an outcome, such as a `Schedule` or `Downloads`, to a number."""

Measures = Mapping[str, OwnMeasure | str] | Iterable[OwnMeasure | str]

# The columns that comparisons, commands and summaries add, whatever the problem.
_RESERVED = (
    "env",
    "replaced_actions",
    "outside_training",
    "network",
    "networks",
    "episodes",
    "seed",
    "release",
    "cell",
    "doubt",
    "format_version",
)
_RESERVED_ENDINGS = ("_ci", "_median", "_difference", "p_value", "verdict", "wins", "losses")


def named_measures(measures: Measures | None, task: Task) -> dict[str, OwnMeasure]:
    """Return the user's measures by the name of their column, with any "module:name" imported.

    The items of a list are named after their functions, and keep their modules' names only where
    two would otherwise share a column.

    Raises:
        InputError: If a measure is no function, or results already have a column of its name.
    """
    if not measures:
        return {}
    given = labelled(measures)
    if not isinstance(measures, Mapping):
        short = {label.rpartition(":")[2]: measure for label, measure in given.items()}
        if len(short) == len(given):
            given = short
    taken = _taken_columns(task)
    named: dict[str, OwnMeasure] = {}
    for label, measure in given.items():
        if label in taken or label.endswith(_RESERVED_ENDINGS):
            raise InputError(f"a measure cannot be called {label!r}, as results have such a column")
        function = import_named("measure", measure) if isinstance(measure, str) else measure
        if not callable(function):
            raise InputError(f"measure {label} must be a function")
        named[label] = function
    return named


def _taken_columns(task: Task) -> set[str]:
    """Collect the columns of the task's problem, and of those that share its chief measure.

    A table that has lost its column `env` is recognised by the other columns.
    """
    chief = next(iter(task.measures))
    kindred = [each for each in PRESENTATIONS.values() if chief in each.measures]
    return {*_RESERVED, *(name for each in kindred for name in each.columns)}


def mean_of(measure: OwnMeasure, outcomes: Iterable[object]) -> float:
    """Average a measure over a rollout's outcomes, and refuse any value but a finite number."""
    values = [np.asarray(measure(outcome))[()] for outcome in outcomes]
    for value in values:
        if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
            raise InputError(f"it must return one finite number, not {value!r}")
    return fmean(map(float, values))
