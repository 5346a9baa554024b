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
    site_table = _read(sites, sheet, encoding, decimal)
    user_table = None if user_positions is None else _read(user_positions, sheet, encoding, decimal)
    geographic = has_degrees(site_table) and (user_table is None or has_degrees(user_table))
    with naming(sites):
        all_sites = read_places(site_table, geographic, headings.STATION_NAMES)
    origin = all_sites.middle() if centre is None else _checked_centre(centre, geographic)
    kept_sites = _inside(sites, all_sites, origin, radius_m)
    stations = all_sites.only(kept_sites)
    with naming(sites):
        check_size(len(stations.points), 1)
        fields: dict[str, Any] = {
            "station_positions": stations.metres(origin),
            "station_names": stations.names,
            "is_macro": site_columns.tiers(stations.table, default_macro),
            "power_dbm": site_columns.powers_dbm(stations.table),
        }
        if user_positions is None or user_table is None:
            site_columns.access_lists(all_sites, None)  # refuses lists, which have nobody to name
            if radius_m is not None:
                fields["disc"] = (*((0.0, 0.0) if geographic else origin), radius_m)
            return Layout(**fields)

    with naming(user_positions):
        all_users = read_places(user_table, geographic, headings.USER_NAMES)
        user_lists = site_columns.access_lists(all_users, all_sites)
    with naming(sites):
        site_lists = site_columns.access_lists(all_sites, all_users)
    kept_users = _inside(user_positions, all_users, origin, radius_m)
    users = all_users.only(kept_users)
    with naming(user_positions):
        check_size(len(stations.points), len(users.points))
        fields |= {"user_positions": users.metres(origin), "user_names": users.names}
        fields["packet_bits"] = site_columns.packet_bits(users.table)
        if site_lists or user_lists:
            # A user's list names the small cells that it may use; macro cells serve everyone.
            allowed = (
                site_columns.permitted(user_lists, kept_users, kept_sites) | fields["is_macro"]
            )
            allowed &= site_columns.permitted(site_lists, kept_sites, kept_users).T
            fields["access_lists"] = [np.flatnonzero(listed) for listed in allowed.T]
        return Layout(**fields)


def _read(file: File, sheet: str | None, encoding: str | None, decimal: str | None) -> Table:
    with naming(file) as path:
        if is_workbook(path):
            return with_header(table_of_workbook(path, sheet, decimal))
        return with_header(table_of_text(read_text(path, encoding), decimal))


def _checked_centre(centre: tuple[float, float], geographic: bool) -> Floats:
    if np.shape(centre) != (2,):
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
