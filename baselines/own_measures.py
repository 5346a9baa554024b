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

Measure = Callable[[Any], float]
Measures = Mapping[str, Measure | str] | Iterable[Measure | str]

# What commands and summaries add.
_RESERVED = (
    "env",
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


def named_measures(measures: Measures | None, task: Task) -> dict[str, Measure]:
    """From a dict of labels, or a list of functions and "module:name"s."""
    if not measures:
        return {}
    given = labelled(measures)
    if not isinstance(measures, Mapping):
        short = {label.rpartition(":")[2]: measure for label, measure in given.items()}
        given = short if len(short) == len(given) else given
    # A table is known by its columns, so those of kindred problems are taken too.
    chief = next(iter(task.measures))
    kindred = [each for each in PRESENTATIONS.values() if chief in each.measures]
    named, taken = {}, [*_RESERVED, *(name for each in kindred for name in each.columns)]
    for label, measure in given.items():
        if label in taken or label.endswith(_RESERVED_ENDINGS):
            raise InputError(f"a measure cannot be called {label!r}, as results have such a column")
        named[label] = import_named("measure", measure) if isinstance(measure, str) else measure
        if not callable(named[label]):
            raise InputError(f"measure {label} must be a function")
    return named


def mean_of(measure: Measure, outcomes: Iterable[Any]) -> float:
    values = [np.asarray(measure(outcome))[()] for outcome in outcomes]
    for value in values:
        if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
            raise InputError(f"it must return one finite number, not {value!r}")
    return fmean(map(float, values))
