"""A Layout from a file of sites, and perhaps one of users."""

from collections.abc import Mapping, Sequence

from femto_gym.checks import InputError
from femto_gym.files import formats
from femto_gym.files.messages import LOG, File, about, doubt
from femto_gym.files.positions.columns import (
    DEGREES,
    PATH_ROLES,
    SITE_ROLES,
    USER_ROLES,
    PositionColumns,
    Role,
    assign_roles,
)
from femto_gym.files.positions.district import District, in_district
from femto_gym.files.positions.points import Positions, read_positions
from femto_gym.files.positions.repeats import without_repeated_sites
from femto_gym.files.tables.choice import Choice
from femto_gym.files.tables.stamps import recurs_over_time
from femto_gym.files.tables.table import Table
from femto_gym.files.traces.sumo import converted_if_sumo_csv
from femto_gym.layout import Layout, Point


def load_layout(
    sites: File,
    user_positions: File | None = None,
    *,
    centre: tuple[float, float] | None = None,
    radius_m: float | None = None,
    tier: str = "femto",
    columns: Choice | None = None,
    user_columns: Choice | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Layout:
    """Read the positions of sites and users, for `Scenario.preset("paper", layout=...)`.

    docs/files.md lists the columns that a file may have.

    Args:
        sites: A CSV, xlsx or GeoJSON file with a row for each station.
        user_positions: A file with a row for each user. Without it, a scenario draws the users.
        centre: The middle of a district to keep, as (latitude, longitude) or (x, y) like the file.
        radius_m: The radius of that district.
        tier: "femto" or "macro", for the sites whose tier no column gives.
        columns: Roles for the sites' columns, where the headings do not tell, as in
            {"lat": "north", "lon": "east"}.
        user_columns: Roles for the columns of the users' file.
        sheet: The sheet of a workbook.
        encoding: The code page of text that is not Unicode.
        decimal: The decimal mark, where the file leaves it in doubt.

    Raises:
        InputError: If a file cannot be read or is ambiguous, or a position is implausible.
    """
    opening = {"sheet": sheet, "encoding": encoding, "decimal": decimal}
    files = SiteFiles(sites, user_positions, columns, user_columns, **opening)
    if files.over_time:
        with about(user_positions or sites):
            doubt("it holds positions over time, and each row is read as a user; see load_paths")
    layout, summaries = files.read(centre, radius_m, tier)
    for summary in summaries:
        LOG.info(summary)
    return layout


class SiteFiles:
    """A file of sites, and perhaps one of users, that have been read and can give any district.

    The arguments are `load_layout`'s own. `opening` holds `sheet`, `encoding` and `decimal`, which
    apply to both files.

    Attributes:
        over_time: Whether the users' rows seem to be moments of fewer users.
    """

    def __init__(
        self,
        sites: File,
        user_positions: File | None = None,
        columns: Choice | None = None,
        user_columns: Choice | None = None,
        **opening: str | None,
    ) -> None:
        self.users: Positions | None = None
        self.over_time = False
        if user_positions is None:
            if user_columns is not None:
                raise InputError("user_columns needs a file of user positions")
            self.sites, _ = open_positions(sites, columns, [], opening)
            return
        self.sites, (of_users,) = open_positions(
            sites, columns, [(user_positions, USER_ROLES, user_columns)], opening
        )
        with about(user_positions):
            self.users = read_positions(of_users, self.sites.geographic, self.sites)
        self.over_time = not of_users.is_name_picked and _has_users_over_time(of_users.table)

    def read(
        self, centre: Point | None = None, radius_m: float | None = None, tier: str = "femto"
    ) -> tuple[Layout, list[str]]:
        """Return a district's layout, and for each file the line that says what was read."""
        district = District(self.sites, centre, radius_m, tier)
        if self.users is None:
            return district.without_users(), [district.summary]
        with about(self.users.file):
            present = in_district(self.users, district.origin, radius_m)
        summaries = [district.summary, self.users.only(present).summary(present, "user")]
        return district.with_users(self.users, present), summaries


def open_positions(
    sites: File,
    columns: Choice | None,
    others: Sequence[tuple[File, Mapping[str, Role], Choice | None]],
    opening: Mapping[str, str | None],
) -> tuple[Positions, list[PositionColumns]]:
    """Read a file of sites, and give roles to the columns of the files that go with it.

    Args:
        sites: The file of sites.
        columns: The picks for the sites' columns.
        others: Each other file, with the roles that it may have and the picks for its columns.
        opening: The `sheet`, `encoding` and `decimal` for all files.

    Returns:
        The sites, in degrees if every file has those, and the columns of each of `others`.
    """
    files, assigned = [], []
    for path, roles, choice in [(sites, SITE_ROLES, columns), *others]:
        with about(path) as location:
            file = formats.open_file(location, opening.get("encoding"))
            if file.kind not in (formats.TEXT, formats.WORKBOOK, *formats.POSITION_KINDS):
                raise InputError(f"positions are read from CSV, xlsx or GeoJSON, not {file.kind}")
            table = file.table(opening.get("sheet"), opening.get("decimal"))
            if roles is not PATH_ROLES and table.source:
                raise InputError(f"{file.kind} holds positions over time, so give it as paths")
            if roles is PATH_ROLES and not (choice or table.header):
                table = converted_if_sumo_csv(table)
            files.append(file)
            assigned.append(assign_roles(path, table, roles, choice))
    with about(sites):
        formats.check_opening_options(files, opening)
        geographic = all(each.has(DEGREES) for each in assigned)
        return without_repeated_sites(read_positions(assigned[0], geographic)), assigned[1:]


def _has_users_over_time(table: Table) -> bool:
    for heading in PATH_ROLES["name"].headings:
        if heading in table.keys and all(table.column(table.keys.index(heading))):
            return recurs_over_time(table, [table.keys.index(heading)])
    return False
