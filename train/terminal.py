"""Printing: results to standard output, progress to standard error."""

import re
import sys
import textwrap
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn
from rich.table import Table
from rich.text import Text

from baselines.reports.tables import TextTable

WIDTH = 100
_SECONDS_BETWEEN_LINES = 10  # in a log, where no bar can be drawn

Item = TypeVar("Item")


def note(message: str) -> None:
    """Print a line of progress to standard error, at once."""
    print(message, file=sys.stderr, flush=True)


class TimeLeft:
    """Estimates the time left from the pace since its first call, which leaves out earlier work."""

    _first: tuple[float, int] | None = None

    def __call__(self, done: int, total: int) -> str:
        """Return words such as "about 3 min left", or "" at the first and the last call."""
        now = time.monotonic()
        if self._first is None:
            self._first = (now, done)
        since, done_then = self._first
        if done == done_then or done >= total:
            return ""
        seconds = (now - since) * (total - done) / (done - done_then)
        if seconds > 7200:
            return f"about {round(seconds / 3600)} h left"
        if seconds > 120:
            return f"about {round(seconds / 60)} min left"
        return f"about {max(1, round(seconds))} s left"


def with_progress(
    description: str, items: Generator[Item, None, None], total: int, before: int = 0
) -> Generator[Item, None, None]:
    """Yield the items, and show how many of the `total` are done, counting on from `before`.

    Closing the result closes `items`.
    """
    with closing(items), progress_bar(description, total) as advance:
        for done, item in enumerate(items, before + 1):
            yield item
            advance(done)


@contextmanager
def progress_bar(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Give a function to call with how many of the `total` are done.

    A terminal gets a bar, and a log gets a line now and then.
    """
    console = Console(stderr=True)
    time_left = TimeLeft()
    last_line: float | None = None
    columns = (BarColumn(), MofNCompleteColumn(), TextColumn("{task.fields[left]}"))
    progress = Progress(description, *columns, console=console, redirect_stdout=False)
    bar = progress.add_task(description, total=total, left="")

    def advance(done: int) -> None:
        nonlocal last_line
        left = time_left(done, total)
        now = time.monotonic()
        if last_line is None:
            last_line = now + 1 - _SECONDS_BETWEEN_LINES  # the first comes after a second
            if console.is_terminal:
                shown.enter_context(progress)  # only now, so an early refusal stays one line
        progress.update(bar, completed=done, left=left)
        if left and now > last_line + _SECONDS_BETWEEN_LINES and not console.is_terminal:
            note(f"{description}: {done:,} of {total:,}, {left}")
            last_line = now

    with ExitStack() as shown:
        yield advance


def _heading_width(heading: str) -> int:
    """Return the width that a heading needs. A long one takes two lines, with its unit below."""
    parts = [heading] if len(heading) <= 14 else re.split(r" (?=\()", heading)
    return min(22, max(map(len, parts)))


def print_table(text: TextTable, text_columns: int = 1, width: int = WIDTH) -> None:
    """Print a table and its notes. The first `text_columns` hold text, and the others numbers.

    Nothing is cut short: a name that is too long for the `width` goes on in the next line.
    """
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(text.header):
        is_text = index < text_columns
        longest = max(len(row[index]) for row in text.rows)
        table.add_column(
            Text(heading),
            justify="left" if is_text else "right",
            overflow="fold",
            width=None if is_text else max(longest, _heading_width(heading)),
        )
    for row in text.rows:
        table.add_row(*map(Text, row))
    Console(width=width).print(table)
    for line in text.notes:
        print(textwrap.fill(line, WIDTH, break_on_hyphens=False))
