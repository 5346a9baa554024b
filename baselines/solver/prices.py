"""The stations' prices, which are the LP's dual variables, by subgradient ascent and no LP solver.

For any prices w that sum to 1, Σ over users of the least w·t is a lower bound on the makespan. Let
every user take its cheapest link, raise the price of each station that is then loaded above that
bound, lower the others, and repeat with ever smaller multiplicative steps.
"""

import math
import time

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.support.jit import kernel

_FIRST_STEP, _LAST_STEP = 0.5, 0.1
_DEFLECTION = 0.7  # the part of the last direction that the next one keeps
_LINKS_PER_SLICE, _LINKS_IN_ALL = 10_000_000, 400_000_000


def find_prices(times: Floats, deadline: float = math.inf) -> tuple[Floats, float, Ints]:
    """Return the stations' prices, the bound that they prove, and each user's cheapest station.

    `times` is (stations, users). The ascent stops early once `time.monotonic()` passes `deadline`.
    """
    n_stations, n_users = times.shape
    n_steps = min(50 + n_users, 1500, max(200, _LINKS_IN_ALL // times.size))
    decay = (_LAST_STEP / n_users / _FIRST_STEP) ** (1 / n_steps)
    prices, trial = np.full((2, n_stations), 1 / n_stations)
    bound, excess = 0.0, np.zeros(n_stations)
    per_slice = 1 + _LINKS_PER_SLICE // times.size
    for done in range(0, n_steps, per_slice):
        step, count = _FIRST_STEP * decay**done, min(per_slice, n_steps - done)
        bound = _adjust(times, prices, trial, excess, bound, step, decay, count)
        if time.monotonic() > deadline:
            break
    return prices, bound, (prices[:, None] * times).argmin(axis=0)


@kernel
def _adjust(
    times: Floats,
    prices: Floats,
    trial: Floats,
    excess: Floats,
    bound: float,
    step: float,
    decay: float,
    count: int,
) -> float:
    """Make `count` steps on the prices `trial`, keep the best in `prices`, and return their bound.

    `excess` is the direction of the last step, and `bound` the best bound so far.
    """
    n_stations, n_users = times.shape
    least, cheapest = np.empty(n_users), np.empty(n_users, dtype=np.int64)
    spent = np.empty(n_stations)
    for _ in range(count):
        least[:], spent[:] = np.inf, 0.0
        for station in range(n_stations):
            price = trial[station]
            for user in range(n_users):
                cost = price * times[station, user]
                cheapest[user] = station if cost < least[user] else cheapest[user]
                least[user] = cost if cost < least[user] else least[user]
        value = total = 0.0
        for user in range(n_users):
            spent[cheapest[user]] += least[user]
            value += least[user]
        for station in range(n_stations):
            if value > bound:
                prices[station] = trial[station]
            overload = min(spent[station] / trial[station] / value - 1, 3.0)
            excess[station] += (1 - _DEFLECTION) * (overload - excess[station])
            trial[station] = max(trial[station] * (1 + step * excess[station]), 1e-15)
            total += trial[station]
        for station in range(n_stations):
            trial[station] /= total
        bound, step = max(bound, value), step * decay
    return bound
