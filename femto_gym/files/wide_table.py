"""A table with a row for each user and a column for each station, or the other way round."""

import re
import warnings

from femto_gym.checks import InputError, check_size
from femto_gym.files import headings
from femto_gym.files.numbers import looks_numeric
from femto_gym.files.quantities import Links
from femto_gym.files.table import Table, key

_LABELS = {*headings.USER_NAMES, *headings.STATION_NAMES, *headings.ANY_NAMES, *headings.INDEX}
_TOTALS = {"total", "totals", "sum", "mean", "average"}
_USER_LIKE = re.compile(r"(u|ue|user|job)\d+")
_VALUE_LIKE = re.compile(r"[+-]?[\d.,]+\s*[^\W\d]{1,4}|nan|n/?a|null|#.*", re.IGNORECASE)


def read_wide(table: Table, rows: str | None) -> Links:
    """`rows` is "users", "stations", or None for what the header says."""
    table = _without_titles(table)
    filled = [column for column in range(table.width) if any(table.column(column))]
    if _starts_with_header(table, filled):
        table = table.below(0)
    labels = _label_columns(table, filled)
    table = table.subset(
        row
        for row, cells in enumerate(table.rows)
        if not any(key(cells[column]) in _TOTALS for column in labels)
    )
    positions = _position_columns(table, labels)
    columns = [c for c in filled[len(labels) :] if c not in positions and _holds_links(table, c)]
    if not columns or not table.rows:
        raise InputError("no table of numbers was found")
    _check_complete(table, columns)
    by_user = (rows or _what_rows_are(table, labels, columns)) == "users"
    check_size(*(len(columns), len(table.rows))[:: 1 if by_user else -1])

    values = table.numbers(columns, optional=True)
    row_names = table.names(labels[-1]) if labels else None
    column_names = [table.header[column] for column in columns] if table.header else None
    if by_user:
        return Links(
            values.T, lambda s, u, m: table.error(u, columns[s], m), column_names, row_names
        )
    return Links(values, lambda s, u, m: table.error(s, columns[u], m), row_names, column_names)


def _is_text(cell: str) -> bool:
    return bool(cell) and not looks_numeric(cell) and not _VALUE_LIKE.fullmatch(cell)


def _without_titles(table: Table) -> Table:
    """Drop leading rows of text that stop short of the table's last column."""
    last = max(
        (c for c in range(table.width) if any(map(looks_numeric, table.column(c)))), default=0
    )
    first = 0
    for cells, following in zip(table.rows, table.rows[1:], strict=False):
        words = [cell for cell in cells if cell]
        short = not cells[last] and _is_text(words[0])
        alone = len(words) == 1 or (following[last] and not any(map(looks_numeric, following)))
        if not (short and (alone or (table.delimiter == " " and _is_text(following[last])))):
            break
        first += 1
    return table.subset(range(first, len(table.rows)))


def _starts_with_header(table: Table, filled: list[int]) -> bool:
    cells = [table.rows[0][column] for column in filled]
    corner, rest = cells[0], [cell for cell in cells[1:] if cell]
    if corner and (key(corner) in _LABELS or _corner_words(corner)):
        return True
    if not rest:
        return _is_text(corner)
    texts = [column for column in filled if _is_text(table.rows[0][column])]
    if 2 * sum(map(_is_text, rest)) > len(rest) or (len(texts) > 1 and len(table.rows) > 1):
        # Unless those are columns of names and notes in a table with no header.
        return not all(_is_text(row[column]) for row in table.rows[1:] for column in texts)
    counting = [str(number) for number in range(len(cells) + 1)]
    if cells == counting[:-1]:
        return True
    if corner or len(rest) < len(cells) - 1 or not all(map(str.isdecimal, rest)):
        return False
    down = table.column(filled[0])[1:]
    if rest == counting[: len(rest)] or any(map(_is_text, down)):
        return True
    if all(map(str.isdecimal, down)) and len({*down}) == len(down) and len({*rest}) == len(rest):
        raise table.error(
            0, filled[0], "is this row a header? If so write 'user' in this cell, if not 'inf'"
        )
    return False


def _corner_words(corner: str) -> list[str]:
    """The two sides of a corner such as "station \\ user"."""
    words = [key(word) for word in re.split(r"[\\/]", corner)]
    return words if len(words) == 2 and {*words} <= _LABELS else []


def _label_columns(table: Table, filled: list[int]) -> list[int]:
    """The leading columns that hold an index or names."""
    labels: list[int] = []
    for column in filled:
        heading, cells = table.header[column] if table.header else None, table.column(column)
        named = heading is not None and (key(heading) in _LABELS or bool(_corner_words(heading)))
        if not named and 2 * sum(map(_is_text, cells)) <= len(cells):
            break
        labels.append(column)

    def rank(column: int) -> tuple[bool, bool, int]:
        heading, cells = key(table.header[column]) if table.header else "", table.column(column)
        return heading in _LABELS - {*headings.INDEX}, any(map(_is_text, cells)), -column

    return sorted(labels, key=rank)  # the last one names the rows


def _position_columns(table: Table, labels: list[int]) -> set[int]:
    """Coordinates beside a user's links are extra columns; a table of places is another thing."""
    columns: set[int] = set()
    for axes in ((headings.LATITUDE, headings.LONGITUDE), (headings.X, headings.Y)):
        pair = {column for axis in axes if (column := table.find(axis)) is not None}
        columns |= pair if len(pair) == 2 else set()
    if not columns:
        return columns
    if not labels or key(table.header[labels[-1]]) not in headings.USER_NAMES:
        raise InputError("it holds positions, so give it as sites; or rename stations called x, y")
    names = ", ".join(table.header[column] for column in sorted(columns))
    warnings.warn(f"the columns {names} are taken for positions, not stations", stacklevel=1)
    return columns


def _holds_links(table: Table, column: int) -> bool:
    if table.header and key(table.header[column]) in _TOTALS | (_LABELS - {""}):
        return False
    cells = [cell for cell in table.column(column) if cell]
    is_note = key(table.header[column]).startswith(("note", "comment")) if table.header else False
    return not is_note and not (cells and all(map(_is_text, cells)))


def _check_complete(table: Table, columns: list[int]) -> None:
    for column in columns if table.header else ():
        if not table.header[column]:
            raise InputError(f"column {column + 1} has values but no name in the header")
    # Some writers drop a row's empty last cells, but not in the last row alone.
    short = [row for row, length in enumerate(table.lengths) if length <= columns[-1]]
    if short and (table.delimiter == " " or (table.delimiter and short == [len(table.rows) - 1])):
        raise InputError(f"row {table.lines[short[0]]} is truncated: it lacks some of its cells")


def _what_rows_are(table: Table, labels: list[int], columns: list[int]) -> str:
    if not table.header:
        return "users"
    corner = table.header[labels[-1]] if labels else ""
    side = (_corner_words(corner) or [key(corner)])[0]
    if side in headings.USER_NAMES:
        return "users"
    across = all(_USER_LIKE.fullmatch(key(table.header[column])) for column in columns)
    return "stations" if side in headings.STATION_NAMES or across else "users"
