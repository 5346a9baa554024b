"""The link budget: transmit power and antenna gain, less path loss, walls, fading and shadowing."""

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.generation.equipment import Equipment
from femto_gym.generation.propagation.base import Links
from femto_gym.generation.propagation.draws import Draws
from femto_gym.generation.propagation.links import links_between, sector_gains_db
from femto_gym.generation.propagation.settings import PropagationSettings


def received_dbm(
    settings: PropagationSettings,
    equipment: Equipment,
    stations: Floats,
    users: Floats,
    draws: Draws,
    rng: np.random.Generator,
    links: Links | None = None,
) -> Floats:
    """`rng` serves only what does not outlast a move: fading, and a channel of the user's own."""
    links = links or links_between(settings, equipment, stations, users, draws)
    shadowing = equipment.by_station(draws.shadowing)
    loss_db, deviation_db = settings.path_loss.loss(links, rng)
    if deviation_db is not None:
        loss_db += equipment.channel_shadowing[:, None] * deviation_db * shadowing
    if (sectors := equipment.sectors) is not None:
        gains_db = sector_gains_db(sectors, equipment.wrap_around_m, stations, users, links)
        loss_db[:, sectors.which] -= gains_db
    if settings.wall_loss_db:
        walls = _walls(links.ground_m, equipment.is_macro, settings.building_radius_m)
        loss_db += settings.wall_loss_db * walls
    if settings.fading == "rayleigh":
        loss_db -= 10 * np.log10(rng.standard_exponential(loss_db.shape))
    return equipment.power_dbm[:, None] - loss_db - equipment.shadowing_db[:, None] * shadowing


def _walls(distance_m: Floats, is_macro: Bools, building_radius_m: float) -> Floats:
    """Each femtocell stands in a building; a link crosses the wall of each end that is indoors."""
    station_indoors = ~is_macro[:, None]
    same_building = station_indoors & (distance_m <= building_radius_m)
    user_indoors = same_building.any(axis=1, keepdims=True)
    return np.where(same_building, 0.0, 1.0 * station_indoors + user_indoors)
