"""A command reads each file once, and says once what it holds, however many scenarios use it."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

_opened: dict[str, Any] = {}
_said: set[tuple[int, str]] = set()
T = TypeVar("T")


def forget_files() -> None:
    """Start a new command, which reads its files afresh and says again what they hold."""
    _opened.clear()
    _said.clear()


def read_once(
    paths: list[Path | None], read: Callable[..., T], *arguments: Any, **options: Any
) -> T:
    """What `read` gave before, unless its arguments or its files have changed."""
    stats = [path.stat() for path in map(Path, filter(None, paths)) if path.exists()]
    versions = [(stat.st_ino, stat.st_size, stat.st_mtime_ns) for stat in stats]
    key = repr((Path.cwd(), versions, arguments, options))
    if key not in _opened:
        _opened[key] = read(*arguments, **options)
    result: T = _opened[key]
    return result


def say_once(file: object, *summaries: str) -> None:
    for summary in summaries:
        if (id(file), summary) not in _said:
            _said.add((id(file), summary))
            print(summary, file=sys.stderr)
