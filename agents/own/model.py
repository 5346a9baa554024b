"""What builds the user's own network, and how a run's files name it. It needs no torch."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from agents.own.fingerprint import fingerprint
from femto_gym import InputError
from femto_gym.support.importing import import_named

_IMPORTABLE = re.compile(r"(?!__main__:)[^,=()]+:[\w.]+")


@dataclass(frozen=True)
class OwnModel:
    """A class or function of the user's that builds a torch module. Two are equal by their source.

    Attributes:
        name: Its "module:name", for records and messages.
        source: The `fingerprint` of its code.
        build: The class or function itself. It is None if the model was only read from a file.
    """

    name: str = field(compare=False)
    source: str
    build: Callable[..., object] | None = field(default=None, compare=False)

    @classmethod
    def from_argument(cls, model: object) -> OwnModel:
        """Take what the user gave as `model`, and import it if it is a name."""
        if isinstance(model, OwnModel):
            return model
        if isinstance(model, str) and ":" in model:
            name, build = model, import_named("model", model)
        else:
            name, build = _name_of(model), model
        if hasattr(type(build), "state_dict"):
            raise InputError(
                f"model must be the class {type(build).__name__} or a function that builds it, and "
                "not a module that is built already; functools.partial can set further arguments"
            )
        if not callable(build):
            raise InputError(
                f"model must be a torch module's class, or its name as module:Class, not {model!r}"
            )
        return cls(name, fingerprint(build), build)

    @classmethod
    def from_json(cls, stored: object) -> OwnModel:
        """Read what `to_json` returned. Nothing is imported."""
        match stored:
            case {"name": str(name), "source": str(source)}:
                return cls(name, source)
        raise InputError('a stored model must be a table of its "name" and its "source"')

    def to_json(self) -> dict[str, str]:
        """Return the model's name and the digest of its source, for a run's files."""
        return {"name": self.name, "source": self.source}

    @property
    def short_name(self) -> str:
        """The name of the class or function without its module, or "..." if it has none."""
        short = self.name.rpartition(":")[2]
        return short if short.isidentifier() else "..."

    @property
    def importable_name(self) -> str:
        """The name for a command, or a pattern of one if the code stands in no module."""
        if _IMPORTABLE.fullmatch(self.name):
            return self.name
        return f"FILE.py:{'NAME' if self.short_name == '...' else self.short_name}"


ModelArgument = str | Callable[..., object] | OwnModel
"""A torch module's class or a function that builds one, or its "module:name" or "file.py:name"."""


def _name_of(build: object) -> str:
    if isinstance(build, partial):
        return f"partial({_name_of(build.func)})"
    named = build if hasattr(build, "__qualname__") else type(build)
    return f"{getattr(named, '__module__', '')}:{getattr(named, '__qualname__', '')}"
