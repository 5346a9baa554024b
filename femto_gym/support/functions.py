"""Settings that are a user's function, which commands and stored files name "module:name"."""

import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from femto_gym.checks import InputError
from femto_gym.support.importing import import_named

_NAME = re.compile(r".+:[^\W\d][\w.]*")


def names_a_function(text: str) -> bool:
    """Return whether a text has the form "module:name", and is not the path of a file."""
    return _NAME.fullmatch(text) is not None and not Path(text).is_file()


def as_function(setting: str, value: object) -> Callable[..., Any]:
    """Return the function that a setting's value is or names, or raise InputError."""
    function = value
    if isinstance(value, str) and names_a_function(value):
        function = import_named(setting, value)
    if not callable(function):
        raise InputError(f'{setting} must be a function or its "module:name", not {value!r}')
    return function


def function_name(setting: str, function: object) -> str:
    """Return the "module:name" by which a setting's function can be stored and found again."""
    module, name = getattr(function, "__module__", ""), getattr(function, "__qualname__", "")
    if getattr(sys.modules.get(module), name, None) is not function:
        raise InputError(f"{setting} can be stored only if it is a top-level function of a module")
    return f"{module}:{name}"
