"""A suite's file: each episode's digest and reference, and the rows of our policies."""

import gzip
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from femto_gym.support.atomic import write_atomically
from femto_gym.support.text import naming, read_text
from femto_gym.support.versioned import dump_versioned, parse_versioned

Row = dict[str, Any]
Columns = dict[str, list[Any]]
"""Each has an entry for each episode."""

_DIGITS = 6  # all 17 would triple the size of the package
_OF_MODELS = ("replaced_actions", "outside_training")  # `bench` fills these in
_NOT_STORED = ("policy", "episode", "network_id", "env", "seconds", "stored", "run", *_OF_MODELS)


@dataclass(frozen=True)
class Stored:
    """It holds no times, which would say nothing of a user's machine."""

    numpy: str  # the version that drew the episodes
    digests: list[float]
    references: Columns
    policies: dict[str, Columns]

    @classmethod
    def read(cls, path: Path) -> Self:
        with naming(path):
            return cls(**parse_versioned("suite", read_text(path)))

    def write(self, path: Path) -> None:
        text = dump_versioned("suite", vars(self), indent=None)
        write_atomically(path, gzip.compress(text.encode(), mtime=0))

    def reference(self, episode: int) -> Row:
        return {name: column[episode] for name, column in self.references.items()}

    def rows(self, episode: int) -> list[Row]:
        shared = {"episode": episode} | self.reference(episode)
        return [
            {"policy": policy} | shared | {name: each[episode] for name, each in columns.items()}
            for policy, columns in self.policies.items()
        ]


def as_columns(rows: Iterable[Mapping[str, Any]], without: Iterable[str] = ()) -> Columns:
    """Of a row for each episode, what is stored."""
    left_out = {*_NOT_STORED, *without}
    columns: Columns = {}
    for row in rows:
        for name in row:
            if name not in left_out:
                columns.setdefault(name, []).append(row[name])
    return columns


def shortened(row: Row) -> Row:
    """Rounded, and without any quantiles of rates, which would double the file.

    Fresh rows are shortened like the stored ones, so that equal results stay ties.
    """
    return {
        name: float(f"{cell:.{_DIGITS}g}") if isinstance(cell, float) else cell
        for name, cell in row.items()
        if not name.endswith("_quantiles")
    }
