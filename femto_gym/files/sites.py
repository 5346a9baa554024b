"""A Layout from a file of sites, and perhaps one of users."""

import warnings
from os import PathLike
from typing import Any

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.checks import InputError, check_size, one_of, real_number
from femto_gym.files import headings, site_columns
from femto_gym.files.places import FARTHEST_M, Places, has_degrees, read_places, with_header
from femto_gym.files.table import Table, is_workbook, table_of_text, table_of_workbook
from femto_gym.files.text import naming, read_text
from femto_gym.layout import Layout

File = str | PathLike[str]


def load_layout(
    sites: File,
    user_positions: File | None = None,
    *,
    centre: tuple[float, float] | None = None,
    radius_m: float | None = None,
    tier: str = "femto",
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Layout:
    """Read positions for `Scenario.preset("paper", layout=...)`. docs/files.md lists the columns.

    `centre`, as (latitude, longitude) or (x, y) like the file, and `radius_m` cut out a district.
    `tier` is that of the sites for which no column tells.
    """
    default_macro = one_of("tier", tier, ("femto", "macro")) == "macro"
    if (centre is None) != (radius_m is None):
        raise InputError("a district needs both a centre and a radius")
    files = [sites] if user_positions is None else [sites, user_positions]
    tables = [_read(file, sheet, encoding, decimal) for file in files]
    geographic = all(map(has_degrees, tables))
    places = []
    for file, table, names in zip(files, tables, (headings.STATION_NAMES, headings.USER_NAMES)):  # noqa: B905
        with naming(file):
            places.append(read_places(table, geographic, names))
    origin = places[0].middle() if centre is None else _checked_centre(centre, geographic)
    kept = [_inside(file, each, origin, radius_m) for file, each in zip(files, places, strict=True)]
    check_size(int(kept[0].sum()), int(kept[1].sum()) if user_positions else 1)

    stations = places[0].only(kept[0])
    with naming(sites):
        fields: dict[str, Any] = {
            "station_positions": stations.metres(origin),
            "station_names": stations.names,
            "is_macro": site_columns.tiers(stations.table, default_macro),
            "power_dbm": site_columns.powers_dbm(stations.table),
        }
        site_lists = site_columns.access_lists(places[0], places[1] if user_positions else None)
    if user_positions is None:
        disc = radius_m and (*((0.0, 0.0) if geographic else origin.tolist()), radius_m)
        return Layout(**fields, disc=disc or None)  # type: ignore[arg-type]

    users = places[1].only(kept[1])
    with naming(user_positions):
        fields["packet_bits"] = site_columns.packet_bits(users.table)
        user_lists = site_columns.access_lists(places[1], places[0])
        if site_lists or user_lists:
            # A user's list names the small cells that it may use; macro cells serve everyone.
            allowed = site_columns.permitted(user_lists, kept[1], kept[0]) | fields["is_macro"]
            allowed &= site_columns.permitted(site_lists, kept[0], kept[1]).T
            fields["access_lists"] = [np.flatnonzero(listed) for listed in allowed.T]
        return Layout(**fields, user_positions=users.metres(origin), user_names=users.names)  # type: ignore[arg-type]


def _read(file: File, sheet: str | None, encoding: str | None, decimal: str | None) -> Table:
    with naming(file) as path:
        if is_workbook(path):
            return with_header(table_of_workbook(path, sheet, decimal))
        return with_header(table_of_text(read_text(path, encoding), decimal))


def _checked_centre(centre: tuple[float, float], geographic: bool) -> Floats:
    if len(centre) != 2:
        raise InputError("centre must be two numbers")
    axes = {"latitude": 90, "longitude": 360} if geographic else {"x": 1e8, "y": 1e8}
    pairs = zip(axes.items(), centre, strict=True)
    return np.array([real_number(f"the centre's {a}", v, -top, top) for (a, top), v in pairs])


def _inside(file: File, places: Places, origin: Floats, radius_m: float | None) -> Bools:
    with naming(file):
        if radius_m is None:
            if stray := places.stray(origin):
                raise stray
            return np.ones(len(places.points), dtype=bool)
        distances = places.distances(origin)
        inside = distances <= real_number("the radius", radius_m, 1e-3, FARTHEST_M)
        if not inside.any():
            swapped = places.distances(origin, swapped=True).min() <= radius_m
            hint = (
                "are its coordinates swapped?"
                if swapped
                else f"{distances.min():,.0f} m is nearest"
            )
            raise InputError(f"nothing is within {radius_m:,.0f} m of the centre; {hint}")
    suspect = ~inside & (~places.points.any(axis=1) | (places.distances(origin, True) <= radius_m))
    if places.geographic and suspect.any():
        line = places.table.lines[suspect.argmax()]
        message = f"{file}: row {line} is at 0, 0 or has its coordinates swapped, and is left out"
        warnings.warn(message, stacklevel=1)
    return inside
