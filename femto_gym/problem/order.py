"""The order in which users get their turns."""

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import MAX_USERS
from femto_gym.support.jit import kernel

ORDERS = ("longest", "given", "random")
_USER_BITS = 2 ** MAX_USERS.bit_length() - 1


@kernel
def _best_times(times: Floats) -> Floats:
    """`times.min(axis=1)`, which numpy is slow at over a short axis."""
    best = np.full((len(times), times.shape[2]), np.inf)
    for network in range(len(times)):
        for station in range(times.shape[1]):
            for user in range(times.shape[2]):
                best[network, user] = min(best[network, user], times[network, station, user])
    return best


def play_order(order: str, times: Floats, staying: Bools | None, rng: np.random.Generator) -> Ints:
    """(networks, turns): the user of each turn, staying users first."""
    count, _, n_users = times.shape
    if order == "longest":
        # Positive floats sort as their bits do. With the user in place of the last bits, one fast
        # sort also sends ties, and what rounding made of ties, to the lowest index.
        best = _best_times(times).view(np.int64)
        keys = (_USER_BITS // 2 - best) & ~_USER_BITS | np.arange(n_users)
        keys.sort(axis=1)
        users: Ints = keys & _USER_BITS
    else:
        users = np.arange(n_users)[None].repeat(count, axis=0)
        if order == "random":
            rng.permuted(users, axis=1, out=users)
    if staying is not None:
        moving = ~np.take_along_axis(staying, users, axis=1)
        users = np.take_along_axis(users, np.argsort(moving, axis=1, kind="stable"), axis=1)
    return users
