"""A suite's file: each episode's digest and reference, and the rows of our policies."""

import gzip
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from baselines.reference import Row
from baselines.suites.results import HELD_OUT, SETTING, TUNED_FOR_SETTING
from femto_gym.support.atomic import write_atomically
from femto_gym.support.text import naming, read_text
from femto_gym.support.versioned import dump_versioned, parse_versioned

Columns = dict[str, list[Any]]
"""Lists with an entry for each episode, by the name of their column."""

_DIGITS = 6  # all 17 would triple the size of the package
# `bench` fills these in.
_NOT_STORED = (
    *("policy", "episode", "network_id", "env", "seconds", "stored", "run"),
    *("replaced_actions", "outside_training", SETTING, HELD_OUT, TUNED_FOR_SETTING),
)


@dataclass(frozen=True)
class Stored:
    """The contents of a suite's file. It holds no times, which would say nothing of other machines.

    Attributes:
        numpy: The version of numpy that drew the episodes.
        digests: Each episode's `Episode.digest`.
        references: The cells that all rows of an episode share. An episode that lacks one has None.
        policies: Each policy's own cells, by its label.
    """

    numpy: str
    digests: list[float]
    references: Columns
    policies: dict[str, Columns]

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a suite's file."""
        with naming(path):
            return cls(**parse_versioned("suite", read_text(path)))

    def write(self, path: Path) -> None:
        """Write a suite's file. The same contents give the same bytes."""
        text = dump_versioned("suite", asdict(self), indent=None)
        write_atomically(path, gzip.compress(text.encode(), mtime=0))

    def reference(self, episode: int) -> Row:
        """Return an episode's `Reference.cells`."""
        return _cells(self.references, episode)

    def rows(self, episode: int) -> list[Row]:
        """Return the row of each stored policy that played an episode."""
        shared = {"episode": episode} | self.reference(episode)
        return [
            {"policy": policy} | shared | cells
            for policy, columns in self.policies.items()
            if (cells := _cells(columns, episode))
        ]


def _cells(columns: Columns, episode: int) -> Row:
    return {name: cells[episode] for name, cells in columns.items() if cells[episode] is not None}


def as_columns(rows: Iterable[Mapping[str, object]], without: Iterable[str] = ()) -> Columns:
    """Return the columns to store of a row for each episode, apart from those named in `without`.

    A cell that some rows lack, such as a bound that holds in some settings alone, is None there.
    """
    rows = list(rows)
    left_out = {*_NOT_STORED, *without}
    names = dict.fromkeys(name for row in rows for name in row if name not in left_out)
    return {name: [row.get(name) for row in rows] for name in names}


def shortened(row: Row) -> Row:
    """Return a row with its numbers rounded, and without quantiles, which would double the file.

    Fresh rows are shortened like the stored ones, so that equal results stay ties.
    """
    return {
        name: float(f"{cell:.{_DIGITS}g}") if isinstance(cell, float) else cell
        for name, cell in row.items()
        if not name.endswith("_quantiles")
    }
