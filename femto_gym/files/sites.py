"""A Layout from a file of sites, and perhaps one of users."""

from collections.abc import Mapping, Sequence

from femto_gym.checks import InputError
from femto_gym.files import formats
from femto_gym.files.messages import LOG, File, about, doubt
from femto_gym.files.positions import columns as roles
from femto_gym.files.positions.district import District, inside
from femto_gym.files.positions.points import Positions, read_positions
from femto_gym.files.tables.choice import Choice
from femto_gym.files.tables.stamps import recurs_over_time
from femto_gym.files.traces.recorded import sumo_csv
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
    """Read positions for `Scenario.preset("paper", layout=...)`. docs/files.md lists the columns.

    `centre`, as (latitude, longitude) or (x, y) like the file, and `radius_m` cut out a district.
    `tier` is that of the sites for which no column tells. `columns` and `user_columns` give roles
    to columns whose headings do not, as in {"lat": "north", "lon": "east"}.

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
    """The sites and perhaps the users, which have been read and can give any district's Layout.

    `opening` holds `sheet`, `encoding` and `decimal`, which are for both files. `over_time` says
    that the users' rows seem to be moments of fewer users.
    """

    def __init__(
        self,
        sites: File,
        user_positions: File | None = None,
        columns: Choice | None = None,
        user_columns: Choice | None = None,
        **opening: str | None,
    ) -> None:
        if user_positions is None and user_columns is not None:
            raise InputError("user_columns needs a file of user positions")
        others = (
            [] if user_positions is None else [(user_positions, roles.USER_ROLES, user_columns)]
        )
        self.sites, tables = open_positions([(sites, roles.SITE_ROLES, columns), *others], opening)
        self.users, self.over_time = None, False
        for users in tables:
            with about(users.file):
                self.users = read_positions(users, self.sites.geographic)
            keys, table = users.table.keys, users.table
            named = [keys.index(h) for h in roles.PATH_ROLES["name"].headings if h in keys]
            named = [column for column in named if all(table.column(column))][:1]
            if named and "name" not in (user_columns or {}):
                self.over_time = recurs_over_time(table, named)

    def read(
        self, centre: Point | None = None, radius_m: float | None = None, tier: str = "femto"
    ) -> tuple[Layout, list[str]]:
        """The layout, and for each file the line that says what was read."""
        district, users = District(self.sites, centre, radius_m, tier), self.users
        if users is None:
            return district.alone(), [district.summary]
        with about(users.file):
            present = inside(users, district.origin, radius_m)
        summaries = [district.summary, users.only(present).summary(present, "user")]
        return district.with_users(users, present), summaries


def open_positions(
    wanted: Sequence[tuple[File, Mapping[str, roles.Role], Choice | None]],
    opening: Mapping[str, str | None],
) -> tuple[Positions, list[roles.PositionColumns]]:
    """From files with their roles and picks: the first one's places, and the others' columns."""
    files, decided = [], []
    for path, wants, choice in wanted:
        with about(path) as location:
            files.append(file := formats.open_file(location, opening.get("encoding")))
            if file.kind not in (formats.TEXT, formats.WORKBOOK, *formats.POSITION_KINDS):
                raise InputError(f"positions are read from CSV, xlsx or GeoJSON, not {file.kind}")
            table = file.table(opening.get("sheet"), opening.get("decimal"))
            if wants is not roles.PATH_ROLES and table.source:
                raise InputError(f"{file.kind} holds positions over time, so give it as paths")
            is_open = wants is roles.PATH_ROLES and not (choice or table.header)
            decided.append(roles.decide(path, sumo_csv(table) if is_open else table, wants, choice))
    with about(decided[0].file):
        formats.check_opening_options(files, opening)
        geographic = all(each.has(roles.DEGREES) for each in decided)
        return read_positions(decided[0], geographic), decided[1:]
