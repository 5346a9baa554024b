"""Policies by name, with any arguments: "greedy:gamma=3,keep_macro=false", "mine:regret:k=3"."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from femto_gym import InputError

BUILT_IN: dict[str, dict[str, None]] = {}
"""The name of each built-in policy, with the names of the problems that have it, in order."""

_ARGUMENT = r"(?:model=[^,=]+:[\w.]+|\w+=[^,:=]*)"  # only an agent's model holds a colon
_WITH_ARGUMENTS = re.compile(rf"(.+):({_ARGUMENT}(?:,{_ARGUMENT})*)")


class RuleName(str):
    """A rule's name with its arguments, as `tune` returns it.

    Attributes:
        rule: The function or class, if it was given as an object. So the name can be played even
            if nothing can be imported by it, as with a function that a notebook defines.
    """

    rule: object = None

    @property
    def arguments(self) -> dict[str, object]:
        """The arguments in the name, as keyword arguments for the rule."""
        return split_arguments(self)[1]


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


def with_arguments(name: str, arguments: Mapping[str, object]) -> str:
    """Write a policy's name with arguments, so that `split_arguments` reads them back."""
    texts = (
        f"{key}={value if isinstance(value, str) else json.dumps(value)}"
        for key, value in arguments.items()
    )
    return f"{name}:{','.join(texts)}" if arguments else name


def parse_value(text: str) -> object:
    """Read an argument's value as JSON in any case, else as a number like "inf", else as text."""
    with suppress(ValueError):
        return json.loads(text.lower())
    with suppress(ValueError):
        return float(text)
    return text
