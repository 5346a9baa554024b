"""Links drawn at random."""

import numpy as np

from femto_gym import Network, Schedule
from femto_gym.arrays import Floats, Ints, Seed
from femto_gym.checks import generator


def random(network: Network, rng: Seed | None = 0) -> Schedule:
    """Give each user one of its allowed links, all with equal probability.

    Guarantee: none. Cost: O(stations · users).

    Raises:
        InputError: If `rng` is no seed or generator.
    """
    return Schedule(network, draw_links(network.allowed.astype(float), rng))


def draw_links(weights: Floats, rng: Seed | None) -> Ints:
    """Draw a station for each user, in proportion to `weights`, (stations, users)."""
    cumulative = weights.cumsum(axis=0)
    thresholds = generator(rng).random(weights.shape[1]) * cumulative[-1]
    stations: Ints = np.argmax(cumulative > thresholds, axis=0)
    return stations
