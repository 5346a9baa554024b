"""The wording that the readers share, and their way to warn of a doubt."""

import logging
import re
import shlex
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from os import PathLike
from pathlib import Path

from femto_gym.support.text import naming

File = str | PathLike[str]

LOG = logging.getLogger("femto_gym.files")
_DOUBTS: ContextVar[list[str]] = ContextVar("doubts")
_SPLIT_BY_A_SHELL = re.compile(r"""[\s()\[\]'"`$&;<>|\\]""")


def option(name: str, example: str = "") -> str:
    """Spell an option for both Python and the command line: "no_link (--no-link 100)"."""
    flag = f"--{name.replace('_', '-')} {example}"
    return f"{name} ({flag.strip()})"


def option_picking(setting: str, **picks: str) -> str:
    """Spell the option `setting` with a pick for each role, quoted where a shell needs that."""
    words = [f"{role}={pick}" for role, pick in picks.items()]
    quoted = [shlex.quote(word) if _SPLIT_BY_A_SHELL.search(word) else word for word in words]
    if quoted == words:
        return option(setting, " ".join(words))
    flag = f"--{setting.replace('_', '-')}"
    return f"{setting} ({' '.join(words)}), or in a shell {flag} {' '.join(quoted)}"


def count(number: int, noun: str) -> str:
    """Write a number with its noun: "1 row" or "1,200 rows"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def rows_left_out(number: int, why: str) -> list[str]:
    """Return the entry "3 rows {why}" for a list of what was left out, or no entry for 0 rows."""
    return [f"{count(number, 'row')} {why}"] if number else []


def percent(share: float) -> str:
    """Write a share as a percentage, which is 0% only for none and 100% only for all."""
    if share < 0.01:
        return f"{100 * share:.1g}%"
    highest = 100 if share == 1 else 99
    return f"{min(round(100 * share), highest)}%"


def listing(names: Sequence[str], most: int = 12) -> str:
    """Join the first `most` names with commas, and count the rest."""
    names = [" ".join(name.split()) for name in names if name]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def what_was_read(file: File, facts: Sequence[str], left_out: Sequence[str] = ()) -> str:
    """Compose the line that tells a user how a file was read, and what was left out."""
    more = f"; left out: {listing(left_out)}" if left_out else ""
    return f"{file}: {', '.join(filter(None, facts))}{more}"


@contextmanager
def about(file: File) -> Iterator[Path]:
    """Name `file` in any refusal in the block. If none comes, warn once of each `doubt`."""
    doubts: list[str] = []
    token = _DOUBTS.set(doubts)
    try:
        with naming(file) as path:
            yield path
    finally:
        _DOUBTS.reset(token)
    for text in dict.fromkeys(doubts):
        warnings.warn(f"{file}: {text}", stacklevel=1)


def doubt(text: str) -> None:
    """Note a warning about the file that the enclosing `about` block is reading."""
    _DOUBTS.get().append(text)
