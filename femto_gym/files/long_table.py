"""A table with a row for each link: user, station, value."""

import re
import unicodedata

import numpy as np

from femto_gym.checks import InputError, check_size
from femto_gym.files.headings import STATION_NAMES, USER_NAMES
from femto_gym.files.numbers import looks_numeric
from femto_gym.files.quantities import Links, unit_name, with_stated_meaning
from femto_gym.files.table import HEADER_WITHIN, Table, key

_VALUE_WORDS = {"value", "time", "rate", "throughput", "power", "rsrp", "dbm"}


def long_header(table: Table) -> int | None:
    """The row that names both a user and a station column."""
    for row, cells in enumerate(table.rows[:HEADER_WITHIN]):
        headings = {key(cell) for cell in cells}
        if headings & set(USER_NAMES) and headings & set(STATION_NAMES):
            return row
    return None


def read_long(table: Table) -> Links:
    """`table` has its header."""
    user_column, station_column = table.find(USER_NAMES), table.find(STATION_NAMES)
    assert user_column is not None
    assert station_column is not None
    column = _value_column(table, {user_column, station_column})
    users, stations = _indices(table, user_column), _indices(table, station_column)
    check_size(len(stations), len(users))
    numbers = table.numbers([column], optional=True)[:, 0]
    row_of = np.full((len(stations), len(users)), -1)
    for row, cells in enumerate(table.rows):
        link = stations[cells[station_column]], users[cells[user_column]]
        if row_of[link] >= 0:
            raise table.error(row, column, f"this link is in row {table.lines[row_of[link]]} too")
        row_of[link] = row
    links = Links(
        np.where(row_of >= 0, numbers[row_of], np.nan),
        lambda station, user, message: table.error(row_of[station, user], column, message),
        list(stations),
        list(users),
    )
    return with_stated_meaning(links, _words(table.header[column]))


def _words(heading: str) -> list[str]:
    return re.findall(r"[a-z]+", unit_name(heading))


def _value_column(table: Table, taken: set[int]) -> int:
    if (column := table.find(["value"])) is not None:
        return column
    others = [c for c in range(table.width) if c not in taken and table.header[c]]
    others = [c for c in others if any(map(looks_numeric, table.column(c)))] or others
    likely = [c for c in others if _VALUE_WORDS & set(_words(table.header[c]))] or others
    if len(likely) != 1:
        found = ", ".join(table.header[c] for c in likely) or "none"
        raise InputError(f"one column must hold the values (found {found}); head it 'value'")
    return likely[0]


def _indices(table: Table, column: int) -> dict[str, int]:
    """Names in order of first appearance, or by value if all are whole numbers."""
    cells = table.column(column)
    if "" in cells:
        raise table.error(cells.index(""), column, "the name is empty")
    names = list(dict.fromkeys(cells))
    spelling: dict[str, str] = {}
    for name in names:
        if (other := spelling.setdefault(_loosely(name), name)) != name:
            raise table.error(cells.index(name), column, f"{name!r} is also spelt {other!r}")
    if all(name.isdecimal() for name in names):
        names.sort(key=float)
    return {name: index for index, name in enumerate(names)}


def _loosely(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().rstrip(".").split())
