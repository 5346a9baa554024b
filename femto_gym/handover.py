"""The cost of a handover: extra air time on each of a user's links but the serving one."""

from collections.abc import Sequence

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.support.jit import kernel


def with_handover(times: Floats, serving: Ints | None, seconds: float | None) -> Floats:
    """Return service times with `seconds` added on each link but a user's serving one.

    `times` is (..., stations, users) and `serving` (..., users). Negative seconds undo the cost.
    A user whose `serving` is -1 has just appeared, and pays on no link.
    """
    if serving is None or not seconds:
        return times
    stacked = np.array(times, ndmin=3)
    _add(stacked, np.array(serving, ndmin=2), float(seconds))
    return stacked.reshape(times.shape)


def is_handover(serving: Ints, stations: Ints) -> Bools:
    """Flag the users who pay for a handover if they go from `serving` to `stations`."""
    return np.asarray((stations != serving) & (serving >= 0))


def carried_over(
    values: Ints, before: Sequence[str] | None, now: Sequence[str] | None, missing: int
) -> Ints:
    """Carry users' values, (..., users), from one frame to the next by the users' names.

    `before` and `now` are the names in the two frames, and a user who has appeared gets `missing`.
    Frames without names have the same users.
    """
    if before is None or now is None or before == now:
        return values
    columns = {name: column for column, name in enumerate(before)}
    padded = np.concatenate([values, np.full((*values.shape[:-1], 1), missing)], axis=-1)
    return padded.take([columns.get(name, -1) for name in now], axis=-1)


@kernel
def _add(times: Floats, serving: Ints, seconds: float) -> None:
    for network in range(len(times)):
        for station in range(times.shape[1]):
            for user in range(times.shape[2]):
                time = times[network, station, user]
                # Rounding may have lost a time that is far below the cost.
                changed = max(time + seconds, 1e-16 * time)
                before = serving[network, user]
                free = (station == before) | (before < 0)
                times[network, station, user] = time if free else changed
