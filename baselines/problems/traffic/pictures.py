"""Several policies on the same files, as a GIF or as a picture of one busy moment."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from baselines.reports.panels import panels
from baselines.reports.quantities import value_text
from femto_gym import Downloads
from femto_gym.arrays import Bools
from femto_gym.drawing.film import Film
from femto_gym.drawing.style import shortened
from femto_gym.problems.traffic.picture import Moment, draw_frames, draw_moment
from femto_gym.problems.traffic.task import TrafficTask

_MOST_SHOTS = 100
_SHOT_MS = 200


class Queueing:
    """A panel for each policy on the same files. A shot is the moment after a file was placed.

    Args:
        runs: Each policy's downloads, by label.
        always_on: Whether stations send even when they have no file.
    """

    def __init__(self, runs: Mapping[str, Downloads], always_on: bool) -> None:
        self._runs = runs
        self._always_on = always_on
        first = next(iter(runs.values()))
        self._times_s = first.arrivals.times_s
        self._network = first.network
        last = len(self._times_s) - 1
        self._shots = np.unique(np.linspace(0, last, _MOST_SHOTS).round().astype(int)).tolist()
        longest = max(
            np.bincount(run.stations[self._in_service(run, file)], minlength=1).max()
            for run in runs.values()
            for file in self._shots
        )
        self._figure, self._panels = panels(self._network, len(runs), headroom=0.5)
        self._clock = self._figure.suptitle("", fontsize=10)
        for panel in self._panels:
            draw_frames(*panel, self._network, longest + 0.5, [])
        self._set_titles(last)

    def picture(self) -> Figure:
        """Draw the shot in which the first policy has the most files in service."""
        first = next(iter(self._runs.values()))
        self._draw(max(self._shots, key=lambda file: self._in_service(first, file).sum()))
        return self._figure

    def animation(self) -> bytes:
        """Return a GIF with a shot for each file, or for evenly spaced ones if there are many."""
        film = Film(self._figure)
        return film.gif(lambda shot: self._draw(self._shots[shot]), len(self._shots), _SHOT_MS)

    def _in_service(self, run: Downloads, file: int) -> Bools:
        """Return which files are being served just after `file` has arrived."""
        waited = self._times_s[file] - self._times_s
        return np.asarray((np.arange(len(waited)) <= file) & (waited < run.delays))

    def _draw(self, file: int) -> None:
        for panel, run in zip(self._panels, self._runs.values(), strict=True):
            shown = self._in_service(run, file)
            moment = Moment(run.arrivals.users[shown], run.stations[shown], self._always_on)
            draw_moment(*panel, self._network, moment)
        self._set_titles(file)

    def _set_titles(self, file: int) -> None:
        total = len(self._times_s)
        now_s = self._times_s[file]
        self._clock.set_text(f"File {file + 1:,} of {total:,}, at {now_s:.2f} s")
        for panel, (label, run) in zip(self._panels, self._runs.items(), strict=True):
            delay = value_text(TrafficTask.measures["mean_delay"], run.delays.mean())
            panel.set_title(f"{shortened(label, 22)}\nmean delay of all files {delay}")
