"""The link budget: transmit power and antenna gain, less path loss, walls, fading and shadowing."""

from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.generation.deployment.geometry import distances, offsets
from femto_gym.generation.equipment import EquippedSettings
from femto_gym.generation.propagation.antennas import ANTENNAS
from femto_gym.generation.propagation.base import LinkGeometry
from femto_gym.generation.propagation.indoors import Indoors, draw_indoors
from femto_gym.support.normals import standard_normal

_FORCED_SIGHT = {"always": -np.inf, "never": np.inf}


class Draws(NamedTuple):
    """The positions in some networks, and the random numbers that outlast a move."""

    stations: Floats  # (networks, stations, 2)
    users: Floats  # (networks, users, 2)
    shadowing: Floats  # (networks, sites, users), standard normal
    sight: Floats | None  # (networks, sites, users), uniform from 0 to 1
    indoors: Indoors | None

    def of_users(self, users: Ints) -> "Draws":
        """Return a copy of the draws that has only the users with these indices."""
        indoors = self.indoors
        if indoors is not None:
            indoors = Indoors._make(values.take(users, axis=-1) for values in indoors)
        return Draws(
            stations=self.stations,
            users=self.users.take(users, axis=1),
            shadowing=self.shadowing.take(users, axis=-1),
            sight=None if self.sight is None else self.sight.take(users, axis=-1),
            indoors=indoors,
        )


def draw_propagation(
    settings: EquippedSettings, rng: np.random.Generator, stations: Floats, users: Floats
) -> Draws:
    """Draw the shadowing, line of sight and buildings for stations and users at given positions."""
    shape = (len(users), settings.equipment.n_sites, settings.n_users)
    shadowing = standard_normal(rng, shape)
    if settings.shadowing_per == "station":
        shadowing[:] = shadowing[..., :1]
    sight = rng.random(shape) if settings.line_of_sight else None
    indoors = None
    if settings.indoor_share:
        assert settings.high_loss_share is not None
        count, n_users = users.shape[:2]
        indoors = draw_indoors(settings.indoor_share, settings.high_loss_share, rng, count, n_users)
    return Draws(stations, users, shadowing, sight, indoors)


def links_of(settings: EquippedSettings, draws: Draws) -> LinkGeometry:
    """Compute the geometry of each link, as path-loss models and antennas need it."""
    equipment, plan = settings.equipment, settings.plan
    users = draws.users
    ground_m = distances(draws.stations, users, equipment.nearest_m, plan.wrap_around_m)
    sight = None if draws.sight is None else equipment.by_station(draws.sight)
    if settings.line_of_sight in _FORCED_SIGHT:
        sight = np.full(ground_m.shape, _FORCED_SIGHT[settings.line_of_sight])
    distance_m = ground_m
    station_m = user_m = None
    if equipment.height_m is not None:
        station_m = equipment.height_m[:, None]
        user_m = np.full((len(users), 1, users.shape[1]), equipment.user_height_m)
        if draws.indoors is not None:
            user_m += draws.indoors.floor_m
        distance_m = np.sqrt(ground_m**2 + (station_m - user_m) ** 2)
    return LinkGeometry(
        is_macro=plan.is_macro,
        ground_m=ground_m,
        distance_m=distance_m,
        station_height_m=station_m,
        user_height_m=user_m,
        carrier_ghz=settings.carrier_ghz,
        sight=sight,
        indoors=draws.indoors,
    )


def received_dbm(
    settings: EquippedSettings, links: LinkGeometry, draws: Draws, rng: np.random.Generator
) -> Floats:
    """Compute the power that each user gets from each station, (networks, stations, users).

    `rng` serves only what does not outlast a move: fading, and a channel of the user's own.
    """
    equipment = settings.equipment
    shadowing = equipment.by_station(draws.shadowing)
    loss_db, deviation_db = settings.path_loss.loss(links, rng)
    if deviation_db is not None:
        loss_db += equipment.channel_shadowing[:, None] * deviation_db * shadowing
    if settings.antenna is not None:
        loss_db[:, equipment.is_sector] -= _sector_gains_db(settings, links, draws)
    if settings.wall_loss_db:
        walls = _count_walls(links.ground_m, links.is_macro, settings.building_radius_m)
        loss_db += settings.wall_loss_db * walls
    if settings.fading == "rayleigh":
        loss_db -= 10 * np.log10(rng.standard_exponential(loss_db.shape))
    power_dbm = np.subtract(equipment.power_dbm[:, None], loss_db, out=loss_db)
    power_dbm -= equipment.shadowing_db[:, None] * shadowing
    return power_dbm


def _sector_gains_db(settings: EquippedSettings, links: LinkGeometry, draws: Draws) -> Floats:
    """Compute the antenna gain of each sector towards each user, (networks, sectors, users)."""
    plan = settings.plan
    is_sector = settings.equipment.is_sector
    angles = (plan.azimuth_deg, plan.beamwidth_deg, settings.equipment.tilt_deg)
    azimuth_deg, beamwidth_deg, tilt_deg = (np.asarray(each)[is_sector, None] for each in angles)
    masts = np.ascontiguousarray(draws.stations[:, is_sector])
    east, north = offsets(masts, draws.users, plan.wrap_around_m)
    aside = np.degrees(np.arctan2(east, north)) - azimuth_deg
    aside -= 360 * np.round(aside / 360)
    below = np.zeros(1)
    if links.station_height_m is not None and links.user_height_m is not None:
        drop_m = links.station_height_m[is_sector] - links.user_height_m
        below = np.degrees(np.arctan(drop_m / links.ground_m[:, is_sector]))
    return ANTENNAS[str(settings.antenna)](aside, below, beamwidth_deg, tilt_deg)


def _count_walls(distance_m: Floats, is_macro: Bools, building_radius_m: float) -> Floats:
    """Count the walls that each link crosses, (networks, stations, users).

    Each femtocell stands in a building, and a link crosses the wall of each end that is indoors.
    """
    station_indoors = ~is_macro[:, None]
    same_building = station_indoors & (distance_m <= building_radius_m)
    user_indoors = same_building.any(axis=1, keepdims=True)
    return np.where(same_building, 0.0, station_indoors.astype(float) + user_indoors)
