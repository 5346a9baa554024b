"""Gaps to the published optima of a folder of R||Cmax instances and its optima.csv.

python -m benchmarks.rcmax FOLDER
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import agents
import baselines
from benchmarks import peers
from benchmarks.common import print_table, timed
from femto_gym import Network, Schedule, load_network


def rows(folder: Path) -> Iterator[list[str]]:
    published = pd.read_csv(folder / "optima.csv")
    networks = [load_network(folder / f"{name}.txt") for name in published.instance]
    optima, agent = published.optimum.to_numpy(), agents.load("pretrained")
    policies: dict[str, Callable[[Network], Schedule]] = {
        "`exact`, 10 s": baselines.exact,
        "HiGHS, 10 s": lambda network: peers.highs(network, 10)[0],
        "`local`": baselines.local_search,
        "`sf`": baselines.sequential_fixing,
        "`rounding`": baselines.rounding,
        "`selfish`": baselines.selfish,
        "`pretrained`": agent.solve,
        "`pretrained:search=64`": agent.with_search(64).solve,
    }
    for name, policy in policies.items():
        policy(Network([[1.0, 2.0], [2.0, 3.0]]))  # warm
        schedules, seconds = zip(*(timed(policy, network) for network in networks), strict=True)
        gaps = np.array([schedule.makespan for schedule in schedules]) / optima - 1
        proofs = ""
        if policy is baselines.exact:
            above = np.array([schedule.lower_bound for schedule in schedules]) > optima
            proofs = (
                f"{sum(s.proven for s in schedules)} proven; {above.sum()} bounds above the optimum"
            )
        spent = f"{np.mean(seconds):.2f} ({max(seconds):.2f})"
        yield [
            name,
            f"{gaps.mean():.2%}",
            f"{gaps.max():.1%}",
            str((gaps == 0).sum()),
            spent,
            proofs,
        ]


if __name__ == "__main__":
    header = ["Policy", "Mean gap", "Worst", "Optimal", "Mean (longest) s", "Proofs"]
    print_table(header, rows(Path(sys.argv[1])))
