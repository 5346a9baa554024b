"""A file of positions: its coordinates and names, and the checks that they make sense."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.checks import InputError
from femto_gym.files import headings
from femto_gym.files.geography import project
from femto_gym.files.table import HEADER_WITHIN, Table, key

FARTHEST_M = 500_000
_STRAY_M, _STRAY_RATIO = 100_000, 20
_RADIOS = {"gsm", "umts", "lte", "nr", "cdma"}


@dataclass(frozen=True)
class Places:
    """`points` are (latitude, longitude) if `geographic`, else (x, y) in metres."""

    table: Table
    column: int  # of the first coordinate, for messages
    points: Floats
    geographic: bool
    names: list[str] | None

    def metres(self, origin: Floats) -> Floats:
        return project(self.points, origin) if self.geographic else self.points

    def distances(self, origin: Floats, swapped: bool = False) -> Floats:
        points = self.points[:, ::-1] if swapped else self.points
        offsets = project(points, origin) if self.geographic else points - origin
        return np.array(np.hypot(offsets[:, 0], offsets[:, 1]))

    def middle(self) -> Floats:
        """The most central point. A 0, 0 is often a missing value, so it has no say."""
        points = self.points[self.points.any(axis=1)] if self.points.any() else self.points
        return np.array(points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()])

    def only(self, kept: Bools) -> "Places":
        rows = np.flatnonzero(kept).tolist()
        names = self.names and [self.names[row] for row in rows]
        return replace(self, table=self.table.subset(rows), points=self.points[kept], names=names)

    def stray(self, origin: Floats) -> InputError | None:
        """The complaint about the first point that cannot belong with the others."""
        distances = self.distances(origin)
        usual = float(np.quantile(self.distances(self.middle()), 0.5, method="lower"))
        limit = min(FARTHEST_M, max(_STRAY_M, _STRAY_RATIO * usual))
        if distances.max() <= limit:
            return None
        row = int((distances > limit).argmax())
        first, second = self.points[row]
        if self.distances(origin, swapped=True)[row] <= limit:
            hint = f"are {'latitude and longitude' if self.geographic else 'x and y'} swapped?"
        elif first == second == 0:
            hint = "is its position missing?"
        else:
            hint = "correct it, or cut out a district with a centre and a radius"
        where = f"{first:.10g}, {second:.10g} is {distances[row] / 1000:,.0f} km from the sites"
        return self.table.error(row, self.column, f"{where}; {hint}")


def with_header(table: Table) -> Table:
    first = table.rows[0]
    if len(first) == len(headings.OPENCELLID) and key(first[0]) in _RADIOS:
        return replace(table, header=headings.OPENCELLID)  # its country exports have no header
    for row, cells in enumerate(table.rows[:HEADER_WITHIN]):
        candidate = replace(table.subset([]), header=cells)
        if has_degrees(candidate) or _columns(candidate, headings.X, headings.Y):
            return table.below(row)
    raise InputError("no header names the columns x and y (in metres), or latitude and longitude")


def has_degrees(table: Table) -> bool:
    return bool(_columns(table, headings.LATITUDE, headings.LONGITUDE))


def read_places(table: Table, geographic: bool, name_headings: Sequence[str]) -> Places:
    if geographic:
        columns = _columns(table, headings.LATITUDE, headings.LONGITUDE)
        points = table.numbers(columns)
        _check_range(table, columns, np.abs(points) > (90, 360), "degrees")
    else:
        columns = _columns(table, headings.X, headings.Y)
        if not columns:
            raise InputError("sites and users must both be in metres, or both in degrees")
        x, y = (key(table.header[column]) for column in columns)
        points = table.numbers(columns) * (headings.X[x], headings.Y[y])
        _check_range(table, columns, np.abs(points) > 1e8, "metres")
        if 0 < np.ptp(points, axis=0).max() < 1 < np.abs(points).max() <= 180:
            raise table.error(0, columns[0], "these look like degrees; head them lon and lat")
    return Places(table, columns[0], points, geographic, _names(table, name_headings))


def _columns(table: Table, *axes: Sequence[str] | dict[str, float]) -> list[int]:
    columns = [column for axis in axes if (column := table.find(axis)) is not None]
    return columns if len(columns) == 2 else []


def _check_range(table: Table, columns: list[int], outside: Bools, unit: str) -> None:
    if outside.any():
        row, axis = np.argwhere(outside)[0].tolist()
        hint = "; are latitude and longitude swapped?" if (unit, axis) == ("degrees", 0) else ""
        cell = table.rows[row][columns[axis]]
        raise table.error(row, columns[axis], f"{cell} {unit} is out of range{hint}")


def _names(table: Table, name_headings: Sequence[str]) -> list[str] | None:
    identity = [column for h in headings.OPENCELLID[:5] if (column := table.find([h])) is not None]
    if len(identity) == 5:  # in OpenCellID, a cell's number is unique only within its area
        joined = [["-".join(row[column] for column in identity)] for row in table.rows]
        return replace(table, rows=joined, header=()).names(0)
    found = [c for h in (*name_headings, *headings.ANY_NAMES) if (c := table.find([h])) is not None]
    found = [column for column in found if any(table.column(column))]
    distinct = [
        column for column in found if len({*table.column(column)} - {""}) == len(table.rows)
    ]
    return table.names((distinct or found)[0]) if found else None
