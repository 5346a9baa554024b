"""Several policies on one trace, as a GIF or as a picture of its last frame."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

from baselines.reports.panels import panels
from baselines.reports.quantities import value_text
from femto_gym import Network, Schedule
from femto_gym.arrays import Floats, Ints
from femto_gym.drawing.film import Film
from femto_gym.drawing.gantt import draw_bars, draw_chart, view_width
from femto_gym.drawing.site_map import draw_ground, draw_handovers, draw_trails, draw_users, has_map
from femto_gym.drawing.style import shortened
from femto_gym.files.messages import count
from femto_gym.handover import carried_over, is_handover
from femto_gym.problems.mobile.task import MobileTask

_MOST_SHOTS = 100
_SHOT_MS = 250
_FRAMES_OF_A_TRAIL = 8


class Moving:
    """A panel for each policy on one trace, which can be drawn at any frame.

    Args:
        runs: Each policy's schedule in every frame that was played, by label.
        bounds: The seconds at which each frame's chart has its dashed line.
        frame_s: The length of a frame.
        measure: The attribute of a schedule whose average the titles show.
        numbers: The frames' numbers. By default they count from 1, but frames with nobody in them
            may have been passed over.
    """

    def __init__(
        self,
        runs: Mapping[str, Sequence[Schedule]],
        bounds: Sequence[float],
        frame_s: float,
        measure: str,
        numbers: Sequence[int] = (),
    ) -> None:
        self._runs = runs
        self._bounds = bounds
        self._frame_s = frame_s
        self._measure = measure
        frames = [schedule.network for schedule in next(iter(runs.values()))]
        network = max(frames, key=lambda frame: frame.n_users)
        self._numbers = numbers or range(1, len(frames) + 1)
        # A row for each user in each frame, one frame after another.
        self._starts = np.cumsum([0, *(frame.n_users for frame in frames)])
        if has_map(network):
            self._places = np.vstack([np.asarray(frame.user_positions) for frame in frames])
            self._visits = _visits(frames)
        self._sums = {
            label: np.cumsum([getattr(s, measure) for s in run]) for label, run in runs.items()
        }
        self._handovers = {label: np.cumsum(list(map(_handovers, runs[label]))) for label in runs}
        widths = [
            max(view_width(run[frame].network, bound, run[frame].makespan) for run in runs.values())
            for frame, bound in enumerate(bounds)
        ]
        # The few frames with the longest queues run off the chart, rather than flatten the rest.
        self._right = max(float(np.quantile(widths, 0.9, method="higher")), 1.05 * bounds[-1])
        self._figure, self._panels = panels(network, len(runs), headroom=0.5)
        self._clock = self._figure.suptitle("", fontsize=10)
        for panel in self._panels:
            if panel.map:
                draw_ground(panel.map, network, ["handover"], self._places)
            draw_chart(panel.chart, network, self._right)
        self._set_titles(len(bounds) - 1)

    def picture(self) -> Figure:
        """Draw the last frame, with each user's whole path."""
        self._draw(len(self._bounds) - 1, len(self._bounds))
        return self._figure

    def animation(self) -> bytes:
        """Return a GIF of the frames, or of evenly spaced ones if the trace is long."""
        last = len(self._bounds) - 1
        frames = np.unique(np.linspace(0, last, _MOST_SHOTS).round().astype(int)).tolist()
        trail = _FRAMES_OF_A_TRAIL * math.ceil(len(self._bounds) / _MOST_SHOTS)
        film = Film(self._figure)
        return film.gif(lambda shot: self._draw(frames[shot], trail), len(frames), _SHOT_MS)

    def _draw(self, frame: int, trail: int) -> None:
        """Draw one frame, with the users' paths over the last `trail` frames."""
        for panel, run in zip(self._panels, self._runs.values(), strict=True):
            network, assignment = run[frame].network, run[frame].assignment
            if panel.map:
                draw_trails(panel.map, self._trails(max(0, frame - trail), frame))
                draw_users(panel.map, network, assignment, -1, assignment >= 0)
                draw_handovers(panel.map, network, assignment)
            draw_bars(panel.chart, network, assignment, self._bounds[frame], self._right)
        self._set_titles(frame)

    def _trails(self, first: int, last: int) -> list[Floats]:
        """Return the path of each user of the `last` frame, from the `first` frame or its entry."""
        start, now, end = self._starts[[first, last, last + 1]]
        rows = start + np.flatnonzero(np.isin(self._visits[start:end], self._visits[now:end]))
        rows = rows[self._visits[rows].argsort(kind="stable")]
        return np.split(self._places[rows], 1 + np.flatnonzero(np.diff(self._visits[rows])))

    def _set_titles(self, frame: int) -> None:
        """Write each policy's handovers and average over the frames up to this one."""
        now, last = self._numbers[frame], self._numbers[-1]
        self._clock.set_text(f"Frame {now:,} of {last:,}, at {now * self._frame_s:g} s")
        name = self._measure.replace("geometric_mean", "geo. mean").replace("_", " ")
        for panel, label in zip(self._panels, self._runs, strict=True):
            average = self._sums[label][frame] / (frame + 1)
            mean = value_text(MobileTask.measures[self._measure], average)
            handovers = count(int(self._handovers[label][frame]), "handover")
            panel.set_title(f"{shortened(label, 22)}: {handovers}\navg. {name} {mean}")


def _handovers(schedule: Schedule) -> int:
    return int(is_handover(np.asarray(schedule.network.serving), schedule.assignment).sum())


def _visits(frames: Sequence[Network]) -> Ints:
    """Return for each user in each frame the row in which its visit began.

    A user who leaves and returns begins a new visit, and so a new trail.
    """
    visits = [np.arange(frames[0].n_users)]
    row = frames[0].n_users
    for before, frame in pairwise(frames):
        stayed = carried_over(visits[-1], before.user_names, frame.user_names, -1)
        new = row + np.arange(frame.n_users)
        visits.append(np.where(np.asarray(frame.serving) < 0, new, stayed))
        row += frame.n_users
    return np.concatenate(visits)
