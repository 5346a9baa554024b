"""Find the header of a table of links, under any titles. A wide table may have none."""

import re

from femto_gym.files.tables import headings
from femto_gym.files.tables.choice import Choice, is_header
from femto_gym.files.tables.headings import key
from femto_gym.files.tables.numbers import looks_numeric
from femto_gym.files.tables.table import Table

LABELS = {*headings.USERS, *headings.STATIONS, *headings.ANY_NAMES, *headings.INDEX}


def with_header(table: Table, choice: Choice) -> Table:
    """Return the table under its header, or without its titles if it has no header."""
    for row, cells in enumerate(table.top):
        if headings.names_a_link(cells) and not any(map(looks_numeric, cells)):
            return table.below(row)
    table = _without_titles(table)
    for row, cells in enumerate(table.top):
        if is_header(cells, choice):
            return table.below(row)
    return table.below(0) if _starts_with_header(table) else table


def corner_words(corner: str) -> list[str]:
    """Split a corner cell such as "station / user" into its two sides, or return no words."""
    words = [key(word) for word in re.split(r"[\\/]", corner)]
    return words if len(words) == 2 and {*words} <= LABELS else []


def _without_titles(table: Table) -> Table:
    """Drop leading rows of text that stop short of the table's last column."""
    columns = reversed(range(table.width))
    last = next((c for c in columns if any(map(looks_numeric, set(table.column(c))))), 0)
    first = 0
    for cells, following in zip(table.rows, table.rows[1:], strict=False):
        words = [cell for cell in cells if cell]
        short = not cells[last] and table.is_text(words[0])
        alone = len(words) == 1 or (following[last] and not any(map(looks_numeric, following)))
        if not (short and (alone or (table.delimiter == " " and table.is_text(following[last])))):
            break
        first += 1
    return table.subset(slice(first, None))


def _starts_with_header(table: Table) -> bool:
    filled, is_text = table.filled, table.is_text
    cells = [table.rows[0][column] for column in filled]
    corner, rest = cells[0], [cell for cell in cells[1:] if cell]
    if corner and (key(corner) in LABELS or corner_words(corner)) and not table.is_missing(corner):
        return True
    if not rest:
        return is_text(corner)
    texts = [column for column in filled if is_text(table.rows[0][column])]
    if 2 * sum(map(is_text, rest)) > len(rest) or (len(texts) > 1 and len(table.rows) > 1):
        # Unless those are columns of names and notes in a table with no header.
        return not all(is_text(row[column]) for row in table.rows[1:] for column in texts)
    counting = [str(number) for number in range(len(cells) + 1)]
    if cells == counting[:-1]:
        return True
    if corner or len(rest) < len(cells) - 1 or not all(map(str.isdecimal, rest)):
        return False
    down = table.column(filled[0])[1:]
    if rest == counting[: len(rest)] or any(map(is_text, down)):
        return True
    if all(map(str.isdecimal, down)) and len({*down}) == len(down) and len({*rest}) == len(rest):
        raise table.error(
            0, filled[0], "is this row a header? If so write 'user' in this cell, if not 'inf'"
        )
    return False
