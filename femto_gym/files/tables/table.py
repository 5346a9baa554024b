"""A table: trimmed cells that know their row and column."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.checks import InputError, one_of
from femto_gym.files.tables.delimited import check_cell_count
from femto_gym.files.tables.headings import key, names_a_link
from femto_gym.files.tables.numbers import decimal_mark, looks_numeric, parse_number

Numbered = list[tuple[int, list[str]]]  # rows with their line numbers

HEADER_WITHIN = 50  # rows from the top
_UNIT = re.compile(
    r"[(\[]?([mµμun]?s|dB[mW]?|[mk]?W|[kMG]?(?:bps|bit/s|B/s)|k?m|ft|deg|°|bits|bytes)[)\]]?"
)
# Meant as a value, though it is no number: "12 ms", "NaN", "#DIV/0!".
_VALUE_LIKE = re.compile(r"[+-]?[\d.,]+\s*[^\W\d]{1,4}|nan|n/?a|null|#.*", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Rows of equal length, without blank ones. `lines` numbers them as the file does."""

    rows: list[list[str]]
    lines: list[int]
    lengths: list[int]  # of the rows as they were written
    delimiter: str
    decimal: str | None
    header: Sequence[str] = ()
    missing: frozenset[str] = frozenset()  # words that stand for an empty cell, in lower case
    row_noun: str = "row"

    @property
    def width(self) -> int:
        return len(self.header or self.rows[0])

    @cached_property
    def keys(self) -> list[str]:
        return [key(name) for name in self.header] or [""] * self.width

    @cached_property
    def filled(self) -> list[int]:
        """The columns with a heading or a value."""
        return [c for c in range(self.width) if any(self.header[c : c + 1]) or any(self.column(c))]

    def subset(self, rows: Iterable[int]) -> "Table":
        kept = list(rows)
        return replace(
            self,
            rows=[self.rows[row] for row in kept],
            lines=[self.lines[row] for row in kept],
            lengths=[self.lengths[row] for row in kept],
        )

    def below(self, row: int) -> "Table":
        """The rows under this one, with it as the header. Repeats of the header are dropped."""
        header = self.rows[row]
        body = self.subset(i for i in range(row + 1, len(self.rows)) if self.rows[i] != header)
        if not body.rows:
            raise InputError(f"there are no rows under the header in row {self.lines[row]}")
        for index, cells in enumerate(body.rows):
            # An unquoted comma in a cell shifts the rest of its row.
            if self.delimiter and any(cells[self.lengths[row] :]):
                raise InputError(f"row {body.lines[index]} has more cells than the header")
        return replace(body, header=header)._with_units()

    def _with_units(self) -> "Table":
        """A row of units under the header joins it: "x" over "km" is "x (km)"."""
        units = [_UNIT.fullmatch(cell) for cell in self.rows[0]]
        rest = [cell for cell, unit in zip(self.rows[0], units, strict=True) if not unit]
        if len(self.rows) == 1 or any(cell.strip("-–[]()") for cell in rest):
            return self
        if not any(units) and all(map(self.is_missing, rest)):  # dashes that mean no link
            return self
        pairs = zip(self.header, units, strict=True)
        header = [f"{name} ({unit[1]})" if name and unit else name for name, unit in pairs]
        return replace(self.subset(range(1, len(self.rows))), header=header)

    def find(self, keys: Iterable[str]) -> int | None:
        """The column with the first of these headings that the table has."""
        for wanted in keys:
            columns = [column for column, heading in enumerate(self.keys) if heading == wanted]
            if any(self.column(other) != self.column(columns[0]) for other in columns[1:]):
                raise InputError(f"two different columns are headed {self.header[columns[0]]!r}")
            if columns:
                return columns[0]
        return None

    def column(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def title(self, column: int) -> str:
        return (self.header[column] if self.header else "") or f"column {column + 1}"

    def titles(self, columns: Iterable[int]) -> list[str]:
        return [self.title(column) for column in columns]

    def is_missing(self, cell: str) -> bool:
        return not cell or cell.casefold() in self.missing

    def is_text(self, cell: str) -> bool:
        return not (self.is_missing(cell) or looks_numeric(cell) or _VALUE_LIKE.fullmatch(cell))

    def holds_text(self, column: int) -> bool:
        """Whether the column has words, and nothing else."""
        cells = [cell for cell in set(self.column(column)) if not self.is_missing(cell)]
        return bool(cells) and all(map(self.is_text, cells))

    def row_name(self, row: int) -> str:
        return f"{self.row_noun} {self.lines[row]}"

    def where(self, row: int, column: int) -> str:
        heading = f" ({self.header[column]})" if self.header and self.header[column] else ""
        return f"{self.row_name(row)}, column {column + 1}{heading}"

    def error(self, row: int, column: int, message: str) -> InputError:
        return InputError(f"{self.where(row, column)}: {message}")

    def numbers(self, columns: Sequence[int], optional: bool = False, advice: str = "") -> Floats:
        """(rows, columns). If `optional`, an empty cell is NaN. `advice` is for a cell of words."""
        sample = {cell for row in self.rows[:10_000] for cell in row}
        mark = self.decimal or decimal_mark(sample, self.delimiter)

        @cache
        def number(cell: str) -> float:
            return np.nan if optional and self.is_missing(cell) else parse_number(cell, mark)

        values = np.empty((len(self.rows), len(columns)))
        for row, cells in enumerate(self.rows):
            numbers = []
            for column in columns:
                try:
                    numbers.append(number(cells[column]))
                except InputError as error:
                    more = "" if looks_numeric(cells[column]) else advice
                    raise self.error(row, column, f"{error}{more}") from None
            values[row] = numbers
        return values


def make_table(numbered: Numbered, delimiter: str, decimal: str | None) -> Table:
    """From rows with their line numbers. The delimiter of a file that is not text is ""."""
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    trim = cache(_trim)
    trimmed = [(line, list(map(trim, row))) for line, row in numbered]
    kept = _without_comments([(line, row) for line, row in trimmed if any(row)], delimiter)
    if not kept:
        raise InputError("the table is empty")
    width = max(len(row) for _, row in kept)
    check_cell_count(width * len(kept))
    return Table(
        rows=[row + [""] * (width - len(row)) for _, row in kept],
        lines=[line for line, _ in kept],
        lengths=[len(row) for _, row in kept],
        delimiter=delimiter,
        decimal=decimal,
    )


def _trim(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell.strip().strip("\ufeff\u200b").strip())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _without_comments(rows: Numbered, delimiter: str) -> Numbered:
    """ns-3 and NumPy write a log's header as a comment just above it, and that one is kept."""
    kept = [(line, row) for line, row in rows if not _is_comment(row, delimiter)]
    above = [(line, row) for line, row in rows[:HEADER_WITHIN] if kept and line < kept[0][0]]
    if above and any(map(looks_numeric, kept[0][1])):
        line, row = above[-1]
        header = row[1:] if delimiter == " " else row
        if len(header) == len(kept[0][1]) and names_a_link(header):
            return [(line, header), *kept]
    return kept


def _is_comment(row: list[str], delimiter: str) -> bool:
    if delimiter == " ":
        return row[0] in ("#", "%")
    return row[0].startswith("# ") or (row[0].startswith("#") and not any(row[1:]))
