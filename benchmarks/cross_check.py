"""`exact` against brute force and HiGHS, on thousands of networks.

python -m benchmarks.cross_check [NETWORKS OF EACH KIND]
"""

import itertools
import sys
from collections.abc import Callable

import numpy as np

import baselines
from baselines.solver.branching import Branching
from baselines.solver.incumbent import Incumbent
from benchmarks import peers
from benchmarks.common import REPORT_SEED, print_table
from femto_gym import Network, Scenario
from femto_gym.arrays import Floats

Rng = np.random.Generator
Shape = tuple[int, int]
SMALL = (3, 9)


def radio(rng: Rng, shape: Shape, access: str) -> Floats:
    return Scenario(n_stations=shape[0], n_users=shape[1], access=access).sample(rng).service_times


def near_ties(rng: Rng, shape: Shape) -> Floats:
    return rng.integers(1, 5, shape) * (1 + 10 ** rng.uniform(-13, -3) * rng.random(shape))


def sparse(rng: Rng, shape: Shape) -> Floats:
    barred = rng.random(shape) < 0.7
    barred[rng.integers(shape[0], size=shape[1]), np.arange(shape[1])] = False
    return np.where(barred, np.inf, rng.uniform(1, 10, shape))


# name: (the size for HiGHS, how to draw the times)
KINDS: dict[str, tuple[Shape, Callable[[Rng, Shape], Floats]]] = {
    "open access": ((6, 20), lambda rng, shape: radio(rng, shape, "open")),
    "closed access": ((6, 40), lambda rng, shape: radio(rng, shape, "closed")),
    "ties": ((5, 20), lambda rng, shape: rng.integers(1, 5, shape).astype(float)),
    "near ties": ((4, 14), near_ties),
    "identical stations": ((3, 10), lambda rng, s: np.tile(rng.uniform(1, 10, s[1]), (s[0], 1))),
    "sparse links": ((8, 30), sparse),
    "large whole times": ((4, 14), lambda rng, s: rng.integers(10**6, 10**8, s).astype(float)),
    "times over 12 decades": ((5, 20), lambda rng, shape: 10 ** rng.uniform(-6, 6, shape)),
    "units of 1e-90 to 1e90": (
        (4, 14),
        lambda rng, shape: rng.uniform(1, 10, shape) * 10 ** rng.uniform(-90, 90),
    ),
}
EVERY = np.array(list(itertools.product(range(SMALL[0]), repeat=SMALL[1])))


def brute_force(network: Network) -> float:
    taken = network.service_times[EVERY, np.arange(network.n_users)]
    loads = [np.where(station == EVERY, taken, 0).sum(axis=1) for station in range(SMALL[0])]
    return float(np.max(loads, axis=0).min())


def by_knapsacks_alone(network: Network) -> float:
    """Return the makespan by `exact`'s knapsack search, which it seldom needs on small networks."""
    incumbent = Incumbent(network)
    for _ in Branching(incumbent).climb():
        if incumbent.proven:
            break
    return incumbent.makespan * incumbent.problem.unit


def row(kind: str, count: int) -> list[object]:
    (shape, draw), rng = KINDS[kind], np.random.default_rng(REPORT_SEED)
    small = [Network(draw(rng, SMALL)) for _ in range(count)]
    larger = [Network(draw(rng, shape)) for _ in range(count)]
    ours = [baselines.exact(network) for network in small + larger]
    theirs = [*map(brute_force, small), *(peers.highs(network)[0].makespan for network in larger)]
    found = [(schedule.makespan, by_knapsacks_alone(schedule.network)) for schedule in ours]
    ratios = np.array(found) / np.array(theirs)[:, None]
    beaten, ahead = (ratios > 1 + 1e-7).any(axis=1), (ratios < 1 - 1e-6).any(axis=1)
    counts = (beaten | ahead)[:count].sum(), beaten[count:].sum(), ahead[count:].sum()
    return [kind, f"{sum(schedule.proven for schedule in ours):,}", *counts]


if __name__ == "__main__":
    each = int(sys.argv[1]) if sys.argv[1:] else 500
    header = [
        "Kind",
        f"Proven of {2 * each:,}",
        "Brute force differs",
        "HiGHS better",
        "HiGHS worse",
    ]
    print_table(header, (row(kind, each) for kind in KINDS))
