"""What the waiting users would bring to each station, kept as running sums.

So a step costs the same for any number of users. Online, the sums are over the users seen so far,
and are extrapolated to those still to come.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from femto_gym.arrays import Floats, Ints
from femto_gym.association.turns import index_of
from femto_gym.support.jit import in_place

# Work, and then users, that would come by best links or spread softly; work that could move.
WORK, SOFT_WORK, USERS, SOFT_USERS, SHED, TAKE = range(6)


class Tallies(NamedTuple):
    """The running sums over the waiting users of each row."""

    shares: Floats  # (rows, 6, stations)
    movable: Floats  # (rows, stations, stations): work that could go from its best link to another
    counted: Ints  # (rows,): how many turns the tallies have passed
    best_total: Floats  # (rows,): the best times of all the users known

    @classmethod
    def zeros(cls, n_rows: int, n_stations: int) -> "Tallies":
        return cls(
            np.zeros((n_rows, 6, n_stations)),
            np.zeros((n_rows, n_stations, n_stations)),
            np.zeros(n_rows, dtype=np.int64),
            np.zeros(n_rows),
        )

    def start(self, reported: Floats, rows: Ints, online: bool) -> None:
        """Begin these rows with all users waiting, or with none known where users arrive."""
        at = index_of(rows)
        for array in self:
            array[at] = 0
        if not online:
            closeness = np.empty(reported.shape[2])
            _add_everyone(self.shares, self.movable, self.best_total, reported, rows, closeness)


@in_place
def _add_everyone(
    shares: Floats,
    movable: Floats,
    best_total: Floats,
    reported: Floats,
    indices: Ints,
    closeness: Floats,
) -> None:
    """Tally all the users of these rows. `closeness`, (stations,), is room to work in."""
    for turn in range(len(reported)):
        for row in indices:
            home, best = compare_links(reported[turn, row], closeness)
            tally(shares[row], movable[row, home], closeness, home, best, 1.0)
            best_total[row] += best


@register_jitable
def compare_links(times: Floats, closeness: Floats) -> tuple[int, float]:
    """Return a user's best station and time, and fill `closeness` with best time / time."""
    home, best = 0, times[0]
    for station in range(1, len(closeness)):
        home, best = station if times[station] < best else home, min(times[station], best)
    for station in range(len(closeness)):
        closeness[station] = best / times[station]
    return home, best


@register_jitable
def tally(
    shares: Floats, from_home: Floats, closeness: Floats, home: int, best: float, sign: float
) -> None:
    """Add a user to one row's tallies, or with a `sign` of -1 take it out again."""
    closeness[home] = 0.0
    work, elsewhere = sign * best, 0.0
    for station in range(len(closeness)):
        elsewhere += closeness[station] * closeness[station]
    soft_work, soft_user = work / (1 + elsewhere), sign / (1 + elsewhere)
    for station in range(len(closeness) if elsewhere else 0):  # skips a user with one link
        close = closeness[station]
        shares[SOFT_WORK, station] += soft_work * close
        shares[SOFT_USERS, station] += soft_user * close * close
        shares[TAKE, station] += work * close * close
        from_home[station] += work * close * close
    shares[WORK, home] += work
    shares[SOFT_WORK, home] += soft_work
    shares[USERS, home] += sign
    shares[SOFT_USERS, home] += soft_user
    shares[SHED, home] += work * elsewhere
    closeness[home] = 1.0
