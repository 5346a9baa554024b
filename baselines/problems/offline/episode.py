"""How a policy plays one network, and the row and the picture of its schedule."""

from collections.abc import Mapping
from itertools import chain, groupby
from statistics import fmean
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from baselines.episode import Episode
from baselines.policies.protocol import DecisionT, ModelEnv, Policy, Rollout, StateT
from baselines.problems.offline.reference import OptimaReference, mean_over
from baselines.reference import EpisodesT, Row
from baselines.reports.figure_files import PICTURE_DPI, figure_bytes
from baselines.reports.quantities import quantiles_text
from femto_gym import OFFLINE, ONLINE, Network, Schedule
from femto_gym.arrays import Ints
from femto_gym.association.measures import geometric_mean
from femto_gym.association.order import play_order
from femto_gym.core.task import Task
from femto_gym.objectives import OBJECTIVES
from femto_gym.problems.offline.objective_task import Networks, ObjectiveTask
from femto_gym.problems.offline.task import OfflineTask
from femto_gym.support.streams import Purpose, stream


class ScheduleRollout(Rollout[StateT, DecisionT]):
    """A rollout in which each decision leads to a schedule of the network in play.

    Attributes:
        schedules: The schedules so far, on the true networks.
        network: The true network in play.
    """

    def __init__(self, task: ObjectiveTask, networks: Networks) -> None:
        self.task = task
        self.schedules: list[Schedule] = []
        self._put_in_play(networks)

    def outcomes(self) -> list[Schedule]:
        return self.schedules

    def env_for_model(self, trained_on: Task) -> ModelEnv:
        """Describe an env of the network in play, in which any outage has happened already."""
        assert isinstance(trained_on, OfflineTask)
        arguments = {"network": self.network, "csi_error_db": self.task.csi_error_db}
        env_id = ONLINE if trained_on.online else OFFLINE
        return ModelEnv(env_id, arguments, self._networks, self.network.service_times.shape)

    def _put_in_play(self, networks: Networks) -> None:
        self._networks = networks
        self.network = networks[0].network(0)

    def _reported_network(self) -> Network:
        true, reported = self._networks
        return self.network if reported is true else reported.network(0)


class NetworkRollout(ScheduleRollout[Network, Ints]):
    """A rollout of one decision: each user's station, chosen from the reported network."""

    def state(self) -> Network | None:
        return None if self.schedules else self._reported_network()

    def apply(self, decision: Ints) -> None:
        self.schedules.append(Schedule(self.network, decision))


ObjectiveTaskT = TypeVar("ObjectiveTaskT", bound=ObjectiveTask)
ScheduleRolloutT = TypeVar("ScheduleRolloutT", bound=ScheduleRollout[Any, Any])


class ScheduleEpisode(Episode[ObjectiveTaskT, EpisodesT, ScheduleRolloutT]):
    """An episode whose measures are means over schedules: a network's one, or one a frame."""

    reference: OptimaReference[EpisodesT]

    def measured(self, rollout: ScheduleRolloutT) -> Row:
        """Return the cells of a finished rollout's row that need no optimum."""
        schedules = rollout.schedules
        order = stream(Purpose.SERVICE_ORDER, self.options.seed, self.number)
        shuffled = [Schedule(each.network, each.assignment, "random", order) for each in schedules]
        return {
            "makespan": mean_over(schedules, "makespan"),
            "mean_wait": mean_over(schedules, "mean_wait"),
            "fairness": mean_over(schedules, "fairness"),
            "seconds": rollout.seconds,
            "random_order_wait": mean_over(shuffled, "mean_wait"),
        }

    @property
    def measure(self) -> str:
        return OBJECTIVES[self.task.objective].measure

    def value(self, rollout: ScheduleRolloutT) -> float:
        return mean_over(rollout.schedules, self.measure)

    def cells(self, rollout: ScheduleRolloutT) -> Row:
        cells = self.measured(rollout) | _rate_cells(rollout.schedules)
        if self.measure not in cells:
            cells[self.measure] = self.value(rollout)
        return cells | self.reference.cells_beside(cells[self.measure])


class NetworkEpisode(ScheduleEpisode[OfflineTask, Networks, NetworkRollout]):
    """An episode that is one network."""

    rollout_type = NetworkRollout

    def _play(self, policy: Policy) -> NetworkRollout:
        if policy.built_in != "exact" or self.task.csi_error_db:
            return super()._play(policy)
        # `exact` sees the true network, whose optimum the reference solves in any case.
        rollout = self.rollout()
        rollout.schedules = list(self.reference.optima)
        rollout.seconds = self.reference.seconds
        return rollout

    def _identity(self) -> list[NDArray[Any]]:
        """Return the service times. Outages and channel errors leave a given network one sample."""
        if isinstance(self.task.source, Network):
            return [self.task.source.service_times]
        return [network.service_times for network in self.reference.networks]

    def picture(self, rollouts: Mapping[str, NetworkRollout], kind: str) -> bytes:
        from baselines.problems.offline import pictures  # matplotlib is slow to load

        schedules = {label: run[0] for label, run in labelled_schedules(rollouts).items()}
        (bound,) = self.reference.makespan_bounds()
        measure = OBJECTIVES[self.task.objective].measure
        if kind != "gif":
            return figure_bytes(pictures.picture(schedules, bound, measure), kind, PICTURE_DPI)
        _, reported = self.data
        users = play_order(self.task.order, reported.service_times, None, self.start().rng)[0]
        staying = self.reference.networks[0].staying
        turns = users if staying is None else users[~staying[users]]
        return pictures.animation(schedules, bound, turns, self.task.online, measure)


def labelled_schedules(rollouts: Mapping[str, ScheduleRolloutT]) -> dict[str, list[Schedule]]:
    """Return each rollout's schedules, under a label that says if `exact` found no proof."""
    labelled = {}
    for label, rollout in rollouts.items():
        proven = all(getattr(schedule, "proven", True) for schedule in rollout.schedules)
        labelled[label if proven else f"{label} (not proven)"] = rollout.schedules
    return labelled


def _rate_cells(schedules: list[Schedule]) -> Row:
    """Sum up the users' rates. Schedules with equally many users share an array, for speed."""
    by_size = groupby(sorted((schedule.rates for schedule in schedules), key=len), len)
    tables = [np.array(list(rates)) for _, rates in by_size]
    return {
        "geometric_mean_rate": fmean(chain(*map(geometric_mean, tables))),
        "fifth_percentile_rate": fmean(chain(*(np.percentile(each, 5, axis=1) for each in tables))),
        "total_rate": fmean(chain(*(each.sum(axis=1) for each in tables))),
        "rate_quantiles": quantiles_text(np.concatenate(tables, axis=None)),
    }
