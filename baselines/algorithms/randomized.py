"""The paper's randomized algorithm: prune each user's links, then draw one of the rest."""

from dataclasses import dataclass

import numpy as np

from baselines.algorithms.random_link import draw_links
from baselines.ties import at_most, fastest_stations, first_min
from femto_gym import Network, Schedule
from femto_gym.arrays import Floats, Seed
from femto_gym.checks import positive_number

# Losing a link to a far macro truly changes the loads, yet by less than the usual tolerance. This
# one is still thousands of rounding errors.
_SAME_LOAD = 1e-12


@dataclass(frozen=True, eq=False)
class RandomizedPlan:
    """The distribution from which `randomized` draws the users' links.

    Attributes:
        probabilities: (stations, users). The chance of each link; a user's sum to 1.
        expected_loads: (stations,). Each station's mean load over all draws, in seconds.
    """

    probabilities: Floats
    expected_loads: Floats


def randomized(network: Network, max_time: float | None = None, rng: Seed | None = 0) -> Schedule:
    """Draw each user's link among the links that `randomized_plan` keeps, weighted by 1 / time.

    Guarantee: on the largest *expected* load only, which is at most the longest station list over
    the shortest user list, times the slowest link kept. Cost: O(stations² · users²).

    Raises:
        InputError: If `max_time` is not positive, or `rng` is no seed or generator.
    """
    return Schedule(network, draw_links(randomized_plan(network, max_time).probabilities, rng))


def randomized_plan(network: Network, max_time: float | None = None) -> RandomizedPlan:
    """Prune the users' links by both phases of the paper's randomized algorithm.

    Phase I keeps macro links, and links within `max_time` (Λ; by default the largest best time).
    A user left with none keeps its best. Phase II is Algorithm 3.

    Returns:
        The links' `probabilities`, (stations, users), and the stations' `expected_loads`.

    Raises:
        InputError: If `max_time` is not positive.
    """
    times = network.service_times
    limit = network.best_times.max() if max_time is None else positive_number("max_time", max_time)
    kept = (at_most(times, limit) | network.is_macro[:, None]) & network.allowed
    stranded = np.flatnonzero(~kept.any(axis=0))
    kept[fastest_stations(times[:, stranded]), stranded] = True
    rates = np.where(kept, 1 / times, 0.0)
    while _drop_a_link(rates):
        pass
    return RandomizedPlan(rates / rates.sum(axis=0), _expected_loads(rates))


def _expected_loads(rates: Floats) -> Floats:
    """Sum at each station the expected times of the users who list it: 1 / Σ the user's rates."""
    loads: Floats = (rates > 0) @ (1 / rates.sum(axis=0))
    return loads


def _drop_a_link(rates: Floats) -> bool:
    """Drop the fullest station's link whose loss leaves the least largest expected load.

    `rates` is changed in place. Returns False if every such loss would raise the largest load.
    """
    loads = _expected_loads(rates)
    fullest = first_min(-loads)
    users = np.flatnonzero((rates[fullest] > 0) & (np.count_nonzero(rates, axis=0) > 1))
    if not len(users):
        return False
    before, after = rates[:, users], rates[:, users]
    after[fullest] = 0
    change = (after > 0) / after.sum(axis=0) - (before > 0) / before.sum(axis=0)
    largest = (loads[:, None] + change).max(axis=0)
    if not at_most(largest, loads[fullest], _SAME_LOAD).any():
        return False
    least_harmful = at_most(largest, largest.min(), _SAME_LOAD).argmax()
    rates[fullest, users[least_harmful]] = 0
    return True
