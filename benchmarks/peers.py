"""The textbook model on other solvers. They get only the links that an optimum could use."""

import json
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

import highspy
import numpy as np
from scipy import optimize, sparse

import baselines
from baselines.solver.relaxation import add_links, empty_model
from benchmarks.common import timed
from femto_gym import Network, Schedule
from femto_gym.arrays import Floats


def _usable_times(network: Network) -> Floats:
    """Return the times without links over selfish's makespan, and scaled unless small and whole."""
    times, limit = network.service_times, baselines.selfish(network).makespan
    whole = limit < 1e5 and (times == times.round()).all()
    return np.where(times <= limit, times, np.inf) / (1 if whole else limit / 100)


def highs(network: Network, time_limit: float = 120) -> tuple[Schedule, float]:
    """Solve with HiGHS, and return the schedule and the seconds of the solve alone."""
    times = _usable_times(network)
    stations, users = np.nonzero(np.isfinite(times))
    solver = empty_model(*times.shape)
    add_links(solver, times, stations, users)
    links = np.arange(1, 1 + len(users), dtype=np.int32)
    solver.changeColsIntegrality(len(links), links, np.ones(len(links), dtype=np.uint8))
    solver.setOptionValue("threads", 1)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("time_limit", float(time_limit))
    highspy.Highs.resetGlobalScheduler(True)  # or an earlier solve's thread count would stand
    _, seconds = timed(solver.run)
    chosen = np.array(solver.getSolution().col_value[1:]) > 0.5
    highspy.Highs.resetGlobalScheduler(True)
    return Schedule(network, stations[chosen][np.argsort(users[chosen])]), seconds


def cp_sat(networks: Sequence[Network]) -> list[tuple[Schedule, float]]:
    """Solve each network with CP-SAT, and return its schedule and the seconds of the solve alone.

    It runs in a process of its own, since OR-Tools carries a HiGHS that clashes with ours.
    """
    problems = json.dumps([_usable_times(network).tolist() for network in networks])
    command = [sys.executable, "-m", "benchmarks.cp_sat"]
    printed = subprocess.run(command, input=problems, stdout=subprocess.PIPE, text=True, check=True)
    answers = zip(networks, json.loads(printed.stdout), strict=True)
    return [(Schedule(network, assignment), seconds) for network, (assignment, seconds) in answers]


def linprog_seconds(network: Network) -> float:
    """Time one `scipy.optimize.linprog` solve of the relaxation, without building its matrices."""
    stations, users = np.nonzero(network.allowed)
    times = network.service_times[stations, users] / network.best_times.max()
    links = np.arange(len(users))
    once = sparse.csr_array(
        (np.ones(len(links)), (users, links)), (network.n_users, len(links) + 1)
    )
    on_links = sparse.csr_array((times, (stations, links))).toarray()
    loads = sparse.csr_array(np.column_stack([on_links, -np.ones(network.n_stations)]))
    model: list[Any] = [np.append(np.zeros(len(links)), 1), loads, np.zeros(network.n_stations)]
    return timed(optimize.linprog, *model, once, np.ones(network.n_users))[1]
