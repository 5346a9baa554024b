"""A table: trimmed cells of text that know their row and column."""

import re
import unicodedata
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError, one_of
from femto_gym.files.tables.delimited import MAX_CELLS, check_cell_count
from femto_gym.files.tables.headings import key, names_a_link, names_a_request
from femto_gym.files.tables.numbers import decimal_mark, looks_numeric, parse_number

NumberedRows = Iterable[tuple[int, list[str]]]  # each row's line number and cells

HEADER_WITHIN = 50  # rows from the top
_UNIT = re.compile(
    r"[(\[]?([mµμun]?s|dB[mW]?|[mk]?W|[kMG]?(?:bps|bit/s|B/s)|k?m|ft|deg|°"
    r"|bits|bytes|[kKMG](?:i?B|bit))[)\]]?"
)
# Meant as a value, though it is no number: "12 ms", "NaN", "#DIV/0!".
_VALUE_LIKE = re.compile(r"[+-]?[\d.,]+\s*[^\W\d]{1,4}|nan|n/?a|null|#.*", re.IGNORECASE)
_DECIMAL = re.compile(r"-?\d+(?:\.\d*)?(?:e[+-]?\d+)?").fullmatch


class Ending(NamedTuple):
    """When a scenario of movement ends, in a file whose last legs run on past that time."""

    time_s: float
    is_certain: bool


@dataclass(frozen=True, eq=False)
class Table:
    """A file's rows of text, padded to equal length, without the blank ones.

    Attributes:
        rows: (rows, columns) of strings.
        lines: (rows,). Each row's number in the file, for messages.
        lengths: (rows,). How many cells each row had before it was padded.
        delimiter: What separates the cells, or "" if the file is not text.
        decimal: The decimal mark, or None to find it from the numbers.
        header: A heading for each column. It is empty until a header is found.
        missing: Words that stand for an empty cell, in lower case.
        row_noun: What messages call a row.
        source: The format that the table was converted from, whose columns are not the file's.
        ending: When the scenario ends, if that is well before the last row.
    """

    rows: NDArray[Any]
    lines: Ints
    lengths: Ints
    delimiter: str
    decimal: str | None
    header: Sequence[str] = ()
    missing: frozenset[str] = frozenset()
    row_noun: str = "row"
    source: str = ""
    ending: Ending | None = None

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.rows.shape[1])

    @property
    def top(self) -> list[list[str]]:
        """The rows among which a header is looked for."""
        return list(self.rows[:HEADER_WITHIN].tolist())

    @cached_property
    def keys(self) -> list[str]:
        """Each column's heading without case or punctuation, or "" if it has none."""
        return [key(name) for name in self.header] or [""] * self.width

    @cached_property
    def filled(self) -> list[int]:
        """The columns that have a heading or a value."""
        return [c for c in range(self.width) if self._heading(c) or any(self.column(c))]

    def subset(self, kept: Ints | Bools | slice) -> "Table":
        """Return a table of the `kept` rows."""
        if isinstance(kept, np.ndarray) and kept.dtype == bool and kept.all():
            return self
        return replace(
            self, rows=self.rows[kept], lines=self.lines[kept], lengths=self.lengths[kept]
        )

    def below(self, row: int) -> "Table":
        """Return the rows under `row`, which becomes their header and is dropped if repeated."""
        header = self.rows[row]
        body = self.subset(slice(row + 1, None))
        if (body.rows[:, -1] == header[-1]).any():
            body = body.subset((body.rows != header).any(axis=1))
        if not body.rows.size:
            raise InputError(f"there are no rows under the header in row {self.lines[row]}")
        # An unquoted comma in a cell shifts the rest of its row.
        too_long = (body.rows[:, self.lengths[row] :] != "").any(axis=1)
        if self.delimiter and too_long.any():
            raise InputError(f"row {body.lines[too_long.argmax()]} has more cells than the header")
        return replace(body, header=header.tolist())._with_units()

    def check_even(self, used: Iterable[int]) -> None:
        """Refuse a row with a number too many, if no header shows that `used` are not shifted."""
        usual = int(np.bincount(self.lengths).argmax())
        if self.header or not self.delimiter or max(used, default=0) >= usual:
            return
        too_long = self.each(looks_numeric, range(usual, self.width)).any(axis=1)
        if too_long.any():
            line = self.lines[too_long.argmax()]
            raise InputError(f"row {line} has a cell too many; most have {usual}")

    def _with_units(self) -> "Table":
        """Join a row of units to the header above it: "x" over "km" becomes "x (km)"."""
        units = [_UNIT.fullmatch(cell) for cell in self.rows[0]]
        rest = [cell for cell, unit in zip(self.rows[0], units, strict=True) if not unit]
        if len(self.rows) == 1 or any(cell.strip("-–[]()") for cell in rest):
            return self
        if not any(units) and all(map(self.is_missing, rest)):  # dashes that mean no link
            return self
        pairs = zip(self.header, units, strict=True)
        header = [f"{name} ({unit[1]})" if name and unit else name for name, unit in pairs]
        return replace(self.subset(slice(1, None)), header=header)

    def find(self, keys: Iterable[str]) -> int | None:
        """Return the column headed by the earliest of `keys` that the table has, or None."""
        for wanted in keys:
            columns = [column for column, heading in enumerate(self.keys) if heading == wanted]
            if any(self.column(other) != self.column(columns[0]) for other in columns[1:]):
                raise InputError(f"two different columns are headed {self.header[columns[0]]!r}")
            if columns:
                return columns[0]
        return None

    def column(self, column: int) -> list[str]:
        """Return the cells of one column."""
        return list(self.rows[:, column].tolist())

    def _heading(self, column: int) -> str:
        return self.header[column] if self.header else ""

    def title(self, column: int) -> str:
        """Return what messages call a column: its heading, or else "column 3"."""
        return self._heading(column) or f"column {column + 1}"

    def titles(self, columns: Iterable[int]) -> list[str]:
        """Return the `title` of each of `columns`."""
        return [self.title(column) for column in columns]

    def is_missing(self, cell: str) -> bool:
        """Tell whether a cell is empty, or holds a word that stands for no value."""
        return not cell or cell.casefold() in self.missing

    def is_text(self, cell: str) -> bool:
        """Tell whether a cell holds words, rather than a value or nothing."""
        return not (self.is_missing(cell) or looks_numeric(cell) or _VALUE_LIKE.fullmatch(cell))

    def holds_text(self, column: int) -> bool:
        """Tell whether a column has words, and no values."""
        cells = [cell for cell in set(self.column(column)) if not self.is_missing(cell)]
        return bool(cells) and all(map(self.is_text, cells))

    def row_name(self, row: int) -> str:
        """Return what messages call a row, such as "row 7"."""
        return f"{self.row_noun} {self.lines[row]}"

    def where(self, row: int, column: int) -> str:
        """Return what messages call a cell, such as "row 7, column 2 (lat)"."""
        text = self.row_name(row)
        if not self.source:
            text += f", column {column + 1}"
        if heading := self._heading(column):
            text += f" ({heading})"
        return text

    def error(self, row: int, column: int, message: str) -> InputError:
        """Return a refusal of one cell, which starts by saying where the cell is."""
        return InputError(f"{self.where(row, column)}: {message}")

    def check(self, wrong: Bools, column: int, message: str) -> None:
        """Refuse the first row that is `wrong`. A {} in `message` stands for the row's cell."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(row, column, message.replace("{}", self.rows[row, column]))

    def each(
        self, read: Callable[[str], object], columns: Sequence[int], kind: type = bool
    ) -> NDArray[Any]:
        """Apply `read` to the cells of `columns`, and return (rows, columns) of type `kind`.

        `read` is called once for each distinct cell. If it refuses one, the message says where.
        """
        cells = self.rows[:, columns]
        known = dict.fromkeys(cells.flat)
        for cell in known:
            try:
                known[cell] = read(cell)
            except InputError as error:
                row, index = np.argwhere(cells == cell)[0]
                raise self.error(row, columns[index], str(error)) from None
        return np.fromiter(map(known.get, cells.flat), kind, cells.size).reshape(cells.shape)

    def numbers(self, columns: Sequence[int], optional: bool = False, advice: str = "") -> Floats:
        """Read `columns` as (rows, columns) of numbers.

        If `optional`, an empty cell is NaN. `advice` ends the refusal of a cell of words.
        """
        mark = self.decimal or decimal_mark(set(self.rows[:10_000].flat), self.delimiter)

        def number(cell: str) -> float:
            if mark == "." and _DECIMAL(cell):  # the quick way, for a log of distinct values
                return float(cell)
            is_empty = optional and self.is_missing(cell)
            return np.nan if is_empty else parse_number(cell, mark, advice)

        return self.each(number, columns, float)


def make_table(numbered: NumberedRows, delimiter: str, decimal: str | None) -> Table:
    """Make a table from a stream of rows, leaving out blank rows and comments."""
    if decimal is not None:
        one_of("decimal", decimal, (".", ","))
    trim = cache(_trim)  # which also makes equal cells share their memory
    cells: list[str] = []
    lines, lengths = array("q"), array("q")
    comment: list[str] = []  # the last one above the first row
    comment_line = 0
    for line, written in numbered:
        if not (written and written[0][:1].isalnum()):  # most rows need no closer look
            row = [trim(cell) for cell in written]
            if not any(row):
                continue
            if row[0] == "#Fields:" and not lines:  # the header of a web server's log
                written = row[1:]
            elif _is_comment(row, delimiter):
                if not lines:
                    comment = row[1:] if delimiter == " " else row  # there "#" is a cell
                    comment_line = line
                continue
        cells += map(trim, written)
        lines.append(line)
        lengths.append(len(written))
    if not lines:
        raise InputError("the table is empty")
    if _is_header_of(comment, cells[: lengths[0]]):
        cells[:0] = comment
        lines.insert(0, comment_line)
        lengths.insert(0, len(comment))
    width = max(lengths)
    check_cell_count(width * len(lines))
    rows = np.full((len(lines), width), "", dtype=object)
    rows[np.arange(width) < np.array(lengths)[:, None]] = np.fromiter(cells, object, len(cells))
    return Table(rows, np.array(lines), np.array(lengths), delimiter, decimal)


def converted(source: str, header: list[str], numbered: NumberedRows) -> Table:
    """Make a table from the rows that a converter makes of `source`, a format that is no table."""
    table = make_table(islice(numbered, MAX_CELLS // len(header) + 1), "", ".")
    return replace(table, header=header, row_noun="line", source=source)


def _trim(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell.strip().strip("\ufeff\u200b").strip())
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def _is_comment(row: list[str], delimiter: str) -> bool:
    if delimiter == " ":
        return row[0] in ("#", "%", "#Software:", "#Version:", "#Date:", "#Fields:")
    return row[0].startswith("# ") or (row[0].startswith("#") and not any(row[1:]))


def _is_header_of(comment: list[str], first_row: list[str]) -> bool:
    """Tell whether a comment is the header of a log, as ns-3 and NumPy write one."""
    names_a_log = names_a_link(comment) or names_a_request(comment)
    return len(comment) == len(first_row) and names_a_log and any(map(looks_numeric, first_row))
