"""The optimum of an objective, with a proof or else a bound."""

import math
import time
from collections.abc import Mapping

import numpy as np

from baselines.places.optimum import best_places
from baselines.solver.incumbent import Incumbent
from baselines.solver.prover import compile_kernels, prove
from femto_gym import InputError, Network, Schedule
from femto_gym.arrays import Ints
from femto_gym.checks import positive_number, real_number
from femto_gym.objectives import DEFAULT_OBJECTIVE, OBJECTIVES, objective_named
from femto_gym.objectives.places import PlaceObjective
from femto_gym.support.fields import set_fields


class ExactSchedule(Schedule):
    """What `exact` returns: a schedule, with bounds on the optimum of its objective.

    One of the bounds is the schedule's own value.

    Attributes:
        lower_bound: The optimum is at least this.
        upper_bound: The optimum is at most this.
        proven: Whether this schedule is known to be optimal. Both bounds are then its value.
    """

    lower_bound: float
    upper_bound: float
    proven: bool

    def __init__(
        self,
        network: Network,
        assignment: Ints,
        bound: float | None,
        objective: str = DEFAULT_OBJECTIVE,
    ) -> None:
        super().__init__(network, assignment)
        aim = OBJECTIVES[objective]
        value = getattr(self, aim.measure)
        bounds = {"lower_bound": value, "upper_bound": value}
        if bound is not None:
            bounds[aim.bound_name] = max(bound, value) if aim.maximised else min(bound, value)
        set_fields(self, **bounds, proven=bound is None)

    def __setstate__(self, state: Mapping[str, object]) -> None:
        super().__setstate__(state)
        if "upper_bound" not in state:  # the first release had the makespan as its one objective
            set_fields(self, upper_bound=self.makespan)


def exact(
    network: Network,
    time_limit: float = 10,
    tolerance: float = 0.0,
    objective: str = DEFAULT_OBJECTIVE,
) -> ExactSchedule:
    """Find the optimum of `objective`, or the best schedule and bound within `time_limit` seconds.

    It stops early once the schedule's gap to the bound is at most `tolerance`.
    Guarantee: if `proven`, no schedule is better by more than one part in 10⁷. For the makespan it
    is never worse than `earliest`, and no user is left on a slower link when a faster one fits.
    Cost: exponential at worst for the makespan, and else cubic in the users; under a millisecond
    at the paper's sizes. The clock starts once it is compiled.

    Raises:
        InputError: If a limit is out of range, or the objective is one that it cannot solve.
    """
    positive_number("time_limit", time_limit)
    real_number("tolerance", tolerance, low=0)
    aim = objective_named(objective)
    if aim.measure == "makespan" and not aim.maximised:
        return _least_makespan(network, time_limit, tolerance)
    if not isinstance(aim, PlaceObjective):
        raise InputError(f"exact solves the makespan and sums over places; {objective} is neither")
    assignment, gap = best_places(network, aim, time_limit, tolerance)
    optimum = ExactSchedule(network, assignment, None, objective)
    value = _checked_value(optimum, aim)
    bound = value * (1 + gap) if aim.maximised else value / (1 + gap)
    return ExactSchedule(network, assignment, bound, objective) if gap else optimum


def _checked_value(schedule: Schedule, aim: PlaceObjective) -> float:
    """Return the schedule's value of the objective, after checking that its places add up to that.

    The search minimised the places' costs, which proves nothing of any other measure.
    """
    bits = schedule.network.packet_bits
    totals = aim.totals(schedule.assignment[None], schedule.times[None])
    solved = aim.value(totals, np.array([np.ones_like(schedule.times) if bits is None else bits]))
    value: float = getattr(schedule, aim.measure)
    if not math.isclose(solved[0], value, rel_tol=1e-6):
        raise InputError(f"exact cannot solve {aim.name}: its places do not give {aim.measure}")
    return value


def _least_makespan(network: Network, time_limit: float, tolerance: float) -> ExactSchedule:
    compile_kernels()
    deadline = time.monotonic() + time_limit - min(0.1, time_limit / 5)  # leaves time to finish
    incumbent = Incumbent(network, deadline, tolerance)
    prove(incumbent, deadline)
    bound = None if incumbent.proven else incumbent.bound * incumbent.problem.unit
    return ExactSchedule(network, incumbent.tidied(), bound)
