"""The knapsack bound: Lagrangian relaxation of the constraints that serve each user once.

With a Lagrange multiplier for each user, the problem of meeting a target makespan falls apart into
a 0/1 knapsack for each station, in which a user is worth its multiplier. A schedule within the
target collects each multiplier once, and no station collects more than its best knapsack. So if the
*surplus*, the best knapsacks' sum over the multipliers' sum less 1, is negative, there is none. The
subgradient method, with deflected directions and Polyak's step size, minimises the surplus.
"""

from typing import NamedTuple

import numpy as np

from baselines.solver.knapsack import pack
from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.support.jit import in_place, kernel

ROUNDING = 1e-10  # a surplus proves nothing until it is this far below 0
_DEFLECTION = 0.7  # the part of the last direction that the next one keeps
_OVERSHOOT = 1e-3  # steps aim this far below a surplus of 0
_LEAST_MULTIPLIER = 1e-3  # as a part of the mean multiplier


class Knapsacks(NamedTuple):
    """A knapsack for each station, whose items are the station's links.

    Station i's links are the entries from `first[i]` up to `first[i + 1]`. `pack_all` sorts them.
    """

    first: Ints  # (stations + 1,)
    user: Ints  # (links,)
    time: Floats  # (links,)
    share: Floats  # a moving average of whether the link is taken: a fractional solution
    room: Floats  # (stations,)


class Packing(NamedTuple):
    """The solution of every station's knapsack, as `pack_all` fills it in."""

    values: Floats  # (links,): the user's multiplier
    taken: Bools  # (links,)
    worth: Floats  # (stations,): at least the value of the best knapsack
    states: Floats  # for `pack`


@in_place
def pack_all(sacks: Knapsacks, multipliers: Floats, packing: Packing) -> tuple[float, int]:
    """Solve every station's knapsack into `packing`. Returns the surplus and the work done."""
    first, user, time, share, room = sacks
    values, taken, worth, states = packing
    collected, total, work = 0.0, 0.0, 5 * len(user)
    for link in range(len(user)):
        values[link] = multipliers[user[link]] / time[link]
    for station in range(len(room)):
        start, end = first[station], first[station + 1]
        # Shell's sort, which on short lists is an insertion sort: the last order is nearly right.
        gap = 1 + (end - start) // 64
        while gap:
            for link in range(start + gap, end):
                held, index = (values[link], user[link], time[link], share[link]), link
                while index >= start + gap and values[index - gap] < held[0]:
                    up = index - gap
                    values[index], user[index] = values[up], user[up]
                    time[index], share[index] = time[up], share[up]
                    index = up
                values[index], user[index], time[index], share[index] = held
            gap = (gap + 1) // 3
        for link in range(start, end):
            values[link] = multipliers[user[link]]
        own = slice(start, end)
        worth[station], more = pack(values[own], time[own], room[station], 0.0, taken[own], states)
        collected, work = collected + worth[station], work + more
    for multiplier in multipliers:
        total += multiplier
    return collected / total - 1, work


@kernel
def step(
    sacks: Knapsacks,
    taken: Bools,
    multipliers: Floats,
    direction: Floats,
    surplus: float,
    length: float,
    memory: float,
) -> bool:
    """Make a subgradient step on `multipliers`, and return whether every user was taken.

    A user's multiplier rises if no station took the user, and falls if two did. The links' shares
    are averaged over about `memory` steps.
    """
    missing, total = np.ones(len(multipliers)), 0.0
    for link in range(len(taken)):
        missing[sacks.user[link]] -= taken[link]
        sacks.share[link] += (taken[link] - sacks.share[link]) / memory
    for multiplier in multipliers:
        total += multiplier
    mean = total / len(multipliers)
    norm, all_taken = 1e-300, True
    for user in range(len(multipliers)):
        all_taken &= missing[user] <= 0
        direction[user] += (1 - _DEFLECTION) * (missing[user] + surplus - direction[user])
        norm += (multipliers[user] + mean) * direction[user] * direction[user]
    stride = length * (surplus + _OVERSHOOT) * total / norm  # Polyak's rule
    for user in range(len(multipliers)):
        moved = multipliers[user] + stride * (multipliers[user] + mean) * direction[user]
        multipliers[user] = max(moved, multipliers[user] / 2, _LEAST_MULTIPLIER * mean) / mean
    return all_taken


@kernel
def flip_losses(
    values: Floats,
    sizes: Floats,
    taken: Bools,
    room: float,
    worth: float,
    most: float,
    states: Floats,
) -> tuple[Floats, int]:
    """Return what one knapsack loses if each item's `taken` is flipped, and the work done.

    `worth` is the knapsack's best value. A loss is worked out only up to `most`.
    """
    values, sizes, unread = values.copy(), sizes.copy(), taken.copy()
    lost, work = np.empty(len(values)), 0
    for item in range(len(values)):
        # With this item in front, the others stay sorted behind it.
        values[0], values[item] = values[item], values[0]
        sizes[0], sizes[item] = sizes[item], sizes[0]
        left, needed = (room, worth) if taken[item] else (room - sizes[0], worth - values[0])
        best, more = pack(values[1:], sizes[1:], left, needed - most, unread, states)
        lost[item], work = max(0.0, needed - best), work + more
    return lost, work
