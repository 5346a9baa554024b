"""Depth-first branch and bound: a schedule within a target makespan, or proof that none exists.

Users go in order of their second link's priced time: the large, and those with a large regret (that
link's reduced cost), come first. A branch is cut when the reduced cost spent, plus the least that
the stations must still spend, passes the budget (links.py). That least is a knapsack for each
station over the users further down, tabulated by free capacity.

A station that takes a user is refunded half of its regret, and the same sum is charged up front;
any refund gives a true bound, and this one makes both stations feel a move.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from baselines.solver.incumbent import SLICE, Incumbent
from baselines.solver.links import LinksByUser, affordable
from baselines.solver.scaling import Scaled
from femto_gym.arrays import Floats, Ints
from femto_gym.support.jit import in_place, kernel

FOUND, EXHAUSTED, PAUSED = range(3)
_MAX_BINS = 256
_MAX_TABLE_CELLS = 4_000_000


class _Bounds(NamedTuple):
    """The tables of the least reduced cost that the users below a node must still spend."""

    table: Floats  # (links + stations, bins): the least still to spend, by free capacity
    row: Ints  # (depths + 1, stations): the table's row for the users from this depth on
    charged: Floats  # (depths + 1,): the sum of the refunds from this depth on


class _Path(NamedTuple):
    """The way from the root to the present node. Each depth places one user."""

    link: Ints  # (depths + 1,): the link being tried at each depth
    spent: Floats  # (depths + 1,): the reduced cost of the links above each depth
    free: Floats  # (stations,): capacity left
    free_before: Floats  # (depths,): restored on the way back, so that rounding cannot build up
    depth: Ints  # (1,): where the search has paused


def search(incumbent: Incumbent) -> Iterator[int]:
    """Find ever better schedules until the incumbent's goal is refuted, and yield the work."""
    problem = incumbent.problem
    while True:
        tree = TreeSearch(problem, incumbent.prices, incumbent.goal)
        setup = 100_000 + 100 * problem.times.size
        while tree.target == incumbent.goal:
            outcome = tree.run(SLICE // len(incumbent.prices))
            if outcome == FOUND:
                incumbent.update(tree.assignment())
                tree.restart(incumbent.goal)
            elif outcome == EXHAUSTED:
                incumbent.refute(tree.target)
            yield setup + (SLICE if outcome == PAUSED else 10_000)
            setup = 0


class TreeSearch:
    """The search for a schedule within a target. Each `run` goes on where the last one paused."""

    def __init__(self, problem: Scaled, prices: Floats, target: float) -> None:
        self.target = target
        links, self._budget = affordable(problem.times, prices, target)
        if self._budget < 0:
            return
        cheapest, counts = links.first[:-1], links.first[1:] - links.first[:-1]
        self._assignment: Ints = links.station[cheapest]
        forced_times = np.where(counts == 1, links.time[cheapest], 0.0)
        free = target - np.bincount(self._assignment, forced_times, len(prices))
        if free.min() < 0:
            self._budget = -1.0
            return
        users = (counts > 1).nonzero()[0]
        second = cheapest[users] + 1
        ranking = (-prices[links.station[second]] * links.time[second]).argsort(kind="stable")
        self._users = users[ranking]
        refunds = links.cost[second[ranking]] / 2
        self._links = links.of_users(self._users)

        n_bins = min(_MAX_BINS, max(2, _MAX_TABLE_CELLS // (len(self._links.time) + len(prices))))
        most = float(free.max())
        whole = problem.integral and most < n_bins
        self._bin_width = 1.0 if whole else max(most, 1e-9) / (n_bins - 1)
        n_bins = int(most) + 1 if whole else n_bins
        self._bounds = _Bounds(
            *_tabulate(self._links, refunds, prices, self._bin_width, n_bins, whole)
        )
        self._taken = target - free
        self.restart(target)

    def restart(self, target: float) -> None:
        """Start from the root, with a target no higher than the last, and the same tables."""
        self._budget -= self.target - target
        self.target = target
        free = target - self._taken
        depths = len(self._users)
        if free.min() < 0:
            self._budget = -1.0
        self._path = _Path(
            self._links.first - 1, np.zeros(depths + 1), free, np.zeros(depths), np.array([0])
        )

    def run(self, nodes: int) -> int:
        """Visit at most this many nodes, and return FOUND, EXHAUSTED or PAUSED."""
        if self._budget < 0:
            return EXHAUSTED
        return _descend(self._links, self._bounds, self._path, self._budget, self._bin_width, nodes)

    def assignment(self) -> Ints:
        """Return each user's station, after `run` has returned FOUND."""
        self._assignment[self._users] = self._links.station[self._path.link[:-1]]
        return self._assignment


@kernel
def _tabulate(
    links: LinksByUser, refunds: Floats, prices: Floats, bin_width: float, n_bins: int, whole: bool
) -> tuple[Floats, Ints, Floats]:
    """Return the fields of `_Bounds`, by dynamic programming from the last user to the first."""
    n_links, depths = len(links.time), len(refunds)
    table = np.empty((n_links + len(prices), n_bins))
    row = np.empty((depths + 1, len(prices)), dtype=np.int64)
    charged = np.zeros(depths + 1)
    for station in range(len(prices)):
        row[depths, station] = n_links + station
        for free in range(n_bins):
            table[n_links + station, free] = prices[station] * bin_width * free
    for depth in range(depths - 1, -1, -1):
        charged[depth] = charged[depth + 1] + refunds[depth]
        for station in range(len(prices)):
            row[depth, station] = row[depth + 1, station]
        for link in range(links.first[depth], links.first[depth + 1]):
            below, here = table[row[depth + 1, links.station[link]]], table[link]
            row[depth, links.station[link]] = link
            for free in range(n_bins):
                here[free] = below[free]
            size, cost = int(links.time[link] / bin_width), links.cost[link] - refunds[depth]
            # Unless times fill whole bins, what is left can fall in either of two bins.
            for taken in range(size, size + (1 if whole else 2)):
                after = here[taken:]
                for left in range(len(after)):
                    after[left] = min(after[left], below[left] + cost)
    return table, row, charged


@in_place
def _descend(
    links: LinksByUser, bounds: _Bounds, path: _Path, budget: float, bin_width: float, nodes: int
) -> int:
    """Go on along `path` for at most `nodes` nodes, and return FOUND, EXHAUSTED or PAUSED."""
    depth = path.depth[0]
    last_bin = bounds.table.shape[1] - 1
    per_time = 1 / bin_width
    while depth < len(links.first) - 1:
        if nodes <= 0:
            path.depth[0] = depth
            return PAUSED
        path.link[depth] += 1
        link = path.link[depth]
        if link == links.first[depth + 1] or path.spent[depth] + links.cost[link] > budget:
            if depth == 0:
                return EXHAUSTED
            path.link[depth] = links.first[depth] - 1
            depth -= 1
            path.free[links.station[path.link[depth]]] = path.free_before[depth]
            continue
        nodes -= 1
        station = links.station[link]
        before = path.free[station]
        if before < links.time[link]:
            continue
        path.free[station] = before - links.time[link]
        spent = path.spent[depth] + links.cost[link]
        least = spent + bounds.charged[depth + 1]
        for other in range(len(path.free)):
            free = min(int(path.free[other] * per_time), last_bin)
            least += bounds.table[bounds.row[depth + 1, other], free]
        if least > budget:
            path.free[station] = before
            continue
        path.free_before[depth] = before
        depth += 1
        path.spent[depth] = spent
    return FOUND
