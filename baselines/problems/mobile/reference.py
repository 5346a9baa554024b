"""The optima of a trace's frames, and the bound that counts handovers."""

from functools import cached_property

from baselines.problems.mobile.bound import hindsight_bound
from baselines.problems.offline.reference import OptimaReference, without_rounding_error
from baselines.reference import Row
from femto_gym.association.batch import NetworkBatch
from femto_gym.problems.mobile.frames import Traces
from femto_gym.problems.mobile.task import MobileTask
from femto_gym.problems.offsets.task import OffsetsTask

MovingTask = MobileTask | OffsetsTask
"""The task of a problem whose episodes are traces."""


class TraceReference(OptimaReference[Traces]):
    """Each frame's optimum with free handovers and, for the makespan, a bound that counts them."""

    task: MovingTask

    def true_frames(self) -> list[NetworkBatch]:
        _, *played = self.data.frames  # frame 0 only gives the users their first stations
        return [frame[0] for frame in played if frame is not None]

    @cached_property
    def cells(self) -> Row:
        cells = super().cells
        if self.task.objective != "makespan":
            return cells
        floors = [optimum.lower_bound for optimum in self.optima]
        bound = hindsight_bound(self.data, self.task.movement.motion, floors)
        return cells | {"hindsight_bound": bound}

    def cells_beside(self, value: float) -> Row:
        cells = super().cells_beside(value)
        if "hindsight_bound" in cells:
            cells["hindsight_gap"] = without_rounding_error(value / cells["hindsight_bound"] - 1)
        return cells
