"""A policy for moving users, which weighs a frame's makespan against what later frames inherit."""

from dataclasses import replace

import numpy as np

from baselines.algorithms.exact import exact
from baselines.ties import TIED_WITHIN
from femto_gym import Network, Schedule
from femto_gym.arrays import Floats, Ints
from femto_gym.checks import real_number
from femto_gym.handover import with_handover
from femto_gym.objectives import DEFAULT_OBJECTIVE, objective_named
from femto_gym.objectives.places import PlaceObjective
from femto_gym.support.jit import inlined, kernel


def lookahead(
    network: Network,
    weight: float = 2.0,
    time_limit: float = 10,
    tolerance: float = 0.0,
    objective: str = DEFAULT_OBJECTIVE,
) -> Schedule:
    """Start from `exact`'s schedule, and move users while makespan + `weight` · legacy falls.

    The *legacy* is the root mean square of the loads without the cost of handovers, which the next
    frames inherit. For an objective that is a sum over places, such as the mean wait, the result is
    instead that objective's optimum when a handover's cost is spread over 1 + `weight` frames.
    `time_limit` and `tolerance` go to `exact`.
    Guarantee: none. Cost: `exact`, and for the makespan O(users² · stations) for each pass.

    Raises:
        InputError: If `weight` is negative, or `exact` refuses the other arguments.
    """
    real_number("weight", weight, 0, 1e6)
    if isinstance(objective_named(objective), PlaceObjective):
        spread_s = network.handover_s and network.handover_s / (1 + weight)
        times = with_handover(network.free_times, network.serving, spread_s)
        spread = replace(network, service_times=times, handover_s=spread_s)
        return Schedule(network, exact(spread, time_limit, tolerance, objective).assignment)
    assignment = exact(network, time_limit, tolerance).assignment.copy()
    unit = network.best_times.max()
    times, free_times = network.service_times / unit, network.free_times / unit
    while _improve(times, free_times, assignment, float(weight)):
        pass
    return Schedule(network, assignment)


@kernel
def _improve(times: Floats, free: Floats, assignment: Ints, weight: float) -> bool:
    """Make each user's best move in `assignment`, and return whether any user moved."""
    loads = np.zeros((2, len(times)))  # with the cost of handovers, and free of it
    changed = False
    for user, station in enumerate(assignment):
        _shift(loads, times, free, user, station, 1.0)
    for user in range(len(assignment)):
        host, other, third = _best_move(times, free, assignment, weight, loads.copy(), user)
        for mover, station in ((user, host), (other, third)):
            if station >= 0:
                _shift(loads, times, free, mover, assignment[mover], -1.0)
                _shift(loads, times, free, mover, station, 1.0)
                assignment[mover] = station
                changed = True
    return changed


@kernel
def _best_move(
    times: Floats, free: Floats, assignment: Ints, weight: float, loads: Floats, user: int
) -> tuple[int, int, int]:
    """Find the move of `user` that lowers the score most; of moves that tie, the first.

    Returns the station that `user` joins, a user there who moves on, and that user's new station.
    Each is -1 if there is none. `loads` is used up as scratch space.
    """
    to_beat = score(loads, weight) * (1 - TIED_WITHIN)
    best = (-1, -1, -1)
    _shift(loads, times, free, user, assignment[user], -1.0)
    for host in range(len(times)):
        if host == assignment[user] or times[host, user] >= to_beat:
            continue
        _shift(loads, times, free, user, host, 1.0)
        found = score(loads, weight)
        if found < to_beat:
            to_beat = found * (1 - TIED_WITHIN)
            best = (host, -1, -1)
        for other in range(len(assignment)):
            if assignment[other] != host:
                continue
            _shift(loads, times, free, other, host, -1.0)
            for third in range(len(times)):
                if third != host and loads[0, third] + times[third, other] < to_beat:
                    _shift(loads, times, free, other, third, 1.0)
                    found = score(loads, weight)
                    _shift(loads, times, free, other, third, -1.0)
                    if found < to_beat:
                        to_beat = found * (1 - TIED_WITHIN)
                        best = (host, other, third)
            _shift(loads, times, free, other, host, 1.0)
        _shift(loads, times, free, user, host, -1.0)
    return best


@inlined
def _shift(
    loads: Floats, times: Floats, free: Floats, user: int, station: int, sign: float
) -> None:
    """Add `user` to both loads of `station`, or take it away if `sign` is -1."""
    loads[0, station] += sign * times[station, user]
    loads[1, station] += sign * free[station, user]


@kernel
def score(loads: Floats, weight: float) -> float:
    """Return the makespan + `weight` · the root mean square of the loads free of handovers.

    `loads` is (2, stations): with the cost of handovers, and free of it.
    """
    largest = squares = 0.0
    for station in range(loads.shape[1]):
        largest = max(largest, loads[0, station])
        squares += loads[1, station] ** 2
    return float(largest + weight * np.sqrt(squares / loads.shape[1]))
