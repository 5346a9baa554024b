"""Comparisons that rounding cannot sway, so that a policy chooses alike on any processor.

Values that are equal on paper differ in their last digits when they are summed in another order,
given in another unit or computed with other instructions. So values within `TIED_WITHIN` of each
other count as tied, and a tie goes to the lowest index.
"""

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.association.order import to_bits

TIED_WITHIN = 1e-9  # relative; about a million times a rounding error
PROVEN_WITHIN = 1e-7  # relative; a value this near its bound counts as the optimum
_KEPT_BITS = 40


def at_most(values: Floats, limit: Floats | float, within: float = TIED_WITHIN) -> Bools:
    """Return whether each value is below `limit`, or tied with it to the relative `within`."""
    return values <= limit + within * np.abs(limit)


def first_min(values: Floats, least_size: float = 0.0) -> int:
    """Return the lowest index among the values that tie for the minimum.

    The tolerance is relative to the minimum, or to `least_size` if that is larger. Logarithms
    need a `least_size` of 1, as their errors do not shrink near 0.
    """
    least = float(values.min())
    return int((values <= least + TIED_WITHIN * max(abs(least), least_size)).argmax())


def first_max(scores: Floats, allowed: Bools, axis: int) -> Ints:
    """Return the lowest allowed index along `axis` among the scores that tie for the maximum.

    Scores may be logarithms or decibels, so the tolerance is never below `TIED_WITHIN` itself.
    """
    best = np.where(allowed, scores, -np.inf).max(axis=axis, keepdims=True)
    beaten = scores < best - TIED_WITHIN * np.maximum(np.abs(best), 1.0)
    indices: Ints = (allowed & ~beaten).argmax(axis=axis)
    return indices


def fastest_stations(times: Floats) -> Ints:
    """Return each user's fastest station, the lowest of any that tie, from (stations, users)."""
    stations: Ints = at_most(times, times.min(axis=0)).argmax(axis=0)
    return stations


def fastest_users_first(times: Floats) -> Ints:
    """Sort each station's users by time, and tied users by index. Both are (stations, users)."""
    users = times.argsort(axis=1, kind="stable")
    ascending = np.take_along_axis(times, users, axis=1)
    tied = at_most(ascending[:, 1:], ascending[:, :-1])
    for station in np.flatnonzero((tied & (users[:, 1:] < users[:, :-1])).any(axis=1)):
        ranks = np.concatenate([[0], np.cumsum(~tied[station])])
        users[station] = users[station, np.lexsort((users[station], ranks))]
    return users


def without_last_bits(ratios: Floats) -> Floats:
    """Round ratios of times to 40 bits, so that they nearly always agree in any unit of time."""
    return to_bits(ratios, _KEPT_BITS)
