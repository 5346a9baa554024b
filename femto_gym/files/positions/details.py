"""The optional columns of site and user files."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.checks import InputError
from femto_gym.files.messages import count, doubt
from femto_gym.files.positions.columns import IS_MACRO, TILT_PARTS, PositionColumns
from femto_gym.files.positions.points import Positions
from femto_gym.files.tables.headings import key
from femto_gym.files.tables.labels import joined
from femto_gym.layout import ALL_ROUND_DEG, MAST_RANGES

_MILLIWATTS_IN = {"w": 1e3, "watt": 1e3, "watts": 1e3, "mw": 1.0, "milliwatts": 1.0, "kw": 1e6}
_FACTORS = {"bytes": 8, "rad": 180 / np.pi, "radians": 180 / np.pi, "ft": 0.3048, "feet": 0.3048}
_NO_DIRECTION = frozenset({"omni", "omnidirectional"})


def tiers(columns: PositionColumns, default_macro: bool) -> list[bool]:
    """Tell for each site whether it is a macro cell. An empty cell takes `default_macro`."""

    def is_macro(cell: str) -> bool:
        if (word := key(cell).removesuffix("cell")) and word not in IS_MACRO:
            raise InputError(f"{cell!r} is not one of {', '.join(IS_MACRO)}")
        return IS_MACRO.get(word, default_macro)

    if "tier" not in columns.found:
        return [default_macro] * len(columns.table.rows)
    return list(columns.table.each(is_macro, [columns.found["tier"]])[:, 0].tolist())


def optional_numbers(
    columns: PositionColumns, role: str, low: float, high: float
) -> list[float | None] | None:
    """Read a role's numbers, with None for an empty cell. Return None if no column has the role."""
    return _listed(_numbers(columns, role, low, high)) if role in columns.found else None


def masts(columns: PositionColumns) -> dict[str, list[float | None]]:
    """Read the sites' azimuths, beamwidths, tilts and heights, by their names in a `Layout`."""
    table = columns.table
    columns = replace(columns, table=replace(table, missing=table.missing | _NO_DIRECTION))
    azimuth = _numbers(columns, "azimuth", *MAST_RANGES["azimuth_deg"])
    beamwidth = _numbers(columns, "beamwidth", *MAST_RANGES["beamwidth_deg"])
    parts = [_numbers(columns, role, *MAST_RANGES["tilt_deg"]) for role in ("tilt", *TILT_PARTS)]
    tilt = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))

    all_round = np.isnan(azimuth) | (beamwidth == ALL_ROUND_DEG)
    unusable = all_round & ((beamwidth < ALL_ROUND_DEG) | (np.abs(tilt) > 0))
    if unusable.any():
        first = table.row_name(int(unusable.argmax()))
        doubt(
            f"the beamwidth or tilt of {count(int(unusable.sum()), 'site')} is left out, as only a "
            f"sector has one, and that needs an azimuth and a beamwidth below 360 (see {first})"
        )
    angles = {"azimuth_deg": azimuth, "beamwidth_deg": beamwidth, "tilt_deg": tilt}
    fields = {name: np.where(all_round, np.nan, values) for name, values in angles.items()}
    fields["height_m"] = _numbers(columns, "height", *MAST_RANGES["height_m"])
    return {name: _listed(values) for name, values in fields.items() if not np.isnan(values).all()}


def access_lists(owners: Positions, members: Positions | None) -> dict[int, set[int]]:
    """Map each row of `owners` that has an access list to the rows of `members` on that list."""
    table, column = owners.table, owners.found.get("access")
    if column is None:
        return {}
    numbers = list(map(str, range(len(members.points)))) if members else []
    names = (members and joined(members.table, members.naming)) or numbers
    index, uses = {name: row for row, name in enumerate(names)}, Counter(names)

    def rows_listed(cell: str) -> set[int] | None:
        if cell.casefold() in ("", "open", "all", "*"):
            return None
        if members is None:
            raise InputError("an access list needs a file of user positions")
        parts = [] if cell.casefold() == "none" else [p.strip() for p in re.split("[;|,]", cell)]
        listed = [name for part in parts for name in ([part] if part in index else part.split())]
        if wrong := [name for name in listed if uses[name] != 1]:
            fault = "is repeated" if uses[wrong[0]] else "is not a name"
            raise InputError(f"{wrong[0]!r} {fault} in the other file")
        return {index[name] for name in listed}

    lists = enumerate(table.each(rows_listed, [column], object)[:, 0])
    return {row: listed for row, listed in lists if listed is not None}


def permitted(lists: dict[int, set[int]], owners: Bools, members: Bools) -> Bools:
    """Flag who is on whose access list, where an owner without a list admits everyone.

    `owners` and `members` flag the rows that are kept. The result is (kept owners, kept members).
    """
    rows = np.flatnonzero(members).tolist()
    listed = (lists.get(owner) for owner in np.flatnonzero(owners).tolist())
    return np.array([[own is None or row in own for row in rows] for own in listed])


def _numbers(columns: PositionColumns, role: str, low: float, high: float) -> Floats:
    """Read a role's column in dBm, bits, degrees or metres, with NaN where it has no value."""
    table, column = columns.table, columns.found.get(role)
    if column is None:
        return np.full(len(table.rows), np.nan)
    values, unit = table.numbers([column], optional=True)[:, 0], columns.unit(role)
    if unit in _MILLIWATTS_IN:
        watts = np.maximum(values * (_MILLIWATTS_IN[unit] / 1e3), 1e-30)  # 0 is out of range
        values, unit = 10 * np.log10(watts), "dbw"
    values = values + 30 if unit == "dbw" else values * _FACTORS.get(unit, 1)
    table.check((values < low) | (values > high), column, "{} is out of range")
    return values


def _listed(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]
