"""The bound on the delay of an episode's files, and their delay under the strongest cell."""

from functools import cached_property

import numpy as np

from baselines.problems.traffic import rules
from baselines.reference import Reference, Row
from femto_gym.arrays import Floats
from femto_gym.problems.traffic import rates
from femto_gym.problems.traffic.episodes import Traffic
from femto_gym.problems.traffic.state import TrafficState
from femto_gym.problems.traffic.task import TrafficTask


class TrafficReference(Reference[TrafficTask, Traffic]):
    """A bound on the mean delay, and the mean delay under `strongest`.

    With the latter in every row, a table has its ratios whichever policies it holds.
    """

    searches = False

    def bounds(self) -> Floats | None:
        """Compute each episode's mean delay with no queue and no interference.

        There is no bound where users move: a file may speed up on the way, or leave early.
        """
        task, traffic = self.task, self.data
        if traffic.mobility:
            return None
        link_rates = rates.link_rates(traffic.networks, rates.snr(traffic.networks), task.rate)
        file_rates = np.take_along_axis(link_rates.max(axis=1), traffic.users, axis=1)
        with np.errstate(divide="ignore"):
            delays = np.minimum(traffic.bits / file_rates, task.drop_s)
        is_file = np.arange(delays.shape[1]) < traffic.counts[:, None]
        return np.asarray(delays.mean(axis=1, where=is_file & (traffic.times_s >= task.warm_up_s)))

    def ratio_denominators(self) -> Floats:
        """Compute each episode's mean delay under `strongest`."""
        count = len(self.data.counts)
        simulator = self.task.started(self.data, count, np.random.default_rng(0))
        stations = np.zeros(count, np.int64)
        while not simulator.finished.all():
            for row in range(count):
                if isinstance(state := simulator.decision_state(row), TrafficState):
                    stations[row] = rules.strongest(state)
            simulator.step(stations)
        return simulator.values()

    @cached_property
    def cells(self) -> Row:
        return super().cells | {"strongest_delay": float(self.ratio_denominators()[0])}
