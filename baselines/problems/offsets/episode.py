"""How a policy plays a trace by setting the cells' offsets."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from baselines.problems.mobile.episode import FrameRollout, TraceEpisode
from femto_gym import CellState, Schedule
from femto_gym.arrays import Floats
from femto_gym.problems.mobile.frames import Traces
from femto_gym.problems.offsets.simulator import OffsetsSimulator
from femto_gym.problems.offsets.task import OffsetsTask

if TYPE_CHECKING:
    from baselines.problems.mobile.pictures import Moving


class OffsetsRollout(FrameRollout[CellState, Floats]):
    """A rollout in which a decision is an action of the env: each cell's offset, from -1 to 1.

    The simulator walks the trace, and the stations that it gives are scored as any others are.

    Attributes:
        offsets_db: The cells' offsets in each frame played.
    """

    def __init__(self, task: OffsetsTask, trace: Traces) -> None:
        simulator = task.started(trace, 1, np.random.default_rng(0))
        assert isinstance(simulator, OffsetsSimulator)
        super().__init__(task, trace, simulator.frames)
        self.offsets_db: list[Floats] = []
        self._simulator = simulator

    def state(self) -> CellState | None:
        return self._simulator.decision_state(0)

    def apply(self, decision: Floats) -> None:
        self._simulator.step(decision)
        self.offsets_db.append(self._simulator.offsets_db[0])
        self._record(Schedule(self.network, self._simulator.assignment(0)))

    def counts(self) -> dict[str, float]:
        share = self._simulator.outcomes(np.arange(1))["clipped_share"].item()
        return super().counts() | {"clipped_share": share}


class OffsetsEpisode(TraceEpisode[OffsetsRollout]):
    """A trace on which policies set offsets. Its bounds and rows are the mobile env's."""

    rollout_type = OffsetsRollout

    def _film(self, rollouts: Mapping[str, OffsetsRollout]) -> "Moving":
        from baselines.problems.offsets.pictures import MovingCells  # matplotlib is slow to load

        offsets_db = [rollout.offsets_db for rollout in rollouts.values()]
        return MovingCells(offsets_db, *self._film_arguments(rollouts))
