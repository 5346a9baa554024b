"""Paths that are given by their corners, and BonnMotion's format, which lists them."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from femto_gym.checks import InputError
from femto_gym.files.tables.table import Table, converted

BONNMOTION = "a BonnMotion file"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?")


class Corner(NamedTuple):
    """A point of a node's path, from which it moves straight to the next."""

    time: float
    position: complex  # x + iy
    line: int  # of the file, for messages


def table_of_bonnmotion(text: str) -> Table:
    """Convert a file with a line of `time x y ...` for each node, or `time x y z ...` under #3D."""
    size = 4 if text.lstrip().startswith("#3D") else 3
    paths = {}
    for node, (line, row) in enumerate(content_lines(text)):
        numbers = numbers_in(line, row)
        times, xs, ys = (numbers[part::size] for part in range(3))
        if len(numbers) % size or times != sorted(times):
            raise InputError(f"line {line} is not waypoints of {size} numbers, in order of time")
        waypoints = zip(times, xs, ys, strict=True)
        paths[str(node)] = [Corner(time, complex(x, y), line) for time, x, y in waypoints]
    return table_of_lasting_nodes(BONNMOTION, paths)


def table_of_lasting_nodes(source: str, paths: dict[str, list[Corner]]) -> Table:
    """Make a table in which each node waits at its last corner until all have arrived."""
    end = max((path[-1].time for path in paths.values()), default=0)
    segments = [(node, [*path, path[-1]._replace(time=end)]) for node, path in paths.items()]
    return _table(source, _rows(segments))


def table_of_passing_nodes(source: str, segments: Iterable[tuple[str, list[Corner]]]) -> Table:
    """Make a table in which each named node is present only during its `segments`."""
    clock_start = (1, ["0", "", "", "", ""])  # which may be before anyone is there
    return _table(source, [clock_start, *_rows(segments)])


def _rows(segments: Iterable[tuple[str, list[Corner]]]) -> list[tuple[int, list[str]]]:
    return [
        (line, [str(time), node, str(position.real), str(position.imag), str(segment)])
        for segment, (node, corners) in enumerate(segments)
        for time, position, line in corners
    ]


def _table(source: str, rows: list[tuple[int, list[str]]]) -> Table:
    return converted(source, ["time_s", "node", "x", "y", "segment"], rows)


def content_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield the number and the stripped text of each line that is neither blank nor a comment."""
    for line, row in enumerate(map(str.strip, text.split("\n")), 1):
        if row and not row.startswith("#"):
            yield line, row


def numbers_in(line: int, text: str) -> list[float]:
    """Read the words of `text` as numbers. A refusal names `line`."""
    for word in text.split():
        if not _NUMBER.fullmatch(word):
            raise InputError(f"line {line}: {word!r} is not a number")
    return list(map(float, text.split()))
