"""Users: given, or uniform over the area with perhaps some in hotspots."""

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.checks import InputError
from femto_gym.generation.deployment.geometry import distances, in_disc
from femto_gym.generation.equipment import EquippedSettings

_MAX_REDRAWS = 500


def place_users(
    settings: EquippedSettings, rng: np.random.Generator, stations: Floats
) -> tuple[Floats, Floats | None]:
    """Draw users outside the keep-out distances of `stations`, (networks, stations, 2).

    It returns the users' positions, (networks, users, 2), and the centres of any hotspots.
    """
    count = len(stations)
    plan = settings.plan
    keep_out_m = settings.equipment.keep_out_m
    if settings.layout is not None and settings.layout.user_xy is not None:
        return np.tile(settings.layout.user_xy, (count, 1, 1)), None
    centres = plan.hotspot_centres(rng, stations, settings.hotspots) if settings.hotspots else None
    shape = (count, settings.n_users)
    users = draw_points(settings, rng, shape, centres)
    if not (settings.macro_keep_out_m or settings.femto_keep_out_m):
        return users, centres
    for _ in range(_MAX_REDRAWS):
        apart = distances(stations, users, np.zeros(len(keep_out_m)), plan.wrap_around_m)
        too_close = (apart < keep_out_m[:, None]).any(axis=1)
        if not too_close.any():
            return users, centres
        users[too_close] = draw_points(settings, rng, shape, centres)[too_close]
    raise InputError("macro_keep_out_m and femto_keep_out_m leave no room for users in the area")


def draw_points(
    settings: EquippedSettings,
    rng: np.random.Generator,
    shape: tuple[int, int],
    centres: Floats | None,
) -> Floats:
    """Draw points from the distribution of users' positions, (networks, points, 2)."""
    users = settings.plan.in_area(rng, shape)
    if centres is None:
        return users
    spots = centres[np.arange(shape[0])[:, None], rng.integers(settings.hotspots, size=shape)]
    clustered = settings.plan.folded(spots + in_disc(rng, shape, settings.hotspot_radius_m))
    return np.where(rng.random((*shape, 1)) < settings.hotspot_share, clustered, users)
