"""Close the optimality gap with a portfolio of searches, which take turns.

A search is a generator that improves the `Incumbent`, and yields its work every few milliseconds.
Work is counted in steps of a few nanoseconds, not by the clock, so results repeat.
"""

import functools
import itertools
import math
import time
from collections.abc import Iterator

import numpy as np

from baselines.solver import chains, tree
from baselines.solver.branching import Branching
from baselines.solver.diving import dives
from baselines.solver.incumbent import SLICE, Incumbent
from baselines.solver.links import count_affordable
from femto_gym import Network

_MAX_LINKS = 300_000  # with more, one pass over the knapsacks would overrun the time limit


def prove(incumbent: Incumbent, deadline: float, most_work: float = math.inf) -> None:
    """Search until the incumbent is finished, the `time.monotonic()` deadline or `most_work`."""
    for done in itertools.accumulate(_searches(incumbent)):
        if incumbent.finished or done >= most_work or time.monotonic() >= deadline:
            return


@functools.cache
def compile_kernels() -> None:
    """Call every kernel of the solver once, so that none is compiled on a search's clock."""
    incumbent = Incumbent(Network(np.sqrt([[2.0, 3.0, 5.0], [3.0, 3.0, 6.0]])))
    incumbent.tidied()
    next(chains.improve(incumbent, incumbent.best, 1))
    tree.TreeSearch(incumbent.problem, incumbent.prices, 9.0).run(1)
    node = Branching(incumbent).root(9.0)
    assert node is not None
    list(node.solve_dual(1))
    node.surplus = 0.0
    list(node.usable())


def _searches(incumbent: Incumbent) -> Iterator[int]:
    """Run all searches for ever, and yield their work.

    The searches that are quickest to set up go first, as they end most small networks.
    """
    yield 0
    yield from chains.improve(incumbent, incumbent.start, 2500)
    moves, times = chains.restarts(incumbent), incumbent.problem.times
    while (
        times.size > _MAX_LINKS
        and count_affordable(times, incumbent.prices, incumbent.goal) > _MAX_LINKS
    ):
        yield from _in_turn({moves: 1}, 20 * times.size)
    tables = tree.search(incumbent)
    yield from _in_turn({tables: 1}, 2 * SLICE)
    yield from _in_turn({moves: 1, tables: 5}, 3 * SLICE)
    branching = Branching(incumbent)
    weights = {moves: 4, branching.climb(): 12, dives(incumbent, branching): 20}
    # Where the bound is weak, only the tree's far cheaper nodes can end a small network.
    yield from _in_turn(weights | {tables: 1 + 4000 // times.size})


def _in_turn(weights: dict[Iterator[int], int], total: float = math.inf) -> Iterator[int]:
    """Share `total` work among the searches, in proportion to their weights."""
    used = dict.fromkeys(weights, 0.0)
    while total > 0:
        search = min(used, key=used.__getitem__)
        work = next(search)
        used[search] += work / weights[search]
        total -= work
        yield work
