"""Objectives that add up what each user's *place* k = 1, 2, … at its station costs.

Such an objective needs only its formulas. Its rewards and observation follow from them here, and
its optimum is the cheapest assignment of users to places, which `baselines.exact` finds.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.association.turns import LINEAR, SPARSE, Rows, assign_all, taken
from femto_gym.objectives.base import Episodes, Objective


class Crowd(NamedTuple):
    """The users with whom the next user would share each station, (..., rows, stations)."""

    users: Floats  # how many are assigned
    more_users: Floats  # how many of the waiting users are expected to join them
    more_work: Floats  # the sum of the expected users' service times


class PlaceObjective(Objective):
    """An objective in which a user's place k costs size · weight[k] + extra[k].

    That cost must never fall as k grows. The *total* is the sum of all users' costs.
    """

    n_features = 6

    @abstractmethod
    def sizes(self, times: Floats) -> Floats:
        """Return the size of each link from its service time. Sizes must grow with the time."""

    @abstractmethod
    def place_terms(self, places: Floats) -> tuple[Floats, Floats]:
        """Return the weight and the extra of each of these places, which count from 1."""

    @abstractmethod
    def value(self, total: Floats, packet_bits: Floats) -> Floats:
        """Turn totals, (rows,), into the objective's values. `packet_bits` is (rows, users)."""

    @abstractmethod
    def floors(self, best: Floats, n_stations: int) -> Floats:
        """Return a lower bound on the total of the users up to each turn, (turns, slots).

        `best` is (turns, slots) too, and holds the best time of each turn's user.
        """

    @abstractmethod
    def log_ratio(self, total: Floats, least: Floats, n_users: int) -> Floats:
        """Return ln(1 + gap) between the values of two totals, each over `n_users` users."""

    @abstractmethod
    def rises(self, table: Floats, rows: Rows, times: Floats, crowd: Crowd) -> Floats:
        """Return what each row's next user would add to the total at each station.

        Args:
            table: (turns, slots, stations). The true or reported times of the assigned users.
            rows: The episodes, which say where those users are assigned.
            times: (rows, stations). The next user's times.
            crowd: The users with whom the next user would share each station.

        Returns:
            (..., rows, stations), with any leading axes of `crowd`.
        """

    def totals(self, stations: Ints, times: Floats) -> Floats:
        """Return each row's total, (rows,), when the largest sizes take the first places.

        `stations` and `times` are (rows, users). A user whose station is -1 costs nothing.
        """
        order = np.arange(len(stations))[:, None], np.lexsort((-times, stations))
        stations, times = stations[order], times[order]
        position = np.arange(stations.shape[1])
        starts_station = stations != stations[:, position - 1]
        first = np.maximum.accumulate(np.where(starts_station, position, 0), axis=1)
        weight, extra = self.place_terms((position - first + 1).astype(float))
        served = stations >= 0
        costs = self.sizes(np.where(served, times, 1.0)) * weight + extra
        return np.asarray(costs.sum(axis=1, where=served))

    def start(self, episodes: Episodes, indices: Ints, online: bool) -> None:
        slots, rows, scores = episodes.slots, episodes.rows, episodes.scores
        n_users, n_slots, n_stations = slots.times.shape
        floors = self.floors(slots.times[:, indices].min(axis=2), n_stations)
        slots.bound[:, indices] = floors if online else floors[-1]
        slots.waiting[:, indices] = 0.0 if online else floors[-1] - floors
        scores.total[indices] = 0.0
        scores.users[indices] = 0
        if rows.turn[indices].any():  # staying users
            by_turn = np.arange(n_users)[:, None].repeat(n_slots, axis=1)
            stations, times = taken(slots.times, rows, indices, by_turn)
            scores.total[indices] = self.totals(stations, times)
            served, turns = np.nonzero(stations >= 0)
            np.add.at(scores.users, (indices[served], stations[served, turns]), 1)

    def stepper(self, episodes: Episodes, reward: int) -> Callable[[], None]:
        return partial(self._step, episodes, reward)

    def _step(self, episodes: Episodes, reward: int) -> None:
        slots, rows, scores = episodes.slots, episodes.rows, episodes.scores
        n_users = len(slots.times)
        live = np.flatnonzero(rows.turn < n_users)
        times = slots.times[np.minimum(rows.turn, n_users - 1), rows.slot]
        nobody = np.zeros(1)
        crowd = Crowd(scores.users.astype(float), more_users=nobody, more_work=nobody)
        rises = self.rises(slots.times, rows, times, crowd)
        turn, slot = rows.turn[live], rows.slot[live]
        assign_all(slots, rows, episodes.moves)
        link = (live, rows.chosen[live, turn])
        scores.total[live] += rises[link]
        scores.users[link] += 1

        at_best = scores.total[live] + slots.waiting[turn, slot]
        cost = self.log_ratio(at_best, slots.bound[turn, slot], n_users)
        if reward == LINEAR:
            cost = np.exp(cost)
        elif reward == SPARSE:
            cost[turn + 1 < n_users] *= 0.0  # only the last turn pays
        episodes.moves.reward[live] = rows.cost[live] - cost
        rows.cost[live] = cost

    def values(self, episodes: Episodes, packet_bits: Floats) -> Floats:
        return self.value(episodes.scores.total, packet_bits)

    def bounds(self, episodes: Episodes, slots: Ints, packet_bits: Floats) -> Floats:
        return self.value(episodes.slots.bound[-1, slots], packet_bits)

    def bounds_from(self, best: Floats, packet_bits: Floats, n_stations: int) -> Floats:
        return self.value(self.floors(np.ascontiguousarray(best.T), n_stations)[-1], packet_bits)

    def lasting_log_loss(self, times: Floats, stations: Ints) -> Floats:
        totals = self.totals(stations, np.take_along_axis(times, stations[:, None], axis=1)[:, 0])
        return np.log(self.loss(self.value(totals, np.ones(stations.shape))))
