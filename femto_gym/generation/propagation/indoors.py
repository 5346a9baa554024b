"""TR 38.901's indoor users: where they are, and their outdoor-to-indoor penetration loss."""

import math
from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats

_STOREY_M = 3.0
_DEEPEST_M = 25.0
_LOSS_DB_PER_M = 0.5
_LOW_DEVIATION_DB, _HIGH_DEVIATION_DB = 4.4, 6.5


class Indoors(NamedTuple):
    """Each user's building, in arrays of (networks, 1, users). Outdoors, the lengths are 0."""

    inside: Bools
    high_loss: Bools
    depth_m: Floats  # from the outer wall
    floor_m: Floats  # above the ground floor
    normal: Floats  # how this building differs from the mean


def draw_indoors(
    share: float, high_loss_share: float, rng: np.random.Generator, count: int, n_users: int
) -> Indoors:
    """Put a `share` of the users of `count` networks in buildings of four to eight storeys."""
    shape = (count, 1, n_users)
    inside = rng.random(shape) < share
    high_loss = rng.random(shape) < high_loss_share
    depth_m = _DEEPEST_M * rng.random((2, *shape)).min(axis=0)
    n_storeys = rng.integers(4, 8, shape, endpoint=True)
    floor_m = _STOREY_M * rng.integers(n_storeys)
    return Indoors(
        inside=inside,
        high_loss=high_loss,
        depth_m=np.where(inside, depth_m, 0.0),
        floor_m=np.where(inside, floor_m, 0.0),
        normal=rng.standard_normal(shape),
    )


def building_loss_db(indoors: Indoors, carrier_ghz: float) -> Floats:
    """Compute the loss through each user's outer wall and building, (networks, 1, users)."""
    glass, concrete = 2 + 0.2 * carrier_ghz, 5 + 4 * carrier_ghz
    coated_glass = 23 + 0.3 * carrier_ghz  # as before Release 19, which the calibration needs
    low = _wall_db(0.3, glass, concrete) + _LOW_DEVIATION_DB * indoors.normal
    high = _wall_db(0.7, coated_glass, concrete) + _HIGH_DEVIATION_DB * indoors.normal
    wall_db = np.where(indoors.high_loss, high, low)
    return np.where(indoors.inside, wall_db + _LOSS_DB_PER_M * indoors.depth_m, 0.0)


def _wall_db(glazed: float, glass_db: float, concrete_db: float) -> float:
    """Compute the loss through a wall whose share `glazed` is glass, and the rest concrete."""
    passed = glazed * 10 ** (-glass_db / 10) + (1 - glazed) * 10 ** (-concrete_db / 10)
    return 5 - 10 * math.log10(passed)
