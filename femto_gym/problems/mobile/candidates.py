"""The handovers that waiting users could still make, which compete with this user's for air time.

A user's *home* is its quickest station, and *away* is its best other link without the cost. Each
station has two candidates, those who would save the most free time by leaving it and by coming.
"""

from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.support.jit import kernel

HOME, AWAY = range(2)
NOBODY = -1


class Candidates(NamedTuple):
    """The waiting users' two links, and each station's two candidates.

    The last axis of each array is HOME and AWAY, and users are known by their turns.
    """

    stations: Ints  # (turns, rows, 2)
    free: Floats  # (turns, rows, 2): the free times there
    next_best: Ints  # (turns, rows, 2): the candidate there, once this turn has come
    best: Ints  # (rows, stations, 2): who would leave, and who would come

    @classmethod
    def zeros(cls, n_rows: int, n_stations: int, n_users: int) -> "Candidates":
        shape = (n_users, n_rows, 2)
        stations, next_best = np.zeros((2, *shape), dtype=np.int64)
        return cls(
            stations, np.zeros(shape), next_best, np.zeros((n_rows, n_stations, 2), np.int64)
        )


@kernel
def find(candidates: Candidates, free: Floats, times: Floats, rows: Ints) -> None:
    """Fill the candidates of these rows, from times that are (turns, rows, stations).

    It goes from the last turn to the first, so that each candidate knows its successor.
    """
    stations, pairs, next_best, best = candidates
    most = np.full(best.shape, -np.inf)  # the free time that each candidate would save
    for row in rows:
        best[row] = NOBODY
    for turn in range(len(times) - 1, -1, -1):
        for row in rows:
            home, away, quickest, there = 0, 0, np.inf, np.inf
            for station in range(times.shape[2]):
                time = times[turn, row, station]
                home, quickest = station if time < quickest else home, min(time, quickest)
            for station in range(times.shape[2]):
                time = np.inf if station == home else free[turn, row, station]
                away, there = station if time < there else away, min(time, there)
            here = free[turn, row, home]
            stations[turn, row, HOME], stations[turn, row, AWAY] = home, away
            pairs[turn, row, HOME], pairs[turn, row, AWAY] = here, there
            for side in range(2):
                station = away if side == AWAY else home
                rival = next_best[turn, row, side] = best[row, station, side]
                wins = there < np.inf and here - there >= most[row, station, side]
                best[row, station, side] = turn if wins else rival
                most[row, station, side] = max(most[row, station, side], here - there)
