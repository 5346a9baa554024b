"""How a policy plays a network's files, and the row and the picture of their downloads."""

import functools
import inspect
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from baselines.episode import Episode, SimulatorRollout
from baselines.policies.names import split_arguments
from baselines.policies.protocol import Policy
from baselines.problems.traffic import rules
from baselines.problems.traffic.batch import TrafficBatch
from baselines.reference import Row
from baselines.reports.figure_files import PICTURE_DPI, figure_bytes
from baselines.reports.quantities import quantiles_text
from femto_gym.arrays import Floats
from femto_gym.problems.traffic.episodes import Traffic
from femto_gym.problems.traffic.simulator import TrafficSimulator
from femto_gym.problems.traffic.state import Downloads
from femto_gym.problems.traffic.task import TrafficTask

_MOST_LINKS_AT_ONCE = 2_000_000  # of a batch, which limits its memory


class TrafficRollout(SimulatorRollout):
    """A rollout in which a decision is the station of the file that has just arrived."""

    simulator: TrafficSimulator

    def outcomes(self) -> list[Downloads]:
        return [self.simulator.queues.downloads(0)]


class TrafficEpisode(Episode[TrafficTask, Traffic, TrafficRollout]):
    """An episode that is a network with the files that its users ask for."""

    rollout_type = TrafficRollout

    def cells(self, rollout: TrafficRollout) -> Row:
        (downloads,) = rollout.outcomes()
        cells = rollout.last_info()
        cells["throughput_quantiles"] = quantiles_text(downloads.throughputs)
        # The queues settle during a warm-up too, which the downloads leave out.
        cells["arrival_span_s"] = float(np.ptp(self.data.arrivals(0).times_s))
        return cells | self.reference.cells_beside(cells["mean_delay"])

    @classmethod
    def values(cls, episodes: Sequence[Self], label: str, policy: Policy) -> Floats:
        """Play the episodes side by side if the policy is one of `rules` and they share a task."""
        rule, task = policy.given, episodes[0].task
        is_ours = policy.built_in and inspect.getmodule(rule) is rules
        is_alike = all(each.task is task for each in episodes)
        if not (is_ours and is_alike and inspect.isfunction(rule)):
            return super().values(episodes, label, policy)
        bound = functools.partial(rule, **split_arguments(policy.built_in)[1])
        size = max(1, _MOST_LINKS_AT_ONCE // task.n_links)
        batches = (
            TrafficBatch(task, [each.data for each in episodes[first : first + size]])
            for first in range(0, len(episodes), size)
        )
        return np.concatenate([batch.play_rule(bound).values() for batch in batches])

    def _identity(self) -> list[NDArray[Any]]:
        """Return the network and its files, so that new files on a network are a new sample."""
        networks, *files, _ = self.data
        assert networks.received_dbm is not None
        return [networks.service_times, networks.received_dbm, *files]

    def picture(self, rollouts: Mapping[str, TrafficRollout], kind: str) -> bytes:
        from baselines.problems.traffic.pictures import Queueing  # matplotlib is slow to load

        queueing = Queueing({label: each.simulator.queues for label, each in rollouts.items()})
        if kind == "gif":
            return queueing.animation()
        return figure_bytes(queueing.picture(), kind, PICTURE_DPI)
