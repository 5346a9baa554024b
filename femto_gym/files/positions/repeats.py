"""Rows of a file of sites that stand for one mast, as those of a log of requests do."""

import re
from dataclasses import replace

import numpy as np

from femto_gym.files.messages import count, doubt, listing, option, option_picking
from femto_gym.files.positions.columns import DEGREES, METRES
from femto_gym.files.positions.points import Positions
from femto_gym.files.tables import headings
from femto_gym.files.tables.choice import pick_of
from femto_gym.files.tables.stamps import recurs_over_time

_TIME_HEADING = re.compile(
    r"(time(stamp|slot|step)?|date|start|arrival)(utc|[mun]?s|sec(ond)?s?)?$"
    r"|^(t|ts|hour|day|epoch|interval|period|createdat)$"
)
_USUAL_SECTORS, _MOST_SECTORS = 3, 6


def without_repeated_sites(sites: Positions) -> Positions:
    """Merge the rows of a log that give one site, and warn of repeats in any other file.

    Rows give one site if they agree in position, in every detail of a station, and in name. A
    column headed "id" may number a log's rows, so it counts as a name only in a short file.
    """
    table = sites.table
    row_ids = [naming for naming in sites.namings if _is_plain_id(sites, naming)]
    namings = [naming for naming in sites.namings if naming not in row_ids]
    details = [column for role, column in sites.found.items() if role not in (*DEGREES, *METRES)]
    telling = details + [column for naming in namings for column in naming]
    first_rows: dict[tuple[object, ...], int] = {}
    for row, site in enumerate(zip(*sites.points.T, *map(table.column, telling), strict=True)):
        first_rows.setdefault(site, row)
    n_rows, n_sites = len(table.rows), len(first_rows)

    times = [c for c in table.filled if _TIME_HEADING.search(table.keys[c])]
    if n_rows <= (_MOST_SECTORS * n_sites if row_ids else n_sites):
        user = table.find(headings.USERS)
        if user is not None and recurs_over_time(table, [user]):
            doubt("it holds users' positions over time, and each row is read as a site")
        elif times and not sites.is_name_picked:
            _warn_if_only_names_differ(sites, details, times)
        return sites
    repeated = f"its {n_rows:,} rows hold only {count(n_sites, 'different site')}"
    if times and not sites.is_name_picked:
        doubt(
            f"it seems to be a log over {listing(table.titles(times))}, as {repeated}, so each is "
            f"read once; to make each row a station, name them in {option('columns', 'name=A,B')}"
        )
        return replace(sites, namings=namings).take(np.array(list(first_rows.values())))
    if not namings:  # repeated names bring a warning of their own
        doubt(
            f"{repeated}, and each row is read as a station that interferes with the others; "
            "remove the repeats, or give each row a name or an azimuth of its own"
        )
    return sites


def _warn_if_only_names_differ(sites: Positions, details: list[int], times: list[int]) -> None:
    """Warn of more rows for each mast than it has sectors, as the names may be of requests."""
    table = sites.table
    n_masts = len(set(zip(*sites.points.T, *map(table.column, details), strict=True)))
    if len(table.rows) > _USUAL_SECTORS * n_masts:
        pick = option_picking("columns", name=pick_of(table, sites.naming))
        doubt(
            f"its {len(table.rows):,} rows stand at only {count(n_masts, 'position')}, and each is "
            f"read as a station; if it is a log over {listing(table.titles(times))}, remove the "
            f"column of names, and if not, set {pick}"
        )


def _is_plain_id(sites: Positions, naming: list[int]) -> bool:
    return not sites.is_name_picked and [sites.table.keys[column] for column in naming] == ["id"]
