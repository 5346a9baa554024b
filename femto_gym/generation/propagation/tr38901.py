"""TR 38.901's large-scale models. docs/scenarios.md says where we read them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.generation.propagation.base import Heights, LinkGeometry, Loss, PathLoss
from femto_gym.generation.propagation.indoors import building_loss_db

_INDOOR_SHADOWING_M = 7.0
_CLUTTER_M = 1.0  # the breakpoint counts heights from here
_LIGHT_M_PER_NS = 0.3


@dataclass(frozen=True, kw_only=True)
class Environment:
    """One of the standard's scenarios, such as UMa. Slopes are in dB for each decade."""

    station_height_m: float
    user_height_m: float
    los_probability: Callable[[Floats, Floats], Floats]  # of the outdoor distance and user's height
    los: tuple[float, float]  # intercept, and slope over distance up to the breakpoint
    nlos: tuple[float, float, float]  # intercept, and slopes over distance and frequency
    nlos_gain_db_per_m: float = 0.0  # of the user's height
    shadowing_db: tuple[float, float]  # in line of sight, and out of it
    shadowing_m: tuple[float, float]  # its decorrelation distance, in sight and out of it
    sight_m: float = 50.0  # the decorrelation of line of sight
    indoor_shadowing_db: float | None = None  # only outdoors has buildings, and a breakpoint

    @property
    def outdoors(self) -> bool:
        """Whether the stations stand outdoors, so that there are buildings and a breakpoint."""
        return self.indoor_shadowing_db is not None

    def loss(self, links: LinkGeometry) -> tuple[Floats, Floats]:
        """Compute each link's mean path loss and its shadowing's standard deviation, in dB."""
        station_m, user_m = links.station_height_m, links.user_height_m
        ghz = links.carrier_ghz
        assert station_m is not None
        assert user_m is not None
        assert ghz is not None
        decades = np.log10(links.distance_m)
        los_intercept, los_slope = self.los
        los_db = los_intercept + 20 * math.log10(ghz) + los_slope * decades
        if self.outdoors:
            # Past the breakpoint, the line goes on with a slope of 40.
            point_m = 4 * (station_m - _CLUTTER_M) * (user_m - _CLUTTER_M) * ghz / _LIGHT_M_PER_NS
            beyond = decades - np.log10(point_m**2 + (station_m - user_m) ** 2) / 2
            los_db += (40 - los_slope) * np.maximum(beyond, 0)
        nlos_intercept, nlos_slope, frequency_slope = self.nlos
        nlos_db = nlos_intercept + frequency_slope * math.log10(ghz) + nlos_slope * decades
        nlos_db -= self.nlos_gain_db_per_m * (user_m - 1.5)

        indoors = links.indoors
        in_sight = self._in_sight(links)
        mean_db = np.where(in_sight, los_db, np.maximum(los_db, nlos_db))
        deviation_db = np.where(in_sight, *self.shadowing_db)
        if indoors is not None and self.indoor_shadowing_db is not None:
            mean_db += building_loss_db(indoors, ghz)
            np.copyto(deviation_db, self.indoor_shadowing_db, where=indoors.inside)
        return mean_db, deviation_db

    def decorrelation_m(self, links: LinkGeometry) -> Floats:
        """Return the decorrelation distance of each link's shadowing."""
        lengths_m = np.where(self._in_sight(links), *self.shadowing_m)
        if links.indoors is not None and self.outdoors:
            np.copyto(lengths_m, _INDOOR_SHADOWING_M, where=links.indoors.inside)
        return lengths_m

    def _in_sight(self, links: LinkGeometry) -> Bools:
        assert links.user_height_m is not None
        assert links.sight is not None
        outdoor_m = links.ground_m - (0 if links.indoors is None else links.indoors.depth_m)
        return self.los_probability(outdoor_m, links.user_height_m) > links.sight


def _street_los(distance_m: Floats, decay_m: float) -> Floats:
    """Return the probability of line of sight along a street, which UMa and UMi build on."""
    near = 18 / np.maximum(distance_m, 18)
    probability: Floats = near + (1 - near) * np.exp(-distance_m / decay_m)
    return probability


def _uma_los(distance_m: Floats, user_height_m: Floats) -> Floats:
    far_m = np.where(distance_m > 18, distance_m, 0)
    upstairs = 1.25 * (np.maximum(user_height_m - 13, 0) / 10) ** 1.5
    over_roofs: Floats = upstairs * far_m * far_m * far_m / 100**3 * np.exp(-far_m / 150)
    return _street_los(distance_m, 63) * (1 + over_roofs)


def _umi_los(distance_m: Floats, _: Floats) -> Floats:
    return _street_los(distance_m, 36)


def _open_office_los(distance_m: Floats, _: Floats) -> Floats:
    near = np.exp(-np.maximum(distance_m - 5, 0) / 70.8)
    return np.where(distance_m <= 49, near, 0.54 * np.exp(-(distance_m - 49) / 211.7))


UMA = Environment(
    station_height_m=25.0,
    user_height_m=1.5,
    los_probability=_uma_los,
    los=(28.0, 22.0),
    nlos=(13.54, 39.08, 20.0),
    nlos_gain_db_per_m=0.6,
    shadowing_db=(4.0, 6.0),
    shadowing_m=(37.0, 50.0),
    indoor_shadowing_db=7.0,
)
UMI = Environment(
    station_height_m=10.0,
    user_height_m=1.5,
    los_probability=_umi_los,
    los=(32.4, 21.0),
    nlos=(22.4, 35.3, 21.3),
    nlos_gain_db_per_m=0.3,
    shadowing_db=(4.0, 7.82),
    shadowing_m=(10.0, 13.0),
    indoor_shadowing_db=7.0,
)
INH = Environment(
    station_height_m=3.0,
    user_height_m=1.0,
    los_probability=_open_office_los,
    los=(32.4, 17.3),
    nlos=(17.3, 38.3, 24.9),
    shadowing_db=(3.0, 8.03),
    shadowing_m=(10.0, 6.0),
    sight_m=10.0,
)


class Standard(PathLoss):
    """TR 38.901's path loss, with one environment for macros and one for small cells."""

    planar = False
    shadowing_db = None

    def __init__(self, macro: Environment, femto: Environment) -> None:
        self._macro, self._femto = macro, femto
        self.heights = Heights(macro.station_height_m, femto.station_height_m, macro.user_height_m)
        self.takes = ("carrier_ghz", "line_of_sight")
        if macro.outdoors:
            self.takes += ("indoor_share", "high_loss_share")
            self.heights_above_m = _CLUTTER_M

    def loss(self, links: LinkGeometry, rng: np.random.Generator) -> Loss:
        if self._macro == self._femto:
            return Loss(*self._macro.loss(links))
        mean_db, deviation_db = np.empty_like(links.ground_m), np.empty_like(links.ground_m)
        for environment, tier in ((self._macro, links.is_macro), (self._femto, ~links.is_macro)):
            mean_db[:, tier], deviation_db[:, tier] = environment.loss(links.of_stations(tier))
        return Loss(mean_db, deviation_db)

    def decorrelation_m(self, links: LinkGeometry) -> tuple[Floats, Floats]:
        shadowing_m = np.empty_like(links.ground_m)
        for environment, tier in ((self._macro, links.is_macro), (self._femto, ~links.is_macro)):
            shadowing_m[:, tier] = environment.decorrelation_m(links.of_stations(tier))
        sight_m = np.where(links.is_macro, self._macro.sight_m, self._femto.sight_m)
        return shadowing_m, sight_m[None, :, None]
