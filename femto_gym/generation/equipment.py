"""A scenario's settings spelt out for each station and user."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.checks import InputError
from femto_gym.generation.settings import ScenarioSettings
from femto_gym.layout import ALL_ROUND_DEG


class Equipment:
    """Each station's power, shadowing, height and tilt, and each user's packet size.

    A layout's values win over the scenario's. `packet_bits` is (users,), and the other arrays are
    (stations,).
    """

    def __init__(self, settings: ScenarioSettings) -> None:
        plan, model = settings.plan, settings.path_loss

        def by_tier(name: str) -> Floats:
            """Return each station's `macro_` or `femto_` setting of this name, or NaN for None."""
            macro, femto = getattr(settings, f"macro_{name}"), getattr(settings, f"femto_{name}")
            return np.where(plan.is_macro, np.array(macro, float), np.array(femto, float))

        def given_or(name: str, default: Floats) -> Floats:
            """Return the layout's values of this name, and the default where it gives none."""
            given = np.array(getattr(settings.layout, name, None), dtype=float)
            return np.where(np.isnan(given), default, given)

        self.power_dbm = given_or("power_dbm", by_tier("power_dbm"))
        self.packet_bits = given_or("packet_bits", np.full(settings.n_users, settings.packet_bits))
        self.channel_shadowing = np.isnan(by_tier("shadowing_db"))
        self.shadowing_db = np.nan_to_num(by_tier("shadowing_db"))  # 0 where the channel's holds
        self.keep_out_m = by_tier("keep_out_m")
        self.nearest_m = np.maximum(self.keep_out_m, settings.min_distance_m)

        widths = plan.beamwidth_deg
        self.is_sector = np.zeros_like(plan.is_macro) if widths is None else widths < ALL_ROUND_DEG
        self.tilt_deg = given_or("tilt_deg", np.full(settings.n_stations, settings.tilt_deg, float))
        # The stations of a site share their draws. Without sectors, the simple channels draw for
        # each station apart, as seeds must keep their networks.
        self.site = None if widths is None and model.planar else plan.site
        self.n_sites = settings.n_stations if self.site is None else int(self.site.max()) + 1

        usual = model.heights
        user_m = settings.user_height_m
        self.user_height_m = usual.user_m if user_m is None else user_m
        self.height_m: Floats | None = None  # where heights play no part
        given_m = given_or("height_m", by_tier("height_m"))
        has_heights = user_m is not None or not np.isnan(given_m).all()
        if not model.planar or has_heights or self.tilt_deg[self.is_sector].any():
            usual_m = np.where(plan.is_macro, usual.macro_m, usual.femto_m)
            self.height_m = np.where(np.isnan(given_m), usual_m, given_m)

    def by_station(self, by_site: Floats) -> Floats:
        """Give each station its site's values: from (networks, sites, users) to stations."""
        return by_site if self.site is None else by_site.take(self.site, axis=1)

    def by_site(self, by_station: Floats) -> Floats:
        """Give each site its first station's values: from (networks, stations, users) to sites.

        An axis of length 1, which stands for all stations, stays as it is.
        """
        if self.site is None or by_station.shape[1] == 1:
            return by_station
        return by_station.take(np.unique(self.site, return_index=True)[1], axis=1)


@dataclass(frozen=True, kw_only=True)
class EquippedSettings(ScenarioSettings):
    """A scenario's settings with their `equipment`, by which heights and tilts are checked."""

    @cached_property
    def equipment(self) -> Equipment:
        """The scenario's settings spelt out for each station and user."""
        return Equipment(self)

    def __post_init__(self) -> None:
        super().__post_init__()
        macro = self.plan.is_macro
        equipment = self.equipment
        layout_heights_m = self.layout.height_m if self.layout else None
        unmeasured = np.isnan(np.full(len(macro), layout_heights_m, float))
        for name, tier in (("macro_height_m", macro), ("femto_height_m", ~macro)):
            if not (tier & unmeasured).any():
                self._refuse_if_set(name, "here: no station of that tier is without a height")
        if self.tilt_deg and self.layout and self.layout.tilt_deg:
            tilts = np.array(self.layout.tilt_deg, dtype=float)[equipment.is_sector]
            if not np.isnan(tilts).any():
                self._refuse_if_set("tilt_deg", "here: every sector has a tilt of its own")
        lowest_m = self.path_loss.heights_above_m
        if equipment.height_m is not None and equipment.height_m.min() <= lowest_m:
            station = int(equipment.height_m.argmin())
            name = f"{'macro' if macro[station] else 'femto'}_height_m"
            if self.layout and not unmeasured[station]:
                name = f"the height_m of {self.layout.station_label(station)}"
            raise InputError(f"{name} must be above {lowest_m:g} m with this channel")
        if equipment.user_height_m <= lowest_m:
            raise InputError(f"user_height_m must be above {lowest_m:g} m with this channel")
