"""Which links a schedule within a target makespan can use.

At prices w that sum to 1, a link's reduced cost is w·t less the user's least w·t. For any
schedule within T,

    Σ reduced costs + Σ w·(T − load) = T − Σ least w·t,

and the right side is the *budget*. No term on the left is negative, so none exceeds the budget.
"""

from typing import NamedTuple

import numpy as np

from baselines.solver.relaxation import priced
from femto_gym.arrays import Floats, Ints


class Links(NamedTuple):
    """User j's links are entries `first[j]` to `first[j + 1]`, the cheapest first."""

    first: Ints
    station: Ints
    time: Floats
    cost: Floats

    @classmethod
    def of(cls, times: Floats, costs: Floats) -> "Links":
        """The links whose cost is finite; both arrays are (stations, users)."""
        users, stations = np.nonzero(np.isfinite(costs.T))
        stations = stations[np.lexsort((costs[stations, users], users))]
        first = np.searchsorted(users, np.arange(times.shape[1] + 1))
        return cls(first, stations, times[stations, users], costs[stations, users])


def affordable(times: Floats, prices: Floats, target: float) -> tuple[Floats, float]:
    """The reduced costs, inf for links that cannot be used, and the budget.

    A negative budget proves that no schedule is within the target.
    """
    costs = np.where(times <= target, priced(times, prices), np.inf)
    least = costs.min(axis=0)
    budget = target * (1 + 1e-12) - float(least.sum())
    if budget < 0:
        return np.full(times.shape, np.inf), budget
    costs -= least
    costs[costs > budget] = np.inf
    return costs, budget
