"""The film of a trace, with the borders that each policy's offsets give the cells."""

from collections.abc import Mapping, Sequence

from baselines.problems.mobile.pictures import Moving
from femto_gym import Schedule
from femto_gym.arrays import Floats
from femto_gym.problems.offsets.borders import Borders


class MovingCells(Moving):
    """The panels of `Moving`, with the cells' borders on each map.

    `offsets_db` holds each policy's offsets in each frame. `Moving` explains the other arguments.
    """

    def __init__(
        self,
        offsets_db: Sequence[Sequence[Floats]],
        runs: Mapping[str, Sequence[Schedule]],
        bounds: Sequence[float],
        frame_s: float,
        measure: str,
        numbers: Sequence[int] = (),
    ) -> None:
        super().__init__(runs, bounds, frame_s, measure, numbers)
        self._offsets_db = offsets_db
        if self._panels[0].map:
            frames = [schedule.network for schedule in next(iter(self._runs.values()))]
            self._borders = Borders(frames, self._places)

    def _draw(self, frame: int, trail: int) -> None:
        super()._draw(frame, trail)
        for panel, offsets_db in zip(self._panels, self._offsets_db, strict=True):
            if panel.map:
                self._borders.draw(panel.map, offsets_db[frame])
