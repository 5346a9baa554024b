"""The largest load. Its optimum takes a search, which is `baselines.solver`."""

import math
from collections.abc import Callable

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.association.measures import simple_bound
from femto_gym.association.turns import LINEAR, SPARSE, Moves, Rows, Slots, assign_all
from femto_gym.objectives.base import Episodes, Objective
from femto_gym.support.jit import bound_call, in_place, kernel


class Makespan(Objective):
    """The time at which the last packet is finished, which is the largest load."""

    name = measure = "makespan"

    def start(self, episodes: Episodes, indices: Ints, online: bool) -> None:
        slots = episodes.slots
        _set_bounds(slots.times, indices, online, slots.bound, slots.waiting)

    def stepper(self, episodes: Episodes, reward: int) -> Callable[[], None]:
        return bound_call(_step, episodes.slots, episodes.rows, episodes.moves, reward)

    def values(self, episodes: Episodes, packet_bits: Floats) -> Floats:
        largest: Floats = episodes.rows.loads.max(axis=1)
        return largest

    def bounds(self, episodes: Episodes, slots: Ints, packet_bits: Floats) -> Floats:
        return np.asarray(episodes.slots.bound[-1].take(slots))

    def bounds_from(self, best: Floats, packet_bits: Floats, n_stations: int) -> Floats:
        return _bounds_from(best, n_stations)

    def lasting_log_loss(self, times: Floats, stations: Ints) -> Floats:
        """Estimate ln(makespan) from the loads' cubic mean, as any load may become the largest."""
        is_chosen = stations[:, None] == np.arange(times.shape[1])[:, None]
        loads = times.sum(axis=2, where=is_chosen)
        return np.asarray(np.log((loads**3).mean(axis=1)) / 3)


@kernel
def _bounds_from(best: Floats, n_stations: int) -> Floats:
    bounds = np.empty(len(best))
    for row in range(len(best)):
        bounds[row] = simple_bound(best[row].sum(), best[row].max(), n_stations)
    return bounds


@in_place
def _set_bounds(times: Floats, indices: Ints, online: bool, bound: Floats, waiting: Floats) -> None:
    """Fill `Slots.bound` and `Slots.waiting` for the slots `indices`."""
    n_users, _, n_stations = times.shape
    # The outputs first hold the sum and the largest of the best times up to each turn.
    total, longest = waiting, bound
    for turn in range(n_users):
        for slot in indices:
            best = np.inf
            for station in range(n_stations):
                best = min(best, times[turn, slot, station])
            total[turn, slot] = total[turn - 1, slot] + best if turn else best
            longest[turn, slot] = max(longest[turn - 1, slot], best) if turn else best
    for turn in range(n_users):
        known = turn if online else n_users - 1
        for slot in indices:
            bound[turn, slot] = simple_bound(total[known, slot], longest[known, slot], n_stations)
            waiting[turn, slot] = total[known, slot] - total[turn, slot]


@in_place
def _step(slots: Slots, rows: Rows, moves: Moves, reward: int) -> None:
    """Assign each row's next user, and reward the row with the fall in its cost."""
    n_users, _, n_stations = slots.times.shape
    assign_all(slots, rows, moves)
    for row, turn in enumerate(moves.turn):
        if turn == n_users:
            continue
        largest = total = 0.0
        for station in range(n_stations):
            largest = max(largest, rows.loads[row, station])
            total += rows.loads[row, station]
        bound = slots.bound[turn, rows.slot[row]]
        if reward == LINEAR:
            cost = largest / bound
        elif reward == SPARSE and turn + 1 < n_users:
            cost = 0.0
        else:
            spread_evenly = (total + slots.waiting[turn, rows.slot[row]]) / n_stations
            cost = math.log(max(bound, largest, spread_evenly) / bound)
        moves.reward[row] = rows.cost[row] - cost
        rows.cost[row] = cost
