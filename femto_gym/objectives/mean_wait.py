"""The mean time at which a packet is finished, when stations serve the shortest first.

The user with the k-th longest time t at a station delays itself and k − 1 others: it costs k · t.
"""

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.association.turns import Rows
from femto_gym.objectives.places import Crowd, PlaceObjective
from femto_gym.support.jit import kernel


class MeanWait(PlaceObjective):
    """The mean over the users of the time at which a user's packet is finished."""

    name = measure = "mean_wait"

    def sizes(self, times: Floats) -> Floats:
        return times

    def place_terms(self, places: Floats) -> tuple[Floats, Floats]:
        return places, np.zeros_like(places)

    def value(self, total: Floats, packet_bits: Floats) -> Floats:
        mean: Floats = total / packet_bits.shape[1]
        return mean

    def floors(self, best: Floats, n_stations: int) -> Floats:
        """Take the larger of the sum of best times and the bound of Eastman, Even and Isaacs."""
        alone = best.cumsum(axis=0)
        queued = alone * (1 + 1 / n_stations) / 2 + _overlaps(best).cumsum(axis=0) / n_stations
        return np.asarray(np.maximum(alone, queued))

    def log_ratio(self, total: Floats, least: Floats, n_users: int) -> Floats:
        return np.log(total / least)

    def rises(self, table: Floats, rows: Rows, times: Floats, crowd: Crowd) -> Floats:
        # Of two users at a station, the longer waits for the shorter.
        others = np.minimum(crowd.more_work, crowd.more_users * np.minimum(times, 1e200))
        return times + _overlaps_with_assigned(table, rows, times) + others


@kernel
def _overlaps(best: Floats) -> Floats:
    """Sum min(a turn's best time, an earlier turn's) over the earlier turns, (turns, slots)."""
    overlaps = np.zeros(best.shape)
    for turn in range(len(best)):
        for earlier in range(turn):
            for slot in range(best.shape[1]):
                overlaps[turn, slot] += min(best[turn, slot], best[earlier, slot])
    return overlaps


@kernel
def _overlaps_with_assigned(table: Floats, rows: Rows, times: Floats) -> Floats:
    """Sum min(the next user's time, an assigned user's) at each station, (rows, stations)."""
    overlaps = np.zeros(times.shape)
    for row in range(len(times)):
        for turn in range(rows.turn[row]):
            station = rows.chosen[row, turn]
            overlaps[row, station] += min(times[row, station], table[turn, rows.slot[row], station])
    return overlaps
