"""Reduced-cost fixing: which links a schedule within a target makespan can use.

At prices w that sum to 1, a link's reduced cost is w·t less the user's least w·t. For any
schedule within T,

    Σ reduced costs + Σ w·(T − load) = T − Σ least w·t,

and the right side is the *budget*. No term on the left is negative, so none exceeds the budget.
"""

from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.support.jit import kernel


class LinksByUser(NamedTuple):
    """A list of links for each user, with the least reduced cost first.

    User j's links are the entries from `first[j]` up to `first[j + 1]`.
    """

    first: Ints  # (users + 1,)
    station: Ints  # (links,)
    time: Floats  # (links,)
    cost: Floats  # (links,): the reduced cost

    def of_users(self, users: Ints) -> "LinksByUser":
        """Return the links of `users`, who are numbered anew in this order."""
        starts = self.first[users]
        first = np.zeros(len(users) + 1, dtype=np.int64)
        counts = self.first[users + 1] - starts
        counts.cumsum(out=first[1:])
        links = np.arange(first[-1]) + (starts - first[:-1]).repeat(counts)
        return LinksByUser(first, self.station[links], time=self.time[links], cost=self.cost[links])


def affordable(times: Floats, prices: Floats, target: float) -> tuple[LinksByUser, float]:
    """Return the links that a schedule within `target` can use, and the budget.

    If the budget is negative, there is no such schedule.
    """
    nobody = np.full(times.shape[1], -1)
    first, station, time, cost, budget = _within_budget(times, prices, target, len(times), nobody)
    return LinksByUser(first, station, time=time, cost=cost), budget


def count_affordable(times: Floats, prices: Floats, target: float) -> int:
    """Count the links that `affordable` would list, without sorting them."""
    costs = np.where(times <= target, prices[:, None] * times, np.inf)
    least = np.minimum(costs.min(axis=0), target)
    return int(np.count_nonzero(costs <= least + (target - least.sum())))


def shortlist(times: Floats, prices: Floats, target: float, most: int, held: Ints) -> LinksByUser:
    """Return each user's `most` cheapest affordable links, and its link to `held[user]`."""
    first, station, time, cost, _ = _within_budget(times, prices, target, most, held)
    return LinksByUser(first, station, time=time, cost=cost)


@kernel
def _within_budget(
    times: Floats, prices: Floats, target: float, most: int, held: Ints
) -> tuple[Ints, Ints, Floats, Floats, float]:
    """Return the fields of `shortlist`'s result and the budget. In `held`, -1 is no station."""
    n_stations, n_users = times.shape
    least, budget = np.empty(n_users), target * (1 + 1e-10)
    least[:] = np.inf
    for host in range(n_stations):
        for user in range(n_users):
            if times[host, user] <= target:
                least[user] = min(least[user], prices[host] * times[host, user])
    for paid in least:
        budget -= paid
    first, end = np.empty(n_users + 1, dtype=np.int64), 0
    station = np.empty(n_users * (most + 1), dtype=np.int64)
    time, cost = np.empty(len(station)), np.empty(len(station))
    for user in range(n_users):
        first[user] = end
        # Users start at different stations, so that ties spread, and end at the one that they hold.
        offset = held[user] + 1 if held[user] >= 0 else user
        for turn in range(n_stations):
            host = (offset + turn) % n_stations
            reduced = prices[host] * times[host, user] - least[user]
            if host != held[user] and not (times[host, user] <= target and reduced <= budget):
                continue
            index = end  # an insertion sort
            while index > first[user] and cost[index - 1] > reduced:
                station[index], cost[index] = station[index - 1], cost[index - 1]
                index -= 1
            station[index], cost[index] = host, reduced
            if host == held[user] or end - first[user] < most:
                end += 1
        for link in range(first[user], end):
            time[link] = times[station[link], user]
    first[n_users] = end
    return first, station[:end], time[:end], cost[:end], budget
