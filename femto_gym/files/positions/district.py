"""A layout of the sites and users within a disc, or of all of them if they belong together."""

from typing import Any

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.checks import InputError, check_size, one_of, real_number
from femto_gym.files.messages import about, count, doubt
from femto_gym.files.positions import details
from femto_gym.files.positions.points import FARTHEST_M, Positions
from femto_gym.layout import Layout, Point


class District:
    """The sites within a disc, or else all of them.

    Attributes:
        origin: The point that degrees are projected around, in the file's own coordinates.
        summary: The line that says what was read of the sites.
    """

    def __init__(self, sites: Positions, centre: Point | None, radius_m: float | None, tier: str):
        default_macro = one_of("tier", tier, ("femto", "macro")) == "macro"
        if (centre is None) != (radius_m is None):
            raise InputError("a district needs both a centre and a radius")
        self._sites, self._radius_m = sites, radius_m
        self.origin = sites.middle() if centre is None else _checked(centre, sites.geographic)
        with about(sites.file):
            self._kept = in_district(sites, self.origin, radius_m)
            stations = sites.only(self._kept)
            check_size(len(stations.points), 1)
            self._fields: dict[str, Any] = {
                "station_positions": stations.metres(self.origin),
                "station_names": stations.names(),
                "is_macro": details.tiers(stations, default_macro),
                "power_dbm": details.optional_numbers(stations, "power", -100, 100),
                **details.masts(stations),
            }
        macros = count(sum(self._fields["is_macro"]), "macro")
        self.summary = stations.summary(self._kept, "site", macros)

    def without_users(self) -> Layout:
        """Return the layout of the sites alone, over which a scenario draws its users."""
        with about(self._sites.file):
            details.access_lists(self._sites, None)  # refuses lists, which have nobody to name
            if self._radius_m is None:
                return Layout(**self._fields)
            x, y = (0.0, 0.0) if self._sites.geographic else self.origin
            return Layout(**self._fields, disc=(x, y, self._radius_m))

    def with_users(self, everyone: Positions, present: Bools) -> Layout:
        """Return the layout of the sites and of those rows of `everyone` that are `present`."""
        kept, users = self._kept, everyone.only(present)
        with about(self._sites.file):
            site_lists = details.access_lists(self._sites, everyone)
        with about(everyone.file):
            check_size(int(kept.sum()), len(users.points))
            fields: dict[str, Any] = self._fields | {
                "user_positions": users.metres(self.origin),
                "user_names": users.names(),
                "packet_bits": details.optional_numbers(users, "packet", 1, 1e15),
            }
            user_lists = details.access_lists(everyone, self._sites)
            if site_lists or user_lists:
                # A user's list names the small cells that it may use; macro cells serve everyone.
                allowed = details.permitted(user_lists, present, kept) | fields["is_macro"]
                allowed &= details.permitted(site_lists, kept, present).T
                fields["access_lists"] = [np.flatnonzero(listed) for listed in allowed.T]
            return Layout(**fields)


def in_district(positions: Positions, origin: Floats, radius_m: float | None) -> Bools:
    """Flag the points within `radius_m` of `origin`. With no radius, only refuse strays."""
    if radius_m is None:
        positions.check_strays(origin)
        return np.ones(len(positions.points), dtype=bool)
    distances = positions.distances(origin)
    within = distances <= real_number("the radius", radius_m, 1e-3, FARTHEST_M)
    swapped = positions.distances(origin, swapped=True) <= radius_m
    if not within.any():
        nearest = f"{distances.min():,.0f} m is nearest"
        hint = "are its coordinates swapped?" if swapped.any() else nearest
        raise InputError(f"nothing is within {radius_m:,.0f} m of the centre; {hint}")
    suspect = ~within & (swapped | ~positions.points.any(axis=1))
    if positions.geographic and suspect.any():
        row = positions.table.row_name(int(suspect.argmax()))
        doubt(f"{row} is at 0, 0 or has its coordinates swapped, and is left out")
    return within


def _checked(centre: Point, geographic: bool) -> Floats:
    if np.shape(centre) != (2,):
        raise InputError("centre must be two numbers")
    axes = {"latitude": 90, "longitude": 360} if geographic else {"x": 1e8, "y": 1e8}
    return np.array(
        [
            real_number(f"the centre's {axis}", value, -limit, limit)
            for (axis, limit), value in zip(axes.items(), centre, strict=True)
        ]
    )
