"""The settings from which networks are drawn."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from femto_gym.arrays import Seed
from femto_gym.channel import Channel, channel_name, resolve_channel
from femto_gym.checks import (
    InputError,
    check_known,
    check_size,
    generator,
    one_of,
    real_number,
    whole_number,
)
from femto_gym.equipment import Equipment
from femto_gym.files.versioned import dump_versioned, parse_versioned
from femto_gym.layout import Layout
from femto_gym.network import Network
from femto_gym.radio import Band
from femto_gym.sampling import draw_networks

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "3gpp": {
        "channel": "3gpp",
        "radius_m": 289.0,  # a hexagonal cell at 500 m between sites
        "macro_power_dbm": 46.0,
        "femto_power_dbm": 30.0,
        "macro_shadowing_db": 8.0,
        "femto_shadowing_db": 10.0,
        "macro_keep_out_m": 35.0,
        "femto_keep_out_m": 10.0,
    },
}

_RANGES = {
    "access_probability": (0, 1),
    "radius_m": (1e-3, 1e6),
    "min_distance_m": (1e-3, 1e6),
    "macro_keep_out_m": (0, 1e6),
    "femto_keep_out_m": (0, 1e6),
    "bandwidth_hz": (1, 1e13),
    "noise_dbm_per_hz": (-300, 0),
    "packet_spread": (0, 5),
    "macro_power_dbm": (-100, 100),
    "femto_power_dbm": (-100, 100),
    "macro_shadowing_db": (0, 30),
    "femto_shadowing_db": (0, 30),
    "wall_loss_db": (0, 100),
    "building_radius_m": (0, 1e6),
    "hotspot_share": (0, 1),
    "hotspot_radius_m": (1e-3, 1e6),
}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A distribution over networks. docs/model.md explains each setting and its source."""

    n_users: int = 50
    n_stations: int = 6
    access: str = "open"
    access_probability: float = 0.5
    min_sinr_db: float | None = None
    radius_m: float = 100.0
    min_distance_m: float = 1.0
    macro_keep_out_m: float = 0.0
    femto_keep_out_m: float = 0.0
    bandwidth_hz: float = Band.bandwidth_hz
    noise_dbm_per_hz: float = Band.noise_dbm_per_hz
    packet_bits: float | tuple[float, ...] = 8000.0
    packet_spread: float = 0.0
    macro_power_dbm: float = 43.0
    femto_power_dbm: float = 31.5
    channel: str | Channel = "paper"
    macro_shadowing_db: float = 6.0
    femto_shadowing_db: float = 6.0
    wall_loss_db: float = 0.0
    building_radius_m: float = 10.0
    fading: str = "none"
    hotspots: int = 0
    hotspot_share: float = 2 / 3
    hotspot_radius_m: float = 20.0
    layout: Layout | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = vars(self)
        for name, (low, high) in _RANGES.items():
            checked[name] = real_number(name, checked[name], low, high)
        checked["n_users"] = whole_number("n_users", self.n_users, 1)
        checked["n_stations"] = whole_number("n_stations", self.n_stations, 1)
        checked["hotspots"] = whole_number("hotspots", self.hotspots, 0, 10_000)
        checked["channel"] = resolve_channel(self.channel)
        checked["packet_bits"] = _checked_packets(self.packet_bits, self.n_users)
        if self.min_sinr_db is not None:
            checked["min_sinr_db"] = real_number("min_sinr_db", self.min_sinr_db, -300, 300)
        check_size(self.n_stations, self.n_users)
        one_of("access", self.access, ("open", "closed"))
        one_of("fading", self.fading, ("none", "rayleigh"))
        self._check_layout()

    def sample(self, seed: Seed | None = None) -> Network:
        """Draw a network from a seed or a numpy Generator."""
        return draw_networks(self, generator(seed), 1).network(0)

    @cached_property
    def band(self) -> Band:
        return Band(self.bandwidth_hz, self.noise_dbm_per_hz)

    @cached_property
    def equipment(self) -> Equipment:
        return Equipment.of(self)

    @classmethod
    def preset(cls, name: str, **settings: Any) -> Scenario:
        """A named scenario, "paper" or "3gpp", with any settings changed."""
        return cls.from_dict({"preset": name, **settings})

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Scenario:
        """From fields and an optional "preset". A layout sets the sizes that it fixes."""
        check_known("setting", settings, SCENARIO_SETTINGS)
        values = dict(settings)
        values = PRESETS[one_of("preset", values.pop("preset", "paper"), PRESETS)] | values
        if isinstance(values.get("layout"), Mapping):
            try:
                values["layout"] = Layout(**values["layout"])
            except TypeError as error:
                raise InputError(f"layout: {error}") from None
        layout = values.get("layout")
        if isinstance(layout, Layout):
            values.setdefault("n_stations", len(layout.station_positions))
            if layout.user_positions is not None:
                values.setdefault("n_users", len(layout.user_positions))
        return cls(**values)

    def to_dict(self) -> dict[str, Any]:
        settings = asdict(self) | {"channel": channel_name(self.channel)}
        return dict(json.loads(json.dumps(settings)))

    def to_json(self) -> str:
        return dump_versioned("scenario", self.to_dict())

    @classmethod
    def from_json(cls, text: str) -> Scenario:
        return cls.from_dict(parse_versioned("scenario", text))

    def _check_layout(self) -> None:
        layout = self.layout
        if layout is None:
            return
        if not isinstance(layout, Layout):
            raise InputError(f"layout must be a Layout, not {layout!r}")
        if self.n_stations != len(layout.station_positions):
            sites = len(layout.station_positions)
            raise InputError(f"n_stations is {self.n_stations}, but there are {sites} sites")
        if self.radius_m not in {Scenario.radius_m, PRESETS["3gpp"]["radius_m"]}:
            raise InputError("radius_m cannot be set beside given sites, which fix the area")
        if layout.user_positions is not None:
            users = len(layout.user_positions)
            if self.n_users != users:
                raise InputError(f"n_users is {self.n_users}, but there are {users} user positions")
            if self.hotspots:
                raise InputError("hotspots cannot be set beside given user positions")


SCENARIO_SETTINGS = ("preset", *(field.name for field in fields(Scenario)))


def _checked_packets(packet_bits: object, n_users: int) -> float | tuple[float, ...]:
    if not isinstance(packet_bits, list | tuple | np.ndarray):
        return real_number("packet_bits", packet_bits, 1, 1e15)
    if len(packet_bits) != n_users:
        raise InputError(f"packet_bits has {len(packet_bits)} sizes for {n_users} users")
    return tuple(real_number("packet_bits", bits, 1, 1e15) for bits in packet_bits)
