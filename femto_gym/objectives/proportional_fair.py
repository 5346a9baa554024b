"""The geometric mean of the rates, when each station shares its time evenly among its users.

A station with k users loses k ln k of Σ ln rate, so its k-th user costs
ln t + k ln k − (k − 1) ln(k − 1).
"""

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.association.turns import Rows
from femto_gym.objectives.places import Crowd, PlaceObjective


class ProportionalFair(PlaceObjective):
    """The geometric mean of the users' rates. Its total is −Σ ln rate, for packets of 1 bit."""

    name = "proportional_fair"
    measure = "geometric_mean_rate"
    maximised = True

    def sizes(self, times: Floats) -> Floats:
        return np.log(times)

    def place_terms(self, places: Floats) -> tuple[Floats, Floats]:
        return np.ones_like(places), _crowding(places)

    def value(self, total: Floats, packet_bits: Floats) -> Floats:
        rate: Floats = np.exp(np.log(packet_bits).mean(axis=1) - total / packet_bits.shape[1])
        return rate

    def floors(self, best: Floats, n_stations: int) -> Floats:
        """Bound the total as if each user had its best link, and yet all were spread evenly."""
        places = np.arange(len(best), dtype=float) // n_stations + 1
        return (np.log(best) + _crowding(places)[:, None]).cumsum(axis=0)

    def log_ratio(self, total: Floats, least: Floats, n_users: int) -> Floats:
        return (total - least) / n_users

    def rises(self, table: Floats, rows: Rows, times: Floats, crowd: Crowd) -> Floats:
        return np.log(times) + _crowding(crowd.users + crowd.more_users + 1)


def _crowding(k: Floats) -> Floats:
    """Return what the k-th user of a station costs by sharing it: k ln k − (k − 1) ln(k − 1)."""
    before = np.maximum(k - 1, 1e-300)
    return np.asarray(k * np.log(k) - before * np.log(before))
