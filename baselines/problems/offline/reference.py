"""The optimum of a network, against which schedules are measured."""

import time
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from statistics import fmean

import numpy as np

from baselines.algorithms.exact import ExactSchedule, exact
from baselines.reference import EpisodesT, Numbers, Reference, Row
from femto_gym import Network, Schedule
from femto_gym.arrays import Floats
from femto_gym.association.batch import NetworkBatch
from femto_gym.association.measures import bound_of
from femto_gym.objectives import OBJECTIVES
from femto_gym.problems.offline.objective_task import Networks, ObjectiveTask

_MOSTLY_ONE_USER = 0.75  # the share of the optimal makespan that the slowest user needs alone


class OptimaReference(Reference[ObjectiveTask, EpisodesT], ABC):
    """The optima of an episode's networks. Each cell is a mean over those networks."""

    seconds = 0.0  # the time that finding `optima` took

    @abstractmethod
    def true_frames(self) -> list[NetworkBatch]:
        """Return each frame's true networks, one for each episode, with no cost of handovers."""

    @cached_property
    def networks(self) -> list[Network]:
        """The first episode's true networks, with no cost of handovers."""
        return [frame.network(0) for frame in self.true_frames()]

    @cached_property
    def optima(self) -> list[ExactSchedule]:
        """The best schedule that `exact` finds for each of `networks`."""
        started = time.perf_counter()
        optima = [
            exact(network, self.time_limit, self.tolerance, self.task.objective)
            for network in self.networks
        ]
        self.seconds = time.perf_counter() - started
        return optima

    def bounds(self) -> Floats:
        """Bound each episode by the mean of its frames' bounds. The frames share the time limit."""
        frames = self.true_frames()
        objective = OBJECTIVES[self.task.objective]
        seconds = self.time_limit / len(frames)

        def bound(row: int) -> float:
            networks = (frame.network(row) for frame in frames)
            optima = (exact(each, seconds, self.tolerance, objective.name) for each in networks)
            return float(np.mean([getattr(optimum, objective.bound_name) for optimum in optima]))

        return np.array([bound(row) for row in range(len(frames[0]))])

    def gap(self, values: Numbers, bounds: Numbers) -> Numbers:
        gaps: Numbers = OBJECTIVES[self.task.objective].gap(values, bounds)
        return gaps

    @cached_property
    def cells(self) -> Row:
        objective = OBJECTIVES[self.task.objective].name
        slowest_user = fmean(network.best_times.max() for network in self.networks)
        mostly_one_user = slowest_user >= _MOSTLY_ONE_USER * mean_over(self.optima, "makespan")
        return {
            "lower_bound": mean_over(self.optima, "lower_bound"),
            "upper_bound": mean_over(self.optima, "upper_bound"),
            "proven": all(optimum.proven for optimum in self.optima),
            "objective": objective,
            "set_by_one_user": objective == "makespan" and mostly_one_user,
        }

    def cells_beside(self, value: float) -> Row:
        bound = self.cells[OBJECTIVES[self.task.objective].bound_name]
        return {"gap": without_rounding_error(self.gap(value, bound))} | self.cells

    def makespan_bounds(self) -> list[float]:
        """Return a bound on each network's makespan, for the dashed line of a chart."""
        if OBJECTIVES[self.task.objective].measure == "makespan":
            return [optimum.lower_bound for optimum in self.optima]
        return [bound_of(each.best_times, each.n_stations) for each in self.networks]


class NetworkReference(OptimaReference[Networks]):
    """The optimum of an episode that is one network."""

    def true_frames(self) -> list[NetworkBatch]:
        true, _ = self.data
        return [true]


def mean_over(schedules: Iterable[Schedule], attribute: str) -> float:
    """Average an attribute, such as "makespan", over the schedules."""
    return fmean(getattr(schedule, attribute) for schedule in schedules)


def without_rounding_error(gap: float) -> float:
    """Return 0 for a gap that only rounding can have made, and else the gap."""
    return 0.0 if abs(gap) < 1e-12 else gap
