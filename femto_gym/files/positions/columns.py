"""What each column of a table of places is. `columns=` decides, and else the headings do.

A new kind of column is a role here, a function in `details`, and a field in `district`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from femto_gym.checks import InputError
from femto_gym.files.messages import File, option
from femto_gym.files.tables import headings
from femto_gym.files.tables.choice import Choice, checked_choice, chosen_columns, is_header
from femto_gym.files.tables.headings import key
from femto_gym.files.tables.labels import without_totals
from femto_gym.files.tables.table import Table


@dataclass(frozen=True)
class Role:
    """Its headings are each stem with each unit after it. The unit "" is the default."""

    stems: tuple[str, ...]
    units: tuple[str, ...] = ("",)

    @property
    def headings(self) -> dict[str, str]:
        """Each with its unit. Earlier ones win."""
        return {stem + unit: unit for unit in self.units for stem in self.stems}

    def unit_of(self, heading: str) -> str:
        words = re.findall(r"[a-z]+", headings.spaced(heading))
        written = (word for word in reversed(words) if word in self.units)
        return self.headings.get(key(heading)) or next(written, "")


_METRES = ("", "m", "km", "ft")
_POSITION = {
    "lat": Role(headings.LATITUDE),
    "lon": Role(headings.LONGITUDE),
    "x": Role(headings.X, _METRES),
    "y": Role(headings.Y, _METRES),
}
_ACCESS = Role(
    ("accesslist", "access", "allowed", "allowedusers", "allowedsites", "allowedstations")
)
_ANGLES = ("", "deg", "degrees", "rad", "radians")
TILT_PARTS = ("electrical_tilt", "mechanical_tilt")
_POWER_UNITS = ("dbm", "", "w", "mw", "dbw", "watts", "watt", "milliwatts", "kw")
SITE_ROLES = _POSITION | {
    "name": Role((*headings.STATION_NAMES, *headings.ANY_NAMES)),
    "tier": Role(("tier", "celltype", "type")),
    "power": Role(("power", "txpower", "transmitpower"), _POWER_UNITS),
    "access": _ACCESS,
    "azimuth": Role(("azimuth", "antennaazimuth", "bearing"), _ANGLES),
    "beamwidth": Role(("beamwidth", "horizontalbeamwidth", "hbw"), _ANGLES),
    "tilt": Role(("totaltilt", "tilt", "downtilt", "antennatilt"), _ANGLES),
    "electrical_tilt": Role(("electricaltilt", "electricaldowntilt", "etilt"), _ANGLES),
    "mechanical_tilt": Role(("mechanicaltilt", "mechanicaldowntilt", "mtilt"), _ANGLES),
    "height": Role(("antennaheight", "height"), ("", "m", "ft", "feet")),
}
USER_ROLES = _POSITION | {
    "name": Role((*headings.USER_NAMES, *headings.ANY_NAMES)),
    "packet": Role(("packet", "packetsize"), ("bits", "bytes", "")),
    "access": _ACCESS,
}
_MOVERS = (*headings.USERS, *headings.USER_KINDS, *headings.MOVERS)
PATH_ROLES = USER_ROLES | {"name": Role((*_MOVERS, *headings.ANY_NAMES))}
IS_MACRO = {"macro": True, "mbs": True} | dict.fromkeys(
    ("femto", "fbs", "pico", "micro", "small"), False
)
DEGREES, METRES = ("lat", "lon"), ("x", "y")
WKT_POINT = re.compile(r"(?:SRID=\d+;)?POINT\s*Z?M?\s*\(\s*(\S+)\s+([^\s)]+)[^)]*\)", re.IGNORECASE)
_RADIOS = {"gsm", "umts", "lte", "nr", "cdma"}
_NO_POSITIONS = (
    "no header names the columns x and y (in metres), or latitude and longitude; name them "
    f"in {option('columns', 'x=HEADING y=HEADING')}, or for users in {option('user_columns')}"
)


@dataclass(frozen=True)
class PositionColumns:
    """A table with the column of each role that it has. `namings` are ways to name its rows."""

    file: File
    table: Table
    roles: Mapping[str, Role]
    found: dict[str, int]
    namings: list[list[int]]
    totals: list[str]  # rows that were left out

    def has(self, axes: tuple[str, str]) -> bool:
        return all(axis in self.found for axis in axes)

    def unit(self, role: str) -> str:
        return self.roles[role].unit_of(self.table.title(self.found[role]))


def decide(
    file: File, table: Table, roles: Mapping[str, Role], choice: Choice | None
) -> PositionColumns:
    choice = checked_choice(choice, roles)
    if choice.keys() & DEGREES and choice.keys() & METRES:
        raise InputError("columns takes lat and lon, or x and y, but not both")
    table = table if table.header else _with_header(table, choice)
    table, totals = without_totals(table, [0], anywhere=False)
    chosen = chosen_columns(table, choice)
    found = {role: picks[0] for role, picks in chosen.items() if role != "name"}
    for name in (name for name in found if len(chosen[name]) > 1):
        raise InputError(f"{name} takes one column, not {', '.join(table.titles(chosen[name]))}")
    taken = {column for picks in chosen.values() for column in picks}
    table.check_even(taken)
    overruled = METRES if choice.keys() & DEGREES else DEGREES if choice.keys() & METRES else ()
    points = (c for row in table.top for c, cell in enumerate(row) if WKT_POINT.fullmatch(cell))
    point = next(points, None)
    if point is not None and table.row_noun == "feature" and not overruled:
        found |= dict.fromkeys(DEGREES, point)  # GeoJSON's geometry, whatever its properties say
    for name, role in roles.items():
        if name not in (*found, *overruled, "name"):
            column = table.find(role.headings)
            if column is not None and column not in taken and not _is_other_type(table, column):
                found[name] = column
    if "tilt" in found:  # the whole tilt or its parts: those that were picked, or else the whole
        picked_part = "tilt" not in chosen and not chosen.keys().isdisjoint(TILT_PARTS)
        unused = {"tilt"} if picked_part else {*TILT_PARTS} - chosen.keys()
        found = {role: column for role, column in found.items() if role not in unused}
    if not (found.keys() >= {*DEGREES} or found.keys() >= {*METRES}):
        if point is None or overruled:
            raise InputError(_NO_POSITIONS)
        found |= dict.fromkeys(DEGREES, point)
    return PositionColumns(
        file, table, roles, found, _namings(table, roles["name"], chosen, taken), totals
    )


def _with_header(table: Table, choice: Choice) -> Table:
    first = (top := table.top)[0]
    if len(first) == len(headings.OPENCELLID) and key(first[0]) in _RADIOS:
        return replace(table, header=headings.OPENCELLID)  # its country exports have no header
    for row, cells in enumerate(top):
        keys = set(map(key, cells))
        axes = {axis for axis, role in _POSITION.items() if keys & role.headings.keys()}
        if axes >= {*DEGREES} or axes >= {*METRES} or is_header(cells, choice):
            return table.below(row)
        if any(map(WKT_POINT.fullmatch, cells)):  # its header is the first row as full as this
            full = [r for r in range(row) if sum(map(bool, top[r])) >= sum(map(bool, cells))]
            return table.below(full[0]) if full else table
    if not choice.keys() & _POSITION:
        raise InputError(_NO_POSITIONS)
    return table.below(0) if all(map(table.is_text, filter(None, first))) else table


def _is_other_type(table: Table, column: int) -> bool:
    """A "type" with no tier in it is that of something else, such as the mast."""
    words = (key(cell).removesuffix("cell") for cell in set(table.column(column)))
    return table.keys[column] == "type" and IS_MACRO.keys().isdisjoint(words)


def _namings(
    table: Table, role: Role, chosen: dict[str, list[int]], taken: set[int]
) -> list[list[int]]:
    if "name" in chosen:
        return [chosen["name"]]
    # In OpenCellID, a cell's number is unique only within its operator's area.
    identity = [c for h in headings.OPENCELLID[:5] if (c := table.find([h])) is not None]
    if len(identity) == 5:
        return [identity]
    named = [c for h in role.headings if (c := table.find([h])) is not None and c not in taken]
    namings = [[column] for column in named if any(table.column(column))]
    return [*namings, identity] if table.find(["cell"]) is not None and namings else namings
