"""The order in which users get their turns."""

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints

ORDERS = ("longest", "given", "random")
_TIE_BITS = 36  # best times that agree this far are tied, and go in the network's order
_SPARE = 2 ** (53 - _TIE_BITS)  # more than `MAX_USERS`


def play_order(order: str, times: Floats, staying: Bools | None, rng: np.random.Generator) -> Ints:
    """Return the user of each turn, (networks, turns), with staying users first.

    `order` is one of `ORDERS`, `times` is (networks, stations, users), and `staying` is
    (networks, users). Only the random order draws from `rng`.
    """
    if order == "longest":
        return _longest_first(times.min(axis=1), staying)
    count, _, n_users = times.shape
    users = np.arange(n_users)[None].repeat(count, axis=0)
    if order == "random":
        rng.permuted(users, axis=1, out=users)
    if staying is not None:
        rows = np.arange(count)[:, None]
        users = users[rows, (~staying[rows, users]).argsort(axis=1, kind="stable")]
    return users


def _longest_first(best: Floats, staying: Bools | None) -> Ints:
    """Order users by falling best time, as a stable argsort of the rounded times would.

    This takes a third of an argsort's time. Positive floats sort as their bits do, so the bits
    that are rounded off can carry the user's index, and the sign whether the user stays.
    """
    keys = np.arange(best.shape[1]) - ((best.view(np.int64) + _SPARE // 2) & -_SPARE)
    if staying is not None:
        keys[~staying] &= 2**63 - 1
    keys.sort(axis=1)
    return np.asarray(keys & (_SPARE - 1))


def to_bits(values: Floats, bits: int) -> Floats:
    """Round values to `bits` of their 53 significant bits, so that they tie despite rounding."""
    mantissas, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.floor(mantissas * 2.0**bits + 0.5), exponents - bits))
