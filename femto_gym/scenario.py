"""The settings from which networks are drawn."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from femto_gym.arrays import Seed
from femto_gym.checks import InputError, check_known, generator, one_of
from femto_gym.generation.equipment import EquippedSettings
from femto_gym.generation.movement.motion import MOTION_SETTINGS, Motion, check_held_whole
from femto_gym.generation.movement.walk import Walk
from femto_gym.generation.presets import PRESETS
from femto_gym.generation.propagation.channels import channel_name
from femto_gym.generation.sampling import draw_networks
from femto_gym.generation.settings import IdleSettingError
from femto_gym.layout import Layout
from femto_gym.network import Network
from femto_gym.support.pickles import keep_names_loadable
from femto_gym.support.versioned import dump_versioned, parse_versioned

# Sweep cells are named by a digest of `to_dict`. So this list never grows, and any other setting
# is stored only where it is in use.
_ALWAYS_STORED = (
    *("n_users", "n_stations", "radius_m", "layout", "macro_keep_out_m", "femto_keep_out_m"),
    *("hotspots", "hotspot_share", "hotspot_radius_m", "macro_power_dbm", "femto_power_dbm"),
    *("channel", "min_distance_m", "macro_shadowing_db", "femto_shadowing_db", "wall_loss_db"),
    *("building_radius_m", "fading", "access", "access_probability", "min_sinr_db"),
    *("bandwidth_hz", "noise_dbm_per_hz", "packet_bits", "packet_spread"),
)


@dataclass(frozen=True, kw_only=True)
class Scenario(EquippedSettings):
    """A recipe for random networks. Every setting is an optional keyword, and then an attribute.

    docs/scenarios.md gives each setting's default and source.

    It raises InputError if a setting is out of range, or could have no effect.

    Attributes:
        n_users: The number of users.
        n_stations: The number of stations. On a grid or given sites, it follows from the sites.
        deployment: The shape of the map: "disc", "clustered", or the grid "hexagonal" or "office".
        radius_m: The radius of the area under "disc" and "clustered".
        n_sites: The hexagonal grid's sites: 1, 7 or 19.
        site_spacing_m: The distance between a grid's neighbouring sites.
        sectors: The stations at each site of a grid: 1 or 3.
        small_cells: The small cells that are spread over a grid. Under "clustered", how many of the
            stations are small cells; by default, all.
        wrap_around: Whether copies of the hexagonal grid surround it.
        layout: Given sites, and perhaps users, in place of drawn ones.
        macro_keep_out_m: The least distance of a user from a macro.
        femto_keep_out_m: The least distance of a user from a small cell.
        hotspots: The number of discs in which users crowd.
        hotspot_share: The share of the users who stand in the hotspots.
        hotspot_radius_m: The radius of each hotspot.
        macro_power_dbm: A macro's transmit power.
        femto_power_dbm: A small cell's transmit power.
        channel: The model of path loss: a name, a function or a "module:function".
        min_distance_m: A shorter distance over the ground counts as this.
        macro_shadowing_db: The standard deviation of the random loss on a macro's links.
        femto_shadowing_db: The standard deviation of the random loss on a small cell's links.
        shadowing_per: Whether shadowing is drawn for each "link" or each "station".
        wall_loss_db: The loss through the wall of a femtocell's building.
        building_radius_m: The radius of a femtocell's building.
        fading: "none", or "rayleigh" for a random factor on each link's power.
        carrier_ghz: The radio frequency, for TR 38.901's channels.
        line_of_sight: "drawn", "always" or "never", for TR 38.901's channels.
        indoor_share: The share of the users who are in buildings, in UMa and UMi.
        high_loss_share: The share of the indoor users whose building has a high loss.
        macro_height_m: A macro's height above the ground.
        femto_height_m: A small cell's height.
        user_height_m: A user's height.
        antenna: A sector's antenna: "column" or "element".
        tilt_deg: How far a sector's antenna points below the horizon.
        access: "open", or "closed" for femtocells that serve only the users on their lists.
        access_probability: The chance that a user is on a list, under closed access.
        min_sinr_db: Links to small cells are dropped if their SINR is below this.
        bandwidth_hz: The width of the band that all stations share.
        noise_dbm_per_hz: The noise in each hertz of the band.
        noise_figure_db: The noise that a receiver adds.
        packet_bits: The size of every download, or a size for each user.
        packet_spread: The standard deviation of ln(size), for random sizes of mean `packet_bits`.
    """

    def sample(self, seed: Seed | None = None) -> Network:
        """Draw a network from a seed or a numpy Generator. Without one, each call differs."""
        return draw_networks(self, generator(seed), 1).network(0)

    def trace(self, seed: Seed | None = None, **motion: object) -> list[Any]:
        """Draw frames 0 to `n_frames` of moving users, with times that are free of handover cost.

        Args:
            seed: A seed or a numpy Generator.
            **motion: Any of the mobile env's `n_frames`, `frame_s`, `speed_mps`, `decorrelation_m`
                and `paths`.

        Returns:
            For each frame, a Network of the users who are present, or None if nobody is.
        """
        check_known("setting of a trace", motion, set(MOTION_SETTINGS) - {"handover_s"})
        moving = Motion.of(motion)
        check_held_whole(moving.users_present(self.n_users), self.n_stations)
        frames = Walk(self, moving, generator(seed), 1)
        return [None if frame is None else frame.network(0) for frame in frames]

    @classmethod
    def preset(cls, name: str, **settings: object) -> Scenario:
        """Build a named scenario, with any of its settings changed.

        Args:
            name: "paper", "3gpp", "uma", "umi", "inh" or "hetnet".
            **settings: Any settings of a scenario, which win over the preset's.
        """
        return cls.from_dict({"preset": name, **settings})

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Scenario:
        """Build a scenario from a mapping of its settings, which may name a "preset".

        A "layout" may be a mapping too. It sets the numbers of stations and users that it fixes.
        """
        check_known("setting", settings, SCENARIO_SETTINGS)
        given = dict(settings)
        preset = PRESETS[one_of("preset", given.pop("preset", "paper"), PRESETS)]
        return cls._merged(dict(preset), given)

    def replace(self, **settings: object) -> Scenario:
        """Return a copy with some settings changed, and what follows from them derived anew."""
        check_known("setting", settings, SCENARIO_SETTINGS[1:])
        kept = {field.name: getattr(self, field.name) for field in fields(self)}
        for name in ("macro_shadowing_db", "femto_shadowing_db"):
            if kept[name] == self.path_loss.shadowing_db:
                del kept[name]
        if _counts_its_stations(kept) or _counts_its_stations(kept | settings):
            del kept["n_stations"]
        return self._merged(kept, settings)

    @classmethod
    def _merged(cls, base: dict[str, Any], given: dict[str, Any]) -> Scenario:
        """Build a scenario from `given` settings over those of a preset or an earlier scenario.

        A setting of `base` is dropped where the given ones leave it nothing to act on.
        """
        if isinstance(given.get("layout"), Mapping):
            try:
                given["layout"] = Layout(**given["layout"])
            except TypeError as error:
                raise InputError(f"layout: {error}") from None
        layout = given.get("layout")
        if isinstance(layout, Layout) and layout.user_positions is not None:
            given.setdefault("n_users", len(layout.user_positions))
        while True:
            try:
                return cls(**base | given)
            except IdleSettingError as error:
                idle = error.args[0]
                if idle in given:
                    raise
                del base[idle]

    def to_dict(self) -> dict[str, Any]:
        """Return the scenario's settings as plain values, which `from_dict` reads."""
        settings = {
            field.name: getattr(self, field.name)
            for field in fields(self)
            if field.name in _ALWAYS_STORED or getattr(self, field.name) != field.default
        }
        settings["channel"] = channel_name(self.channel)
        return dict(json.loads(json.dumps(settings, default=Layout.to_dict)))

    def to_json(self) -> str:
        """Return the scenario's settings as versioned JSON text, which `from_json` reads."""
        return dump_versioned("scenario", self.to_dict())

    @classmethod
    def from_json(cls, text: str) -> Scenario:
        """Build a scenario from the text that `to_json` wrote, in this or an earlier release."""
        return cls.from_dict(parse_versioned("scenario", text))


def _counts_its_stations(settings: Mapping[str, object]) -> bool:
    """Tell whether `n_stations` follows from the sites, as it does on a grid or a layout."""
    return bool(settings["layout"]) or settings["deployment"] not in ("disc", "clustered")


SCENARIO_SETTINGS = ("preset", *(field.name for field in fields(Scenario)))

# Every private name in the pickles of scenarios that the first three releases wrote. Later pickles
# hold none, so this table never grows.
keep_names_loadable(
    {
        "femto_gym.equipment": ("Equipment",),
        "femto_gym.generation.equipment": ("Equipment", "Sectors"),
        "femto_gym.generation.deployment.areas": ("Disc", "GivenSites"),
        "femto_gym.generation.deployment.disc": ("Disc",),
        "femto_gym.generation.deployment.given": ("GivenSites",),
        "femto_gym.generation.deployment.grids": ("Hexagonal", "Office"),
        "femto_gym.generation.deployment.hexagonal": ("Hexagonal",),
        "femto_gym.generation.deployment.office": ("Office",),
        "femto_gym.generation.propagation.base": ("Heights",),
        "femto_gym.generation.propagation.channels": ("LogDistance", "OwnChannel"),
        "femto_gym.generation.propagation.log_distance": ("LogDistance",),
        "femto_gym.generation.propagation.own": ("OwnChannel",),
        "femto_gym.generation.propagation.tr38901": (
            "Environment",
            "Standard",
            "_open_office_los",
            "_uma_los",
            "_umi_los",
        ),
    }
)
