"""What a schedule is judged by. Every array is (schedules, users) unless it says otherwise."""

import numpy as np
from numba.extending import register_jitable

from femto_gym.arrays import Floats, Ints
from femto_gym.support.jit import in_place, kernel


@register_jitable
def simple_bound(total_time: float, longest_time: float, n_stations: int) -> float:
    """Return B, the lower bound on the makespan by which rewards and charts are scaled.

    It takes the sum and the largest of the users' best times. Kernels can call it too.
    """
    return max(total_time / n_stations, longest_time)


def bound_of(best_times: Floats, n_stations: int) -> float:
    """Return `simple_bound` for one network, from its users' best times, (users,)."""
    return float(simple_bound(best_times.sum(), best_times.max(), n_stations))


def shortest_first(times: Floats) -> Ints:
    """Return each schedule's users in the order of service that minimises the mean wait."""
    return times.argsort(axis=1)


def serve(assignment: Ints, times: Floats, order: Ints, n_stations: int) -> tuple[Floats, Floats]:
    """Serve users in `order`, and return their finish times and the loads.

    The loads are (schedules, stations).
    """
    finish_times, loads = np.empty(times.shape), np.zeros((len(times), n_stations))
    _serve(assignment, times, order, finish_times, loads)
    return finish_times, loads


@in_place
def _serve(
    assignment: Ints, times: Floats, order: Ints, finish_times: Floats, loads: Floats
) -> None:
    for row in range(len(times)):
        for turn in range(times.shape[1]):
            user = order[row, turn]
            loads[row, assignment[row, user]] += times[row, user]
            finish_times[row, user] = loads[row, assignment[row, user]]


@kernel
def fairness(times: Floats, packet_bits: Floats) -> Floats:
    """Compute Jain's index over the rates of the users' links, (schedules,)."""
    index = np.empty(len(times))
    for row in range(len(times)):
        total = squares = 0.0
        for user in range(times.shape[1]):
            rate = packet_bits[row, user] / times[row, user]
            total, squares = total + rate, squares + rate * rate
        index[row] = min(1.0, total * total / (times.shape[1] * squares))
    return index


def common_measures(
    assignment: Ints, times: Floats, packet_bits: Floats, n_stations: int
) -> dict[str, Floats]:
    """Compute the measures that an env reports under every objective, each (schedules,)."""
    finish_times, loads = serve(assignment, times, shortest_first(times), n_stations)
    return {
        "makespan": loads.max(axis=1),
        "mean_wait": finish_times.sum(axis=1) / times.shape[1],
        "fairness": fairness(times, packet_bits),
    }


def shared_rates(assignment: Ints, times: Floats, packet_bits: Floats, n_stations: int) -> Floats:
    """Compute each user's rate when its station shares its time evenly among its users."""
    cells = assignment + n_stations * np.arange(len(assignment))[:, None]
    rates: Floats = packet_bits / times / np.bincount(cells.ravel())[cells]
    return rates


def geometric_mean(rates: Floats) -> Floats:
    """Compute the geometric mean of each schedule's rates, (schedules,)."""
    mean: Floats = np.exp(np.log(rates).mean(axis=1))
    return mean
