"""A table from a text file or a workbook: trimmed cells that know their row and column."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.checks import InputError, one_of
from femto_gym.files.delimited import check_cell_count, split_rows
from femto_gym.files.numbers import decimal_mark, parse_number
from femto_gym.files.text import first_bytes
from femto_gym.files.workbook import read_sheet

HEADER_WITHIN = 50  # rows from the top


def key(name: str) -> str:
    """A heading without case, spaces or punctuation: "Tx Power (dBm)" is "txpowerdbm"."""
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass(frozen=True)
class Table:
    """Rows of equal length, without blank ones. `lines` numbers them as the file does."""

    rows: list[list[str]]
    lines: list[int]
    lengths: list[int]  # of the rows as they were written
    delimiter: str
    decimal: str | None
    header: Sequence[str] = ()

    @property
    def width(self) -> int:
        return len(self.header or self.rows[0])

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
        return replace(body, header=header)

    def find(self, keys: Iterable[str]) -> int | None:
        """The column with the first of these headings that the table has."""
        headings = [key(name) for name in self.header]
        for wanted in keys:
            columns = [column for column, heading in enumerate(headings) if heading == wanted]
            if any(self.column(other) != self.column(columns[0]) for other in columns[1:]):
                raise InputError(f"two different columns are headed {self.header[columns[0]]!r}")
            if columns:
                return columns[0]
        return None

    def column(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def error(self, row: int, column: int, message: str) -> InputError:
        heading = f" ({self.header[column]})" if self.header and self.header[column] else ""
        return InputError(f"row {self.lines[row]}, column {column + 1}{heading}: {message}")

    def numbers(self, columns: Sequence[int], optional: bool = False) -> Floats:
        """(rows, columns). If `optional`, an empty cell is NaN."""
        cells = (cell for row in self.rows[:10_000] for cell in row)
        mark = self.decimal or decimal_mark(cells, self.delimiter)
        values = np.full((len(self.rows), len(columns)), np.nan)
        for row, texts in enumerate(self.rows):
            for place, column in enumerate(columns):
                if texts[column] or not optional:
                    try:
                        values[row, place] = parse_number(texts[column], mark)
                    except InputError as error:
                        raise self.error(row, column, str(error)) from None
        return values

    def names(self, column: int) -> list[str]:
        """A column whose cells must be filled and distinct."""
        first_row: dict[str, int] = {}
        for row, name in enumerate(self.column(column)):
            if not name:
                raise self.error(row, column, "the name is empty")
            if first_row.setdefault(name, row) != row:
                raise self.error(
                    row, column, f"{name!r} is in row {self.lines[first_row[name]]} too"
                )
        return list(first_row)


def is_workbook(path: Path) -> bool:
    signature = first_bytes(path)
    if signature.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("an old .xls or a locked workbook; save it as .xlsx or CSV")
    return signature.startswith(b"PK\x03\x04")


def table_of_workbook(path: Path, sheet: str | None, decimal: str | None) -> Table:
    return _table(read_sheet(path, sheet), "", decimal)


def table_of_text(text: str, decimal: str | None) -> Table:
    return _table(*split_rows(text), decimal)


def _table(numbered: list[tuple[int, list[str]]], delimiter: str, decimal: str | None) -> Table:
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    trimmed = [(line, [_trim(cell) for cell in row]) for line, row in numbered]
    kept = [(line, row) for line, row in trimmed if any(row) and not _is_comment(row, delimiter)]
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


def _is_comment(row: list[str], delimiter: str) -> bool:
    if delimiter == " ":
        return row[0] == "#"
    return row[0].startswith("# ") or (row[0].startswith("#") and not any(row[1:]))
