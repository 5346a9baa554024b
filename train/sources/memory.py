"""A command reads each file once, and says once what it holds, however many scenarios use it."""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

Content = TypeVar("Content")

_opened: dict[str, Any] = {}
_said: set[tuple[int, str]] = set()


def forget_files() -> None:
    """Start a new command, which reads its files afresh and says again what they hold."""
    _opened.clear()
    _said.clear()


def read_once(
    paths: Sequence[Path | None],
    read: Callable[..., Content],
    *arguments: object,
    **options: object,
) -> Content:
    """Return `read(*arguments, **options)`, from memory unless a file in `paths` has changed."""
    stats = [path.stat() for path in map(Path, filter(None, paths)) if path.exists()]
    versions = [(stat.st_ino, stat.st_size, stat.st_mtime_ns) for stat in stats]
    key = repr((Path.cwd(), versions, read, arguments, options))
    if key not in _opened:
        _opened[key] = read(*arguments, **options)
    content: Content = _opened[key]
    return content


def say_once(subject: object, *lines: str) -> None:
    """Print to standard error each line that this command has not yet said about `subject`."""
    for line in lines:
        if (id(subject), line) not in _said:
            _said.add((id(subject), line))
            print(line, file=sys.stderr)
