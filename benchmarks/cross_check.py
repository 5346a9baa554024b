"""`exact` against HiGHS on thousands of networks that are too large for brute force."""

from collections.abc import Callable

import numpy as np

import baselines
from benchmarks import peers
from benchmarks.common import REPORT_SEED, print_table
from femto_gym import Network, Scenario
from femto_gym.arrays import Floats

COUNT = 500
Draw = Callable[[np.random.Generator], Floats]
KINDS: dict[str, Draw] = {
    "open access": lambda rng: Scenario(n_users=20).sample(rng).service_times,
    "closed access": lambda rng: Scenario(n_users=40, access="closed").sample(rng).service_times,
    "ties": lambda rng: rng.integers(1, 5, (5, 20)).astype(float),
    "identical stations": lambda rng: np.tile(rng.uniform(1, 10, 10), (3, 1)),
    "times over 12 decades": lambda rng: 10 ** rng.uniform(-6, 6, (5, 20)),
    "units of 1e-9 to 1e9": lambda rng: rng.uniform(1, 10, (4, 14)) * 10 ** rng.uniform(-9, 9),
}


def row(kind: str) -> list[object]:
    rng = np.random.default_rng(REPORT_SEED)
    networks = [Network(KINDS[kind](rng)) for _ in range(COUNT)]
    ours = [baselines.exact(network) for network in networks]
    ratios = np.array([s.makespan / peers.highs(s.network)[0].makespan for s in ours])
    proven = sum(schedule.proven for schedule in ours)
    return [kind, COUNT, proven, (ratios > 1 + 1e-7).sum(), (ratios < 1 - 1e-6).sum()]


if __name__ == "__main__":
    print_table(["Kind", "Networks", "Proven", "HiGHS better", "HiGHS worse"], map(row, KINDS))
