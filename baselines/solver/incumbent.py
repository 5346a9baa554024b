"""The incumbent, or best schedule so far, with the lower bound and prices that searches share."""

import math

import numpy as np

from baselines.solver.prices import find_prices
from baselines.solver.scaling import TOLERANCE, scale
from baselines.ties import PROVEN_WITHIN, TIED_WITHIN
from femto_gym.arrays import Floats, Ints
from femto_gym.association.order import play_order
from femto_gym.network import Network
from femto_gym.support.jit import in_place, kernel

SLICE = 500_000  # the work between looks at the clock and at Ctrl-C
_NEVER_DRAWN = np.random.default_rng(0)


class Incumbent:
    """The best schedule and the best lower bound so far. Both are valid at every moment.

    Args:
        network: The network to solve.
        deadline: The `time.monotonic()` at which the search for prices stops.
        tolerance: The optimality gap at which the search counts as `finished`.

    Attributes:
        problem: The network's scaled times, in whose unit `makespan` and `bound` are.
        best: (users,). The best assignment, which is never worse than `earliest`'s.
        makespan: The makespan of `best`.
        bound: No schedule has a smaller makespan.
        prices: (stations,). Nearly the LP's dual variables. They sum to 1.
        start: (users,). The assignment from which local search should start.
    """

    best: Ints

    def __init__(self, network: Network, deadline: float = math.inf, tolerance: float = 0) -> None:
        self.problem = scale(network)
        self.makespan = math.inf
        self._tolerance = tolerance
        times = np.array([network.service_times], order="C")
        staying = None if network.staying is None else network.staying[None]
        for order in ("longest", "given"):
            self.update(_earliest(times[0], play_order(order, times, staying, _NEVER_DRAWN)[0]))
        self.prices, bound, cheapest = find_prices(self.fitting_times(), deadline)
        if self.problem.integral:
            bound = float(np.ceil(bound - 1e-6 - bound * TOLERANCE))
        self.bound = max(bound, float(self.problem.times.min(axis=0).max()))
        self.update(cheapest)
        # The cheapest links are where to search from, unless ties pile them on one station.
        piled = self.problem.makespan(cheapest) > 1.75 * self.makespan
        self.start = self.best if piled else cheapest

    def fitting_times(self) -> Floats:
        """Return the times, with inf for each link that alone is longer than the best makespan."""
        return np.where(self.problem.times <= self.makespan, self.problem.times, np.inf)

    def update(self, assignment: Ints) -> None:
        """Keep a copy of `assignment` if its makespan is the least so far."""
        makespan = self.problem.makespan(assignment)
        if makespan < self.makespan:
            self.best, self.makespan = assignment.copy(), makespan

    def tidied(self) -> Ints:
        """Return `best`, with users moved to faster links while any fits within the makespan."""
        assignment = self.best.copy()
        while True:
            loads = self.problem.loads(assignment)
            if not _speed_up(self.problem.times, assignment, loads, loads.max() * (1 + 1e-11)):
                return assignment

    def refute(self, target: float) -> None:
        """Note that no schedule is within `target`."""
        self.bound = max(self.bound, target + 1 if self.problem.integral else target)

    @property
    def goal(self) -> float:
        """The least target whose refutation would end the search."""
        enough = self.makespan / (1 + self._tolerance) * (1 + 1e-9)
        enough = math.ceil(enough) - 1.0 if self.problem.integral else enough
        return min(self.problem.next_below(self.makespan), enough)

    @property
    def proven(self) -> bool:
        """Whether the bound has met the makespan, so that `best` is optimal."""
        return self.bound >= self.makespan * (1 - PROVEN_WITHIN)

    @property
    def finished(self) -> bool:
        """Whether `best` is optimal, or within the tolerance of the bound."""
        return self.proven or self.makespan <= self.bound * (1 + self._tolerance) * (1 - 1e-10)


@in_place
def _speed_up(times: Floats, assignment: Ints, loads: Floats, room: float) -> bool:
    """Move users to faster links that keep the loads within `room`. Return whether any moved."""
    moved = False
    for user in range(len(assignment)):
        for station in range(len(loads)):
            time, old = times[station, user], assignment[user]
            if time < times[old, user] and loads[station] + time <= room:
                loads[old] -= times[old, user]
                loads[station] += time
                assignment[user], moved = station, True
    return moved


@kernel
def _earliest(times: Floats, users: Ints) -> Ints:
    """Return the assignment that `baselines.earliest` gives `users` in this order, ties too."""
    loads, assignment = np.zeros(len(times)), np.empty_like(users)
    for user in users:
        soonest, station = np.inf, 0
        for other in range(len(loads)):
            soonest = min(soonest, loads[other] + times[other, user])
        while loads[station] + times[station, user] > soonest + TIED_WITHIN * soonest:
            station += 1
        assignment[user] = station
        loads[station] += times[station, user]
    return assignment
