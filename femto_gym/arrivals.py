"""The files that a network's users ask for, and when."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from femto_gym.arrays import Floats, Ints
from femto_gym.checks import MAX_USERS, InputError
from femto_gym.support.fields import frozen, set_fields
from femto_gym.support.pickles import PicklableValue

MAX_FILES = 1_000_000
MAX_BITS = 1e15
_LATEST_S = 1e12


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Arrivals(PicklableValue):
    """The files of an episode of the traffic env, in the order of their arrival.

    Attributes:
        times_s: (files,). When each arrives. Files of the same moment are placed in this order.
        users: (files,). The index of each one's user.
        bits: (files,). The size of each. One number stands for all.

    Raises:
        InputError: If the times are unsorted or negative, a user or size is out of range, or there
            are over a million files.
    """

    times_s: Floats
    users: Ints
    bits: Floats

    def __init__(self, times_s: ArrayLike, users: ArrayLike, bits: ArrayLike) -> None:
        times = frozen("times_s", times_s, float)
        if times is None or times.ndim != 1 or not 1 <= len(times) <= MAX_FILES:
            raise InputError(f"times_s must be a list of 1 to {MAX_FILES:,} times")
        _check_range("times_s", times, 0, _LATEST_S)
        if len(early := np.flatnonzero(np.diff(times) < 0)):
            raise InputError(
                f"times_s must be sorted, but file {early[0] + 1} arrives at "
                f"{times[early[0] + 1]:.15g} s, before file {early[0]} at {times[early[0]]:.15g} s"
            )
        indices = _for_each("users", users, len(times), 0, MAX_USERS - 1)
        if (indices % 1).any():
            raise InputError(f"users must be whole numbers, not {indices[indices % 1 > 0][0]:g}")
        alike = np.isscalar(bits) or getattr(bits, "ndim", None) == 0
        sizes = np.full(len(times), bits) if alike else bits
        set_fields(
            self,
            times_s=times,
            users=frozen("users", indices, np.int64),
            bits=_for_each("bits", sizes, len(times), 1, MAX_BITS),
        )

    def __len__(self) -> int:
        return len(self.times_s)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Arrivals) and all(
            np.array_equal(mine, getattr(other, name)) for name, mine in vars(self).items()
        )

    def __hash__(self) -> int:
        return hash(self.users.tobytes())

    def __repr__(self) -> str:
        return f"Arrivals({len(self):,} files until {self.times_s[-1]:g} s)"


def _for_each(name: str, values: ArrayLike, count: int, low: float, high: float) -> Floats:
    array = frozen(name, values, float, (count,))
    if array is None:
        raise InputError(f"{name} must be a number for each file, not None")
    _check_range(name, array, low, high)
    return array


def _check_range(name: str, values: Floats, low: float, high: float) -> None:
    if len(bad := np.flatnonzero(~((values >= low) & (values <= high)))):
        raise InputError(
            f"{name} must be from {low:g} to {high:g}, but file {bad[0]} has {values[bad[0]]:g}"
        )
