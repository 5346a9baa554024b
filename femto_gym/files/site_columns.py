"""The optional columns of site and user files."""

import re
from collections.abc import Mapping

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.files import headings
from femto_gym.files.places import Places
from femto_gym.files.table import Table, key

_IS_MACRO = {"macro": True, "mbs": True} | dict.fromkeys(
    ("femto", "fbs", "pico", "micro", "small"), False
)


def tiers(table: Table, default_macro: bool) -> list[bool]:
    column = table.find(headings.TIER)
    if column is None:
        return [default_macro] * len(table.rows)
    words = [key(cell).removesuffix("cell") for cell in table.column(column)]
    if key(table.header[column]) == "type" and not _IS_MACRO.keys() & words:
        return [default_macro] * len(table.rows)  # a type of something else, such as the mast
    for row, word in enumerate(words):
        if word and word not in _IS_MACRO:
            cell = table.rows[row][column]
            raise table.error(row, column, f"{cell!r} is not one of {', '.join(_IS_MACRO)}")
    return [_IS_MACRO.get(word, default_macro) for word in words]


def powers_dbm(table: Table) -> list[float | None] | None:
    in_dbm = _optional(table, dict.fromkeys(headings.POWER_DBM, 1.0), -100, 100)
    if in_dbm is not None:
        return _or_none(in_dbm)
    watts = _optional(table, headings.POWER_WATTS, 1e-13, 1e7)
    return None if watts is None else _or_none(10 * np.log10(watts) + 30)


def packet_bits(table: Table) -> list[float | None] | None:
    bits = _optional(table, headings.PACKET, 1, 1e15)
    return None if bits is None else _or_none(bits)


def access_lists(owners: Places, members: Places | None) -> list[set[int] | None] | None:
    """For each of `owners`, the rows of `members` on its list; None where it has no list."""
    table = owners.table
    column = table.find(headings.ACCESS)
    if column is None:
        return None
    names = [] if members is None else members.names or map(str, range(len(members.points)))
    index = {name: row for row, name in enumerate(names)}
    lists: list[set[int] | None] = []
    for row, cell in enumerate(table.column(column)):
        if cell.casefold() in ("", "open", "all", "*"):
            lists.append(None)
            continue
        if members is None:
            raise table.error(row, column, "an access list needs a file of user positions")
        parts = [] if cell.casefold() == "none" else [p.strip() for p in re.split("[;|,]", cell)]
        listed = [name for part in parts for name in ([part] if part in index else part.split())]
        for name in listed:
            if name not in index:
                raise table.error(row, column, f"{name!r} is not a name in the other file")
        lists.append({index[name] for name in listed})
    return lists if any(entry is not None for entry in lists) else None


def permitted(lists: list[set[int] | None] | None, owners: Bools, members: Bools) -> Bools:
    """(kept owners, kept members): who is on whose list."""
    rows = np.flatnonzero(members)
    table = np.ones((owners.sum(), len(rows)), dtype=bool)
    for place, owner in enumerate(np.flatnonzero(owners) if lists else ()):
        if lists and (listed := lists[owner]) is not None:
            table[place] = np.isin(rows, list(listed))
    return table


def _optional(table: Table, units: Mapping[str, float], low: float, high: float) -> Floats | None:
    column = table.find(units)
    if column is None:
        return None
    values: Floats = table.numbers([column], optional=True)[:, 0] * units[key(table.header[column])]
    outside = (values < low) | (values > high)
    if outside.any():
        row = int(outside.argmax())
        raise table.error(row, column, f"{table.rows[row][column]} is out of range")
    return values


def _or_none(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]
