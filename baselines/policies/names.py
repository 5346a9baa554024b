"""Policies by name, with any arguments: "greedy:gamma=3,keep_macro=false", "mine:regret:k=3"."""

import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from femto_gym import InputError

BUILT_IN: dict[str, dict[str, None]] = {}
"""The name of each built-in policy, with the names of the problems that have it, in order."""

_WITH_ARGUMENTS = re.compile(r"(.+):(\w+=[^,:=]*(?:,\w+=[^,:=]*)*)")


def is_own(text: str) -> bool:
    """Tell whether a policy's name has the form "module:name"."""
    module, colon, _ = split_arguments(text)[0].partition(":")
    if colon and module in BUILT_IN and not Path(f"{module}.py").exists():
        raise InputError(f"the arguments in {text!r} must be NAME=VALUE, split by commas")
    return bool(colon)


def split_arguments(text: str) -> tuple[str, dict[str, Any]]:
    """Split "greedy:gamma=3" into the policy's name and its arguments, which may be none."""
    match = _WITH_ARGUMENTS.fullmatch(text)
    if match is None:
        return text, {}
    pairs = [pair.split("=") for pair in match[2].split(",")]
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"an argument stands twice in {text!r}")
    return match[1], {key: parse_value(value) for key, value in pairs}


def parse_value(text: str) -> object:
    """Read an argument's value as JSON in any case, else as a number like "inf", else as text."""
    with suppress(ValueError):
        return json.loads(text.lower())
    with suppress(ValueError):
        return float(text)
    return text
