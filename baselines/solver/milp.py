"""HiGHS's branch and cut, on the links that a better schedule could use."""

import threading
import time
from typing import Any

import highspy
import numpy as np

from baselines.solver.model import add_links, empty_model
from baselines.solver.scaling import TOLERANCE, Scaled
from femto_gym.arrays import Bools, Ints


def solve_milp(
    problem: Scaled, usable: Bools, bound: float, target: float, deadline: float
) -> tuple[Ints | None, float]:
    """The best schedule found within `target`, and a bound on all such (inf if there are none)."""
    stations, users = np.nonzero(usable)
    unit = 1.0 if problem.integral else target / 100
    highs = empty_model(*usable.shape)
    add_links(highs, problem.times / unit, stations, users)
    highs.changeColBounds(0, min(bound, target) / unit, target / unit)
    whole = np.arange(0 if problem.integral else 1, 1 + len(users), dtype=np.int32)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), dtype=np.uint8))
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_abs_gap", 100 * TOLERANCE)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-8)
    left = max(0.0, deadline - time.monotonic())
    highs.setOptionValue("time_limit", left - min(0.05, left / 10))

    found: list[Ints] = []

    def keep(values: Any) -> None:
        chosen = np.asarray(values)[1:] > 0.5
        found.append(stations[chosen][np.argsort(users[chosen])])

    highs.cbMipImprovingSolution.subscribe(lambda event: keep(event.data_out.mip_solution))
    proved = bound
    if _run_until(highs, deadline):
        status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
        if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            keep(highs.getSolution().col_value)
        if status == statuses.kInfeasible:
            proved = np.inf
        elif status in (statuses.kOptimal, statuses.kTimeLimit):
            proved = highs.getInfo().mip_dual_bound * unit
    return (found[-1] if found else None), proved


def _run_until(highs: highspy.Highs, deadline: float) -> bool:
    """Whether HiGHS ended in time. It runs on a thread, as it seldom looks at clock or Ctrl-C."""
    abandoned, ended = threading.Event(), threading.Event()

    def run() -> None:
        try:
            highs.run()
            highspy.Highs.resetGlobalScheduler(False)  # as highspy does on its own threads
        finally:
            ended.set()

    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(abandoned.is_set()))
    threading.Thread(target=run).start()
    try:
        while not ended.is_set() and time.monotonic() < deadline:
            ended.wait(min(0.05, deadline - time.monotonic()))
    finally:
        abandoned.set()
    return ended.is_set()
