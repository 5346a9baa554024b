"""The coordinates and names of places, and the checks that they make sense."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError
from femto_gym.files.geography import project
from femto_gym.files.messages import count, option, what_was_read
from femto_gym.files.positions.columns import DEGREES, METRES, WKT_POINT, PositionColumns
from femto_gym.files.tables.labels import labels, told_apart
from femto_gym.files.tables.table import Table

FARTHEST_M = 500_000
_STRAY_M, _STRAY_RATIO = 100_000, 20
_METRES_IN = {"km": 1000.0, "ft": 0.3048}


@dataclass(frozen=True)
class Positions(PositionColumns):
    """`points` are (latitude, longitude) if `geographic`, else (x, y) in metres."""

    points: Floats
    geographic: bool

    @cached_property
    def naming(self) -> list[int]:
        """The columns that name the rows: the first way that tells them all apart, if any does."""
        distinct = _distinct(self.table, self.namings) if self.namings[1:] else []
        return next(iter(distinct or self.namings), [])

    def names(self) -> list[str] | None:
        complaint = f"{{}}; {option('columns', 'name=A,B')} names rows by other columns"
        return told_apart(labels(self.table, self.naming), complaint) if self.naming else None

    def facts(self, size: str, *more: str) -> list[str]:
        """For the line that says what was read."""
        facts = [
            self.table.source,
            f"{size} in {'degrees' if self.geographic else 'metres'}",
            *more,
        ]
        facts += [f"names from {'-'.join(self.table.titles(self.naming))}"] * bool(self.naming)
        for role, column in self.found.items():
            if role not in (*DEGREES, *METRES):
                facts.append(f"{role} from {self.table.title(column)}")
        return facts

    def left_out(self, also_used: Sequence[int] = ()) -> list[str]:
        unused_axes = METRES if self.geographic else DEGREES
        used = {column for role, column in self.found.items() if role not in unused_axes}
        unused = set(self.table.filled) - used - {*self.naming, *also_used}
        return self.table.titles(sorted(unused)) + self.totals

    def summary(self, kept: Bools, noun: str, *more: str) -> str:
        """The line that says what was read, if these are the `kept` rows of a file."""
        size = count(len(self.points), noun) + f" of {len(kept):,}" * (not kept.all())
        return what_was_read(self.file, self.facts(size, *more), self.left_out())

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

    def take(self, rows: Ints | Bools) -> "Positions":
        return replace(self, table=self.table.subset(rows), points=self.points[rows])

    def only(self, kept: Bools) -> "Positions":
        # Where one column tells the whole file's rows apart, every district of it is named so.
        namings = _distinct(self.table, [naming for naming in self.namings if len(naming) == 1])
        return replace(self.take(kept), namings=namings or self.namings)

    def check_strays(self, origin: Floats) -> None:
        """Refuse the first point that cannot belong with the others."""
        distances = self.distances(origin)
        usual = float(np.quantile(self.distances(self.middle()), 0.5, method="lower"))
        limit = min(FARTHEST_M, max(_STRAY_M, _STRAY_RATIO * usual))
        if distances.max() <= limit:
            return
        row = int((distances > limit).argmax())
        first, second = self.points[row]
        if self.distances(origin, swapped=True)[row] <= limit:
            hint = f"are {'latitude and longitude' if self.geographic else 'x and y'} swapped?"
        elif first == second == 0:
            hint = "is its position missing?"
        else:
            hint = "correct it, or cut out a district with a centre and a radius"
        where = f"{first:.10g}, {second:.10g} is {distances[row] / 1000:,.0f} km from the sites"
        column = self.found["lat" if self.geographic else "x"]
        raise self.table.error(row, column, f"{where}; {hint}")


def read_positions(columns: PositionColumns, geographic: bool) -> Positions:
    axes = DEGREES if geographic else METRES
    if not columns.has(axes):
        raise InputError("sites and users must both be in metres, or both in degrees")
    table, pair = columns.table, [columns.found[axis] for axis in axes]
    if pair[0] == pair[1]:
        points = table.each(_wkt_point, pair[:1], complex).view(float)
        points = points[:, ::-1] if geographic else points
    else:
        points = table.numbers(pair)
    if not geographic:
        points = points * [_METRES_IN.get(columns.unit(axis), 1.0) for axis in axes]
    outside = ~(np.abs(points) <= ((90, 360) if geographic else 1e8))
    if outside.any():
        row, axis = np.argwhere(outside)[0].tolist()
        hint = "; are latitude and longitude swapped?" if geographic and axis == 0 else ""
        if geographic and pair[0] == pair[1]:
            title = table.title(pair[0])
            hint = f"; if it is in metres, set {option('columns', f'x={title} y={title}')}"
        value = f"{table.rows[row][pair[axis]]} {'degrees' if geographic else 'metres'}"
        raise table.error(row, pair[axis], f"{value} is out of range{hint}")
    if not geographic and 0 < np.ptp(points, axis=0).max() < 1 < np.abs(points).max() <= 180:
        raise table.error(0, pair[0], "these look like degrees; head them lon and lat")
    return Positions(**vars(columns), points=points, geographic=geographic)


def _wkt_point(cell: str) -> complex:
    """x + iy, which in degrees are the longitude and the latitude."""
    point = WKT_POINT.fullmatch(cell)
    try:
        return complex(*map(float, point.groups() if point else [""]))
    except ValueError:
        raise InputError(f"{cell!r} is not a POINT(x y)") from None


def _distinct(table: Table, namings: list[list[int]]) -> list[list[int]]:
    def is_distinct(naming: list[int]) -> bool:
        names = set(zip(*map(table.column, naming), strict=True))
        return len(names) == len(table.rows) and all(map(all, names))

    return list(filter(is_distinct, namings))
