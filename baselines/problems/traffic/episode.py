"""How a policy plays a network's files, and the row and the picture of their downloads."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from baselines.episode import Episode, SimulatorRollout
from baselines.reference import Row
from baselines.reports.figure_files import PICTURE_DPI, figure_bytes
from baselines.reports.quantities import quantiles_text
from femto_gym.problems.traffic.episodes import Traffic
from femto_gym.problems.traffic.simulator import TrafficSimulator
from femto_gym.problems.traffic.state import Downloads
from femto_gym.problems.traffic.task import TrafficTask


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

    def _identity(self) -> list[NDArray[Any]]:
        """Return the network and its files, so that new files on a network are a new sample."""
        networks, *files, _ = self.data
        assert networks.received_dbm is not None
        return [networks.service_times, networks.received_dbm, *files]

    def picture(self, rollouts: Mapping[str, TrafficRollout], kind: str) -> bytes:
        from baselines.problems.traffic.pictures import Queueing  # matplotlib is slow to load

        downloads = {label: rollout.outcomes()[0] for label, rollout in rollouts.items()}
        queueing = Queueing(downloads, self.task.interference == "full")
        if kind == "gif":
            return queueing.animation()
        return figure_bytes(queueing.picture(), kind, PICTURE_DPI)
