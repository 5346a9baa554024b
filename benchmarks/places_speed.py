"""`exact` for the mean wait and for fairness, beside scipy's dense assignment where that fits."""

import multiprocessing
import resource
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import optimize

import baselines
from benchmarks.common import milliseconds, print_table, report_networks, timed
from femto_gym import Network, Scenario
from femto_gym.objectives import OBJECTIVES
from femto_gym.objectives.places import PlaceObjective

# users, stations, networks
SIZES = ((50, 6, 100), (570, 57, 5), (10_000, 100, 2))
MOST_DENSE_CELLS = 20_000_000


def scipy_seconds(network: Network, objective: PlaceObjective) -> float:
    weight, extra = objective.place_terms(np.arange(1, network.n_users + 1, dtype=float))
    sizes = objective.sizes(network.service_times).T[..., None]
    costs = (sizes * weight + extra).reshape(network.n_users, -1)
    return timed(optimize.linear_sum_assignment, costs)[1]


def measure(objective: PlaceObjective, users: int, stations: int, count: int) -> list[str]:
    networks = report_networks(Scenario(n_users=users, n_stations=stations), count)
    baselines.exact(Scenario().sample(0), objective=objective.name)
    solved = [timed(baselines.exact, network, 60, 0, objective.name) for network in networks]
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    fits = users * users * stations <= MOST_DENSE_CELLS
    theirs = [scipy_seconds(network, objective) for network in networks if fits]
    return [
        f"`{objective.name}`",
        f"{users:,} × {stations}",
        f"{sum(schedule.proven for schedule, _ in solved)} of {count}",
        milliseconds(float(np.mean([seconds for _, seconds in solved]))),
        milliseconds(float(np.mean(theirs))) if fits else "too large",
        f"{peak_mb:.0f}",
    ]


def rows() -> Iterator[list[str]]:
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        for objective in OBJECTIVES.values():
            if isinstance(objective, PlaceObjective):
                for size in SIZES:
                    yield pool.submit(measure, objective, *size).result()


if __name__ == "__main__":
    header = ["Objective", "Users × stations", "Proven", "`exact` ms", "scipy ms", "Peak MB"]
    print_table(header, rows())
