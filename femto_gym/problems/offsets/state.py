"""What a policy that is a function is given before each frame."""

from dataclasses import dataclass

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.handover import is_handover
from femto_gym.network import Network


@dataclass(frozen=True, eq=False)
class CellState:
    """What an operator has measured in the frame just played, and nothing of the coming one.

    Attributes:
        frame: The number of that frame. It is 0 before the first step.
        network: That frame as users reported it. Its `serving` holds their stations before it, and
            its times include the cost of leaving those. It has only the users who were present,
            which in frame 0 may be none.
        assignment: Each user's station in it.
        offsets_db: Each station's offset in it.
        margin_db: The env's hysteresis.
        max_offset_db: The env's limit on offsets, in either direction.
    """

    frame: int
    network: Network
    assignment: Ints
    offsets_db: Floats
    margin_db: float
    max_offset_db: float

    def __post_init__(self) -> None:
        self.assignment.flags.writeable = self.offsets_db.flags.writeable = False

    @property
    def loads(self) -> Floats:
        """Each station's air time in seconds, with the time that its handovers took."""
        return self._sums(self.network.service_times)

    @property
    def free_loads(self) -> Floats:
        """Each station's air time in seconds, without the time that handovers took."""
        return self._sums(self.network.free_times)

    @property
    def users(self) -> Ints:
        """How many users each station served."""
        return np.bincount(self.assignment, minlength=len(self.offsets_db))

    @property
    def handovers(self) -> Ints:
        """How many users went from a row's station to a column's, (stations, stations)."""
        assert self.network.serving is not None
        counts = np.zeros((len(self.offsets_db),) * 2, dtype=np.int64)
        moved = is_handover(self.network.serving, self.assignment)
        np.add.at(counts, (self.network.serving[moved], self.assignment[moved]), 1)
        return counts

    def _sums(self, times: Floats) -> Floats:
        taken = times[self.assignment, np.arange(len(self.assignment))]
        return np.bincount(self.assignment, taken, len(times)).astype(float)
