"""The coordinates and names of sites or users, and the checks that they make sense."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError
from femto_gym.files.geography import project
from femto_gym.files.messages import count, doubt, option, option_picking, what_was_read
from femto_gym.files.positions.columns import DEGREES, METRES, WKT_POINT, PositionColumns
from femto_gym.files.tables.choice import pick_of
from femto_gym.files.tables.labels import labels, told_apart
from femto_gym.files.tables.table import Table

FARTHEST_M = 500_000
_STRAY_M = 100_000
_STRAY_RATIO = 20
_METRES_IN = {"km": 1000.0, "ft": 0.3048}


@dataclass(frozen=True)
class Positions(PositionColumns):
    """A table of sites or users, with the point of each row.

    Attributes:
        points: (rows, 2). Latitude and longitude if `geographic`, or else x and y in metres.
        geographic: Whether the points are in degrees.
    """

    points: Floats
    geographic: bool

    @cached_property
    def naming(self) -> list[int]:
        """The columns that name the rows: the first way that tells them all apart, if any does."""
        distinct = _distinct(self.table, self.namings) if len(self.namings) > 1 else []
        return next(iter(distinct or self.namings), [])

    def names(self) -> list[str] | None:
        """Return a distinct name for each row, or None if no column names them."""
        if not self.naming:
            return None
        complaint = f"{{}}; {option(self.setting, 'name=A,B')} names rows by other columns"
        return told_apart(labels(self.table, self.naming), complaint)

    def facts(self, size: str, *more: str) -> list[str]:
        """List the facts for the line that says what was read. `size` is such as "3 sites"."""
        unit = "degrees" if self.geographic else "metres"
        facts = [self.table.source, f"{size} in {unit}", *more]
        if self.naming:
            facts.append(f"names from {'-'.join(self.table.titles(self.naming))}")
        for role, column in self.found.items():
            if role not in (*DEGREES, *METRES):
                facts.append(f"{role} from {self.table.title(column)}")
        return facts

    def left_out(self, also_used: Sequence[int] = ()) -> list[str]:
        """List the rows of totals, and the columns that have no role and are not `also_used`."""
        unused_axes = METRES if self.geographic else DEGREES
        used = {column for role, column in self.found.items() if role not in unused_axes}
        unused = set(self.table.filled) - used - {*self.naming, *also_used}
        return self.table.titles(sorted(unused)) + self.totals

    def summary(self, kept: Bools, noun: str, *more: str) -> str:
        """Compose the line that says what was read, where these are the `kept` rows of a file."""
        size = count(len(self.points), noun)
        if not kept.all():
            size += f" of {len(kept):,}"
        return what_was_read(self.file, self.facts(size, *more), self.left_out())

    def metres(self, origin: Floats) -> Floats:
        """Return the points in metres. Degrees are projected around `origin`."""
        return project(self.points, origin) if self.geographic else self.points

    def distances(self, origin: Floats, swapped: bool = False) -> Floats:
        """Return each point's metres from `origin`, if `swapped` with its coordinates exchanged."""
        points = self.points[:, ::-1] if swapped else self.points
        offsets = project(points, origin) if self.geographic else points - origin
        return np.array(np.hypot(offsets[:, 0], offsets[:, 1]))

    def middle(self) -> Floats:
        """Return the most central point. A 0, 0 is often a missing value, so it has no say."""
        points = self.points[self.points.any(axis=1)] if self.points.any() else self.points
        return np.array(points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()])

    def take(self, rows: Ints | Bools) -> "Positions":
        """Return some of the rows, chosen by index or by flag."""
        return replace(self, table=self.table.subset(rows), points=self.points[rows])

    def only(self, kept: Bools) -> "Positions":
        """Return the `kept` rows, named by a column that tells the whole file's rows apart."""
        namings = _distinct(self.table, [naming for naming in self.namings if len(naming) == 1])
        return replace(self.take(kept), namings=namings or self.namings)

    def check_strays(self, origin: Floats) -> None:
        """Refuse the first point that is too far from `origin` to belong with the others."""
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


def read_positions(
    columns: PositionColumns, geographic: bool, sites: Positions | None = None
) -> Positions:
    """Read the point of each row, in degrees if `geographic` and else in metres.

    For a file of users, `sites` shows which way round the coordinates of a POINT are.
    """
    axes = DEGREES if geographic else METRES
    if not columns.has(axes):
        raise InputError("sites and users must both be in metres, or both in degrees")
    pair = [columns.found[axis] for axis in axes]
    if pair[0] != pair[1]:
        points = columns.table.numbers(pair)
    else:
        points = columns.table.each(_wkt_point, pair[:1], complex).view(float)
        if geographic and not _has_latitude_first(columns, points, sites):
            points = points[:, ::-1]
    if not geographic:
        points = points * [_METRES_IN.get(columns.unit(axis), 1.0) for axis in axes]
    _check_range(columns, pair, points, geographic)
    known = {field.name: getattr(columns, field.name) for field in fields(columns)}
    return Positions(**known, points=points, geographic=geographic)


def _wkt_point(cell: str) -> complex:
    """Read POINT(x y) as x + iy. In degrees, the standard has the longitude as x."""
    point = WKT_POINT.fullmatch(cell)
    try:
        if point:
            return complex(float(point[1]), float(point[2]))
    except ValueError:
        pass
    raise InputError(f"{cell!r} is not a POINT(x y)")


def _has_latitude_first(columns: PositionColumns, written: Floats, sites: Positions | None) -> bool:
    """Tell whether POINTs start with the latitude: if picked so, or if only that is near a site."""
    if columns.is_latitude_first or sites is None or not np.isfinite(written).all():
        return columns.is_latitude_first
    middle = np.median(written, axis=0)
    if abs(middle[0]) > 90 or sites.distances(middle).min() > _STRAY_M:
        return False
    if sites.distances(middle[::-1]).min() <= _STRAY_M:
        return False
    doubt(
        "its points are read as POINT(latitude longitude), as only then are they near the sites; "
        f"to say so, set {_latitude_first_option(columns)}"
    )
    return True


def _latitude_first_option(columns: PositionColumns) -> str:
    return option_picking(columns.setting, lat_lon=pick_of(columns.table, [columns.found["lat"]]))


def _check_range(
    columns: PositionColumns, pair: list[int], points: Floats, geographic: bool
) -> None:
    """Refuse coordinates that cannot be in their unit. `pair` holds their two columns."""
    table = columns.table
    outside = ~(np.abs(points) <= ((90, 360) if geographic else 1e8))
    if outside.any():
        row, axis = np.argwhere(outside)[0].tolist()
        hint = ""
        if geographic and pair[0] == pair[1]:
            pick = pick_of(table, pair[:1])
            hint = f"; if it is in metres, set {option_picking(columns.setting, x=pick, y=pick)}"
            if not columns.is_latitude_first and (np.abs(points) <= (180, 90)).all():
                hint = f"; if its latitude comes first, set {_latitude_first_option(columns)}{hint}"
        elif geographic and axis == 0:
            hint = "; are latitude and longitude swapped?"
        value = f"{table.rows[row][pair[axis]]} {'degrees' if geographic else 'metres'}"
        raise table.error(row, pair[axis], f"{value} is out of range{hint}")
    if not geographic and 0 < np.ptp(points, axis=0).max() < 1 < np.abs(points).max() <= 180:
        raise table.error(0, pair[0], "these look like degrees; head them lon and lat")


def _distinct(table: Table, namings: list[list[int]]) -> list[list[int]]:
    """Keep the `namings` that give every row a whole name of its own."""

    def is_distinct(naming: list[int]) -> bool:
        names = set(zip(*map(table.column, naming), strict=True))
        return len(names) == len(table.rows) and all(map(all, names))

    return list(filter(is_distinct, namings))
