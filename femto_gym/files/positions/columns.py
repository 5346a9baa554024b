"""What each column of a table of positions is. `columns=` decides, and else the headings do.

A new kind of column is a role here, a function in `details`, and a field in `district`.
"""

import re
from collections.abc import Collection, Mapping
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
    """What a column may hold. Its headings are each of `stems` with each of `units` after it.

    The unit "" is the default. A role with no stems can only be picked.
    """

    stems: tuple[str, ...]
    units: tuple[str, ...] = ("",)

    @property
    def headings(self) -> dict[str, str]:
        """The role's headings, each with its unit. Earlier ones win."""
        return {stem + unit: unit for unit in self.units for stem in self.stems}

    def unit_of(self, heading: str) -> str:
        """Return the unit that a heading states, or "" if it states none."""
        words = re.findall(r"[a-z]+", headings.spaced(heading))
        written = (word for word in reversed(words) if word in self.units)
        return self.headings.get(key(heading)) or next(written, "")


_LENGTHS = ("", "m", "km", "ft")
_POSITION = {
    "lat": Role(headings.LATITUDE),
    "lon": Role(headings.LONGITUDE),
    "x": Role(headings.X, _LENGTHS),
    "y": Role(headings.Y, _LENGTHS),
    "lat_lon": Role(()),  # a POINT whose latitude comes first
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
    """A table of positions whose columns have been given their roles.

    Attributes:
        file: The file's path, for messages.
        table: The rows under the header.
        roles: The roles that such a file may have.
        found: The column of each role that this file has, apart from the name.
        namings: The ways to name the rows, each a list of columns, with the best first.
        totals: The rows of totals that were left out.
        is_name_picked: Whether the user chose the columns of the name.
        is_latitude_first: Whether a POINT is (latitude longitude), against the standard.
    """

    file: File
    table: Table
    roles: Mapping[str, Role]
    found: dict[str, int]
    namings: list[list[int]]
    totals: list[str]
    is_name_picked: bool
    is_latitude_first: bool

    @property
    def setting(self) -> str:
        """The name of the option that picks this file's columns."""
        return "columns" if self.roles is SITE_ROLES else "user_columns"

    def has(self, axes: tuple[str, str]) -> bool:
        """Tell whether the file has both of `axes`, which are DEGREES or METRES."""
        return all(axis in self.found for axis in axes)

    def unit(self, role: str) -> str:
        """Return the unit that the heading of a role's column states, or ""."""
        return self.roles[role].unit_of(self.table.title(self.found[role]))


def assign_roles(
    file: File, table: Table, roles: Mapping[str, Role], choice: Choice | None
) -> PositionColumns:
    """Find a table's header, and the column of each of `roles`, by `choice` or else by heading."""
    choice = dict(checked_choice(choice, roles))
    is_latitude_first = "lat_lon" in choice
    if is_latitude_first:
        if choice.keys() & {*DEGREES, *METRES}:
            raise InputError("lat_lon gives the whole position, so pick no lat, lon, x or y")
        choice |= dict.fromkeys(DEGREES, choice.pop("lat_lon"))
    if choice.keys() & DEGREES and choice.keys() & METRES:
        raise InputError("columns takes lat and lon, or x and y, but not both")
    if not table.header:
        table = _with_header(table, choice)
    table, totals = without_totals(table, [0], anywhere=False)

    chosen = chosen_columns(table, choice)
    for role, picks in chosen.items():
        if role != "name" and len(picks) > 1:
            raise InputError(f"{role} takes one column, not {', '.join(table.titles(picks))}")
    taken = {column for picks in chosen.values() for column in picks}
    table.check_even(taken)
    return PositionColumns(
        file=file,
        table=table,
        roles=roles,
        found=_columns_by_role(table, roles, chosen, taken),
        namings=_namings(table, roles["name"], chosen, taken),
        totals=totals,
        is_name_picked="name" in chosen,
        is_latitude_first=is_latitude_first,
    )


def _columns_by_role(
    table: Table, roles: Mapping[str, Role], chosen: dict[str, list[int]], taken: set[int]
) -> dict[str, int]:
    found = {role: picks[0] for role, picks in chosen.items() if role != "name"}
    overruled: tuple[str, ...] = ()
    if chosen.keys() & DEGREES:
        overruled = METRES
    elif chosen.keys() & METRES:
        overruled = DEGREES
    points = (c for row in table.top for c, cell in enumerate(row) if WKT_POINT.fullmatch(cell))
    point = next(points, None)
    if point is not None and table.row_noun == "feature" and not overruled:
        found |= dict.fromkeys(DEGREES, point)  # GeoJSON's geometry, whatever its properties say
    for name, role in roles.items():
        if name not in (*found, *overruled, "name"):
            column = table.find(role.headings)
            if column is not None and column not in taken and not _is_other_type(table, column):
                found[name] = column
    found = _with_one_kind_of_tilt(found, chosen)
    if not (found.keys() >= {*DEGREES} or found.keys() >= {*METRES}):
        if point is None or overruled:
            raise InputError(_NO_POSITIONS)
        found |= dict.fromkeys(DEGREES, point)
    return found


def _with_one_kind_of_tilt(found: dict[str, int], picked: Collection[str]) -> dict[str, int]:
    """Keep the whole tilt or its parts: whichever was picked, or else the whole."""
    if "tilt" not in found:
        return found
    if "tilt" not in picked and any(part in picked for part in TILT_PARTS):
        unused = ["tilt"]
    else:
        unused = [part for part in TILT_PARTS if part not in picked]
    return {role: column for role, column in found.items() if role not in unused}


def _with_header(table: Table, choice: Choice) -> Table:
    top = table.top
    first = top[0]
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
    """Tell whether a column is headed "type" but has no tier in it, as a mast's type has none."""
    words = (key(cell).removesuffix("cell") for cell in set(table.column(column)))
    return table.keys[column] == "type" and IS_MACRO.keys().isdisjoint(words)


def _namings(
    table: Table, role: Role, chosen: dict[str, list[int]], taken: set[int]
) -> list[list[int]]:
    if "name" in chosen:
        return [chosen["name"]]
    # In OpenCellID, a cell's number is unique only within its operator's area.
    identity = _columns_headed(table, headings.OPENCELLID[:5])
    if len(identity) == 5:
        return [identity]
    named = [column for column in _columns_headed(table, role.headings) if column not in taken]
    namings = [[column] for column in named if any(table.column(column))]
    if namings and table.find(["cell"]) is not None:
        namings.append(identity)
    return namings


def _columns_headed(table: Table, keys: Collection[str]) -> list[int]:
    columns = (table.find([heading]) for heading in keys)
    return [column for column in columns if column is not None]
