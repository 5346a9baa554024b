"""`local_search` and `sf` beside one `scipy.optimize.linprog` solve, on 300 networks."""

from collections.abc import Iterator

import numpy as np

import baselines
from baselines.registry import ALGORITHMS
from benchmarks import peers
from benchmarks.common import milliseconds, print_table, report_networks, timed
from femto_gym import Scenario


def rows() -> Iterator[list[str]]:
    for name in ("local", "sf"):
        for users in (50, 80):
            networks, measured = report_networks(Scenario(n_users=users), 300), []
            for network in (networks[0], *networks):
                schedule, seconds = timed(ALGORITHMS[name], network)
                gap = schedule.makespan / baselines.exact(network).makespan - 1
                measured.append((gap, seconds, peers.linprog_seconds(network)))
            gap, ours, theirs = np.mean(measured[1:], axis=0)  # the first is a warm-up
            times = map(milliseconds, (ours, theirs))
            yield [f"`{name}`", str(users), f"{gap:.2%}", *times, f"{ours / theirs:.2f}"]


if __name__ == "__main__":
    print_table(["Policy", "Users", "Mean gap", "Mean ms", "`linprog` ms", "Ratio"], rows())
