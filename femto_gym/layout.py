"""Given sites, and perhaps given users, in place of drawn ones."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.checks import InputError, positive_number, real_number, whole_number
from femto_gym.support.fields import set_fields
from femto_gym.support.pickles import PicklableValue

Point = tuple[float, float]

SECTOR_WIDTH_DEG, ALL_ROUND_DEG = 65.0, 360.0
HEIGHTS_M, TILTS_DEG = (0, 1000), (-90, 90)
MAST_RANGES = {
    "azimuth_deg": (-360, 360),
    "beamwidth_deg": (1, ALL_ROUND_DEG),
    "tilt_deg": TILTS_DEG,
    "height_m": HEIGHTS_M,
}


@dataclass(frozen=True, repr=False)
class Layout(PicklableValue):
    """Given stations, and perhaps given users, for a scenario. `load_layout` reads one from files.

    Only the first two attributes must be given. Lists and arrays are accepted, and kept as tuples.
    A None inside one takes the scenario's value, unless its entry says otherwise.

    It raises InputError if the lists differ in length, or a value is out of range.

    Attributes:
        station_positions: Each station's (x, y), in metres.
        is_macro: Whether each station is a macro cell.
        station_names: Each station's name.
        power_dbm: Each station's transmit power.
        access_lists: For each station, the indices of the users that it may serve, or None for all.
        user_positions: Each user's (x, y), in metres. Without them, users are drawn.
        user_names: Each user's name.
        packet_bits: The size of each user's download.
        disc: The (x, y, radius) over which users are drawn; by default, the sites' bounding box.
        azimuth_deg: Where each station faces, clockwise from north (the y axis). One with a None
            here is no sector.
        beamwidth_deg: How wide each sector is. None is 65°, and 360 is no sector.
        tilt_deg: How far each sector points below the horizon.
        height_m: Each station's height above the ground.
    """

    station_positions: tuple[Point, ...]
    is_macro: tuple[bool, ...]
    station_names: tuple[str, ...] | None = None
    power_dbm: tuple[float | None, ...] | None = None
    access_lists: tuple[tuple[int, ...] | None, ...] | None = None
    user_positions: tuple[Point, ...] | None = None
    user_names: tuple[str, ...] | None = None
    packet_bits: tuple[float | None, ...] | None = None
    disc: tuple[float, float, float] | None = None
    azimuth_deg: tuple[float | None, ...] | None = None
    beamwidth_deg: tuple[float | None, ...] | None = None
    tilt_deg: tuple[float | None, ...] | None = None
    height_m: tuple[float | None, ...] | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            set_fields(self, **{field.name: _as_tuples(getattr(self, field.name))})
        _check_points("station_positions", self.station_positions)
        if self.user_positions is not None:
            _check_points("user_positions", self.user_positions)
        elif self.access_lists is not None:
            raise InputError("access lists name users, so they need user positions")
        self._check_lengths()
        self._check_values()
        self._check_masts()

    @cached_property
    def station_xy(self) -> Floats:
        """The stations' positions as an array, (stations, 2)."""
        return np.array(self.station_positions, dtype=float)

    @cached_property
    def user_xy(self) -> Floats | None:
        """The users' positions as an array, (users, 2), or None if users are drawn."""
        return None if self.user_positions is None else np.array(self.user_positions, dtype=float)

    @cached_property
    def listed(self) -> Bools | None:
        """Flags for the links that the access lists allow, (stations, users), or None."""
        if self.access_lists is None:
            return None
        listed = np.zeros((len(self.access_lists), len(self.user_positions or ())), dtype=bool)
        for station, users in enumerate(self.access_lists):
            listed[station, slice(None) if users is None else list(users)] = True
        return listed

    @cached_property
    def widths_deg(self) -> Floats:
        """Each station's beamwidth, (stations,). It is 360 for a station that is no sector."""
        # As a float, a None is NaN, whether it stands for one station or for all.
        azimuths = np.full(len(self.is_macro), np.array(self.azimuth_deg, dtype=float))
        widths = np.full(len(self.is_macro), np.array(self.beamwidth_deg, dtype=float))
        usual = np.where(np.isnan(azimuths), ALL_ROUND_DEG, SECTOR_WIDTH_DEG)
        return np.where(np.isnan(widths), usual, widths)

    def station_label(self, station: int) -> str:
        """Return "station" and the name or index of a station, for messages."""
        return f"station {self.station_names[station] if self.station_names else station}"

    def to_dict(self) -> dict[str, Any]:
        """Return the layout's fields as plain values, which `Layout(**values)` reads.

        The angles and heights stand only where they are given, so that stored digests still hold.
        """
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            name: value
            for name, value in values.items()
            if value is not None or name not in MAST_RANGES
        }

    def __repr__(self) -> str:
        users = len(self.user_positions) if self.user_positions else "drawn"
        return f"Layout({len(self.station_positions)} sites, {users} users)"

    def _check_lengths(self) -> None:
        per_station = ("is_macro", "station_names", "power_dbm", "access_lists", *MAST_RANGES)
        n_users = len(self.user_positions or ())
        lengths = dict.fromkeys(per_station, len(self.station_positions))
        lengths |= {"user_names": n_users, "packet_bits": n_users, "disc": 3}
        for name, length in lengths.items():
            values = getattr(self, name)
            if values is not None and (not isinstance(values, tuple) or len(values) != length):
                raise InputError(f"{name} must have {length} entries")

    def _check_values(self) -> None:
        n_users = len(self.user_positions or ())
        if not self.is_macro or any(flag not in (True, False) for flag in self.is_macro):
            raise InputError("is_macro must be true or false for each station")
        for name, limits in (("power_dbm", (-100, 100)), ("packet_bits", (1, 1e15))):
            for value in getattr(self, name) or ():
                if value is not None:
                    real_number(name, value, *limits)
        for users in self.access_lists or ():
            for user in users or ():
                whole_number("a user in access_lists", user, 0, n_users - 1)
        if self.disc is not None:
            positive_number("the disc's radius", self.disc[2])
        if self.listed is not None and not self.listed.any(axis=0).all():
            user = int(self.listed.any(axis=0).argmin())
            label = self.user_names[user] if self.user_names else user
            raise InputError(f"user {label} is on no station's access list")

    def _check_masts(self) -> None:
        for name, limits in MAST_RANGES.items():
            for station, value in enumerate(getattr(self, name) or ()):
                if value is not None:
                    real_number(f"the {name} of {self.station_label(station)}", value, *limits)
        for station, width in enumerate(self.widths_deg):
            azimuth = self.azimuth_deg[station] if self.azimuth_deg else None
            if width < ALL_ROUND_DEG and azimuth is None:
                raise InputError(f"{self.station_label(station)} has a beamwidth but no azimuth")
            if width == ALL_ROUND_DEG and self.tilt_deg and self.tilt_deg[station]:
                raise InputError(f"{self.station_label(station)} has a tilt, but is no sector")


def _as_tuples(value: object) -> object:
    """Turn nested lists and arrays into nested tuples of Python's own numbers."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return tuple(map(_as_tuples, value)) if isinstance(value, list | tuple) else value


def _check_points(name: str, points: object) -> None:
    if not isinstance(points, tuple) or not points:
        raise InputError(f"{name} must be a list of (x, y)")
    for point in points:
        if not isinstance(point, tuple) or len(point) != 2:
            raise InputError(f"{name} must be a list of (x, y), not {point!r}")
        for coordinate in point:
            real_number(name, coordinate, -1e8, 1e8)
