"""A scenario's settings, with their defaults and their checks."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from femto_gym.checks import MAX_STATIONS, InputError, check_size, one_of, real_number, whole_number
from femto_gym.generation.deployment.areas import Clustered, Deployment, Disc, GivenSites
from femto_gym.generation.deployment.grids import SHIFTS, Hexagonal, Office
from femto_gym.generation.presets import PRESETS
from femto_gym.generation.propagation.antennas import ANTENNAS
from femto_gym.generation.propagation.base import PathLoss
from femto_gym.generation.propagation.channels import CHANNELS, Channel, OwnChannel, resolve_channel
from femto_gym.layout import HEIGHTS_M, TILTS_DEG, Layout
from femto_gym.radio import Band
from femto_gym.support.fields import set_fields
from femto_gym.support.pickles import PicklableValue

_GRID = {"sectors": 3, "small_cells": 0}
# Each deployment is made from the settings beside it, which are given with their defaults.
DEPLOYMENTS: dict[str, tuple[Callable[..., Deployment], dict[str, Any]]] = {
    "disc": (Disc, {"n_stations": 6, "radius_m": 100.0}),
    "clustered": (Clustered, {"n_stations": 60, "radius_m": 500.0, "small_cells": None}),
    "hexagonal": (Hexagonal, {"n_sites": 7, "site_spacing_m": 500.0, "wrap_around": True} | _GRID),
    "office": (Office, {"site_spacing_m": 20.0} | _GRID),
}
_SHAPING = ("radius_m", "n_sites", "site_spacing_m", "sectors", "small_cells", "wrap_around")
_CHANNEL_DEFAULTS = {
    "carrier_ghz": 6.0,
    "line_of_sight": "drawn",
    "indoor_share": 0.0,
    "high_loss_share": 0.5,
}
_TIER_SETTINGS = ("power_dbm", "keep_out_m", "shadowing_db")
_SMALL_CELL_SETTINGS = (
    "access",
    "access_probability",
    "min_sinr_db",
    "wall_loss_db",
    "building_radius_m",
)


class IdleSettingError(InputError):
    """A setting would have no effect. The arguments are its name and the reason."""

    def __str__(self) -> str:
        return " cannot be set ".join(self.args)


def _setting(default: object, check: Callable[..., object], *limits: object) -> Any:
    """Declare a field whose value is replaced by `check(name, value, *limits)`."""
    return field(default=default, metadata={"check": check, "limits": limits})


def _count_among(name: str, value: object, *counts: int) -> int:
    """Return the setting `name` as an int, and refuse it unless it is among the `counts`."""
    return int(one_of(name, str(whole_number(name, value, 1)), list(map(str, counts))))


def _flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def _packet_sizes(name: str, bits: object) -> float | tuple[float, ...]:
    if isinstance(bits, list | tuple | np.ndarray):
        return tuple(real_number(name, each, 1, 1e15) for each in bits)
    return real_number(name, bits, 1, 1e15)


@dataclass(frozen=True, kw_only=True)
class ScenarioSettings(PicklableValue):
    """The fields of a `Scenario`, whose docstring explains each, and the checks on them.

    A setting that only some scenarios have is None in the others.
    """

    n_users: int = _setting(50, whole_number, 1)
    n_stations: int = _setting(None, whole_number, 1)  # counted, unless it is given
    deployment: str = _setting("disc", one_of, DEPLOYMENTS)
    radius_m: float | None = _setting(None, real_number, 1e-3, 1e6)
    n_sites: int | None = _setting(None, _count_among, *SHIFTS)
    site_spacing_m: float | None = _setting(None, real_number, 1, 1e5)
    sectors: int | None = _setting(None, _count_among, 1, 3)
    small_cells: int | None = _setting(None, whole_number, 0, MAX_STATIONS)
    wrap_around: bool | None = _setting(None, _flag)
    layout: Layout | None = None
    macro_keep_out_m: float = _setting(0.0, real_number, 0, 1e6)
    femto_keep_out_m: float = _setting(0.0, real_number, 0, 1e6)
    hotspots: int = _setting(0, whole_number, 0, 10_000)
    hotspot_share: float = _setting(2 / 3, real_number, 0, 1)
    hotspot_radius_m: float = _setting(20.0, real_number, 1e-3, 1e6)

    macro_power_dbm: float = _setting(43.0, real_number, -100, 100)
    femto_power_dbm: float = _setting(31.5, real_number, -100, 100)
    channel: str | Channel = "paper"
    min_distance_m: float = _setting(1.0, real_number, 1e-3, 1e6)
    macro_shadowing_db: float | None = _setting(None, real_number, 0, 30)
    femto_shadowing_db: float | None = _setting(None, real_number, 0, 30)
    shadowing_per: str = _setting("link", one_of, ("link", "station"))
    wall_loss_db: float = _setting(0.0, real_number, 0, 100)
    building_radius_m: float = _setting(10.0, real_number, 0, 1e6)
    fading: str = _setting("none", one_of, ("none", "rayleigh"))
    carrier_ghz: float | None = _setting(None, real_number, 0.5, 100)
    line_of_sight: str | None = _setting(None, one_of, ("drawn", "always", "never"))
    indoor_share: float | None = _setting(None, real_number, 0, 1)
    high_loss_share: float | None = _setting(None, real_number, 0, 1)
    macro_height_m: float | None = _setting(None, real_number, *HEIGHTS_M)
    femto_height_m: float | None = _setting(None, real_number, *HEIGHTS_M)
    user_height_m: float | None = _setting(None, real_number, 0, 22.5)
    antenna: str | None = _setting(None, one_of, ANTENNAS)
    tilt_deg: float | None = _setting(None, real_number, *TILTS_DEG)

    access: str = _setting("open", one_of, ("open", "closed"))
    access_probability: float = _setting(0.5, real_number, 0, 1)
    min_sinr_db: float | None = _setting(None, real_number, -300, 300)
    bandwidth_hz: float = _setting(Band.bandwidth_hz, real_number, 1, 1e13)
    noise_dbm_per_hz: float = _setting(Band.noise_dbm_per_hz, real_number, -300, 0)
    noise_figure_db: float = _setting(0.0, real_number, 0, 50)
    packet_bits: float | tuple[float, ...] = _setting(8000.0, _packet_sizes)
    packet_spread: float = _setting(0.0, real_number, 0, 5)

    def __post_init__(self) -> None:
        for each in fields(ScenarioSettings):
            value = getattr(self, each.name)
            is_unset = value is None and each.default is None
            if "check" in each.metadata and not is_unset:
                checked = each.metadata["check"](each.name, value, *each.metadata["limits"])
                set_fields(self, **{each.name: checked})
        self._check_deployment()
        self._check_propagation()
        bits = self.packet_bits
        if isinstance(bits, tuple) and len(bits) != self.n_users:
            raise InputError(f"packet_bits has {len(bits)} sizes for {self.n_users} users")
        noise = self.noise_dbm_per_hz + self.noise_figure_db
        real_number("noise_dbm_per_hz + noise_figure_db", noise, high=0)
        self._check_tiers()

    @cached_property
    def plan(self) -> Deployment:
        """The deployment that puts the scenario's stations and users on the map."""
        if self.layout is not None:
            return GivenSites(self.layout)
        make, names = DEPLOYMENTS[self.deployment]
        return make(**{name: getattr(self, name) for name in names})

    @cached_property
    def path_loss(self) -> PathLoss:
        """The model of path loss that the setting `channel` stands for."""
        return CHANNELS[self.channel] if isinstance(self.channel, str) else OwnChannel(self.channel)

    @cached_property
    def band(self) -> Band:
        """The band that the stations share, with the receiver's noise figure in its noise."""
        return Band(self.bandwidth_hz, self.noise_dbm_per_hz + self.noise_figure_db)

    def _check_deployment(self) -> None:
        if self.layout is not None:
            self._check_layout(self.layout)
        defaults = DEPLOYMENTS[self.deployment][1]
        beside = "given sites" if self.layout else f"the {self.deployment} deployment"
        for name in _SHAPING:
            self._default_or_refuse(name, defaults.get(name), name in defaults, f"beside {beside}")
        if self.n_stations is None and self.layout is None:
            set_fields(self, n_stations=defaults.get("n_stations"))
        check_size(self.n_stations or 1, self.n_users)
        self._count_stations()
        check_size(self.n_stations, self.n_users)

    def _count_stations(self) -> None:
        """Set `n_stations` from the deployment, and refuse a given number that differs."""
        count = len(self.plan.is_macro)
        if self.n_stations in (None, count):
            set_fields(self, n_stations=count)
        elif self.layout:
            raise InputError(f"n_stations is {self.n_stations}, but there are {count} sites")
        else:
            names = DEPLOYMENTS[self.deployment][1].keys() & {"n_sites", *_GRID}
            counts = ", ".join(f"{name}={getattr(self, name)}" for name in sorted(names))
            raise InputError(
                f"n_stations is {self.n_stations}, but {counts} make {count}; set those instead"
            )

    def _check_layout(self, layout: object) -> None:
        if not isinstance(layout, Layout):
            raise InputError(f"layout must be a Layout, not {layout!r}")
        self._refuse_if_set("deployment", "beside given sites")
        # Stored scenarios hold their preset's radius even beside a layout.
        if self.radius_m not in {DEPLOYMENTS["disc"][1]["radius_m"], PRESETS["3gpp"]["radius_m"]}:
            self._refuse_if_set("radius_m", "beside given sites, which fix the area")
        if layout.user_positions is not None:
            users = len(layout.user_positions)
            if self.n_users != users:
                raise InputError(f"n_users is {self.n_users}, but there are {users} user positions")
            self._refuse_if_set("hotspots", "beside given user positions")

    def _check_propagation(self) -> None:
        set_fields(self, channel=resolve_channel(self.channel))
        for name, default in _CHANNEL_DEFAULTS.items():
            takers = ", ".join(key for key, model in CHANNELS.items() if name in model.takes)
            otherwise = f"with this channel; it is for {takers}"
            self._default_or_refuse(name, default, name in self.path_loss.takes, otherwise)
        if not self.indoor_share and self.high_loss_share != _CHANNEL_DEFAULTS["high_loss_share"]:
            self._refuse_if_set("high_loss_share", "without an indoor_share")
        has_sectors = self.plan.azimuth_deg is not None
        self._default_or_refuse("antenna", "column", has_sectors, "where no station is a sector")
        self._default_or_refuse("tilt_deg", 0.0, has_sectors, "where no station is a sector")
        for name in ("macro_shadowing_db", "femto_shadowing_db"):
            if getattr(self, name) is None:
                set_fields(self, **{name: self.path_loss.shadowing_db})

    def _check_tiers(self) -> None:
        """Refuse the settings of a tier that has no station."""
        if self.deployment == "disc" and self.path_loss.planar:
            return  # these have always been accepted, as for a sweep that starts from one station
        if self.plan.is_macro.all():
            absent = "small cells"
            idle = [f"femto_{name}" for name in _TIER_SETTINGS] + list(_SMALL_CELL_SETTINGS)
        elif not self.plan.is_macro.any():
            absent = "macros"
            idle = [f"macro_{name}" for name in _TIER_SETTINGS]
        else:
            return
        for name in idle:
            is_shadowing = name.endswith("shadowing_db")
            if is_shadowing and getattr(self, name) in (0, self.path_loss.shadowing_db):
                continue  # no shadowing, or the default that the channel has filled in
            self._refuse_if_set(name, f"here: it acts on {absent}, and there are none")

    def _default_or_refuse(self, name: str, default: object, applies: bool, otherwise: str) -> None:
        """Give a setting its default where it applies, and refuse it elsewhere."""
        if not applies:
            self._refuse_if_set(name, otherwise)
        elif getattr(self, name) is None:
            set_fields(self, **{name: default})

    def _refuse_if_set(self, name: str, reason: str) -> None:
        """Raise IdleSettingError for a setting, unless it was left at its default."""
        if getattr(self, name) != getattr(type(self), name):
            raise IdleSettingError(name, reason)
