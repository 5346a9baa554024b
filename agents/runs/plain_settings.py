"""Turn a problem's settings into the plain values that a run stores."""

import json
import math
from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from femto_gym import InputError, Layout, Scenario
from femto_gym.core.sources import as_arrivals, as_json, as_network
from femto_gym.generation.movement.timed import with_frame_s
from femto_gym.support.functions import function_name, names_a_function

_INFINITIES = {"Infinity": math.inf, "-Infinity": -math.inf}  # JSON has no number for them


def plain_problem(arguments: Mapping[str, object]) -> dict[str, Any]:
    """Return keyword arguments of `gym.make` as lists, tables, numbers and text."""
    timed = with_frame_s(arguments, *arguments.values())  # as lists, frames forget their pace
    return {name: plain_value(name, value) for name, value in timed.items()}


def plain_value(name: str, value: object) -> object:
    """Return one setting as plain values. A file is read, and a function is named."""
    if name == "network" and isinstance(value, str | PathLike):
        value = as_network(value)
    if name == "arrivals" and isinstance(value, str | PathLike):
        value = value if names_a_function(str(value)) else as_arrivals(value)

    def convert(part: object) -> object:
        if isinstance(part, Layout | Scenario):
            return part.to_dict()
        if isinstance(part, np.generic):
            return part.item()
        if callable(part):
            return function_name(name, part)
        if (plain := as_json(part)) is part:
            raise InputError(f"{name} cannot be stored in a run: it is a {type(part).__name__}")
        return plain

    return json.loads(json.dumps(value, default=convert))


def spell_infinities(settings: Mapping[str, object]) -> dict[str, Any]:
    """Return plain settings with words in place of infinite numbers."""
    return dict(json.loads(json.dumps(settings), parse_constant=str))


def read_infinities(settings: Mapping[str, object]) -> dict[str, Any]:
    """Return settings with numbers in place of the words of `spell_infinities`."""
    return {name: _with_infinities(value) for name, value in settings.items()}


def _with_infinities(value: object) -> object:
    if isinstance(value, list):
        return [_with_infinities(part) for part in value]
    if isinstance(value, dict):
        names = {name: part for name, part in value.items() if str(name).endswith("_names")}
        return read_infinities(value) | names  # a user or a station may have any name
    return _INFINITIES.get(value, value) if isinstance(value, str) else value
