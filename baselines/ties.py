"""Comparisons that ignore rounding error, so that ties fall the same way in any unit of time."""

import numpy as np

from femto_gym.arrays import Bools, Floats

_ROUNDING = 1e-12


def at_most(values: Floats, limit: Floats | float) -> Bools:
    return values <= limit + _ROUNDING * np.abs(limit)


def first_min(values: Floats) -> int:
    """The lowest index among the least values."""
    return int(at_most(values, values.min()).argmax())


def first_max(values: Floats) -> int:
    return first_min(-values)
