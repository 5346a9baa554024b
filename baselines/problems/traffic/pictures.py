"""Several policies on the same files, as a GIF or as a picture of one busy moment."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from baselines.reports.panels import panels
from baselines.reports.quantities import value_text
from femto_gym import Downloads, Network
from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.drawing.film import Film
from femto_gym.drawing.site_map import has_map
from femto_gym.drawing.style import shortened
from femto_gym.problems.traffic.mobility import FrameReader
from femto_gym.problems.traffic.picture import Moment, draw_background, draw_moment
from femto_gym.problems.traffic.queues import Queues
from femto_gym.problems.traffic.task import TrafficTask

_MOST_SHOTS = 100
_SHOT_MS = 200


class _Shot(NamedTuple):
    """The moment just after a file was placed."""

    file: int
    network: Network  # of the users who are present then
    users: Ints  # the index of each of them among all the episode's users


class Queueing:
    """A panel for each policy on the same files, those of the warm-up included.

    Args:
        runs: By each policy's label, the queues whose row 0 has played the episode to its end.
    """

    def __init__(self, runs: Mapping[str, Queues]) -> None:
        self._runs = {label: run.downloads(0, with_warm_up=True) for label, run in runs.items()}
        self._measured = {label: run.downloads(0).delays for label, run in runs.items()}
        queues = next(iter(runs.values()))
        self._idle_power = queues.idle_power
        self._times_s = next(iter(self._runs.values())).arrivals.times_s
        self._n_warm_up = len(self._times_s) - len(next(iter(self._measured.values())))
        self._shots = list(_shots(queues, self._times_s))
        longest = max(
            np.bincount(run.stations[self._in_service(run, shot)], minlength=1).max()
            for run in self._runs.values()
            for shot in self._shots
        )
        fullest = max((shot.network for shot in self._shots), key=lambda each: each.n_users)
        self._figure, self._panels = panels(fullest, len(runs), headroom=0.5)
        self._clock = self._figure.suptitle("", fontsize=10)
        for panel in self._panels:
            draw_background(*panel, fullest, longest + 0.5, [], _area(self._shots))
        self._set_titles(self._shots[-1].file)

    def picture(self) -> Figure:
        """Draw the shot after the warm-up in which the first policy has the most files."""
        first = next(iter(self._runs.values()))
        measured = (shot for shot in self._shots if shot.file >= self._n_warm_up)
        self._draw(max(measured, key=lambda shot: self._in_service(first, shot).sum()))
        return self._figure

    def animation(self) -> bytes:
        """Return a GIF with a shot for each file, or for evenly spaced ones if there are many."""
        film = Film(self._figure)
        return film.gif(lambda number: self._draw(self._shots[number]), len(self._shots), _SHOT_MS)

    def _in_service(self, run: Downloads, shot: _Shot) -> Bools:
        """Return which of a run's files are being served in a shot."""
        waited = self._times_s[shot.file] - self._times_s
        arrived = np.arange(len(waited)) <= shot.file
        return np.asarray(arrived & (waited < run.delays) & np.isin(run.arrivals.users, shot.users))

    def _draw(self, shot: _Shot) -> None:
        order = shot.users.argsort()
        for panel, run in zip(self._panels, self._runs.values(), strict=True):
            shown = self._in_service(run, shot)
            columns = order[shot.users.searchsorted(run.arrivals.users[shown], sorter=order)]
            network = shot.network
            site_map = panel.map if has_map(network) else None
            moment = Moment(columns, run.stations[shown], self._idle_power)
            draw_moment(site_map, panel.chart, network, moment)
        self._set_titles(shot.file)

    def _set_titles(self, file: int) -> None:
        clock = f"File {file + 1:,} of {len(self._times_s):,}, at {self._times_s[file]:.2f} s"
        self._clock.set_text(f"{clock}, in the warm-up" if file < self._n_warm_up else clock)
        files = "after warm-up" if self._n_warm_up else "of all files"
        for panel, (label, delays) in zip(self._panels, self._measured.items(), strict=True):
            delay = value_text(TrafficTask.measures["mean_delay"], delays.mean())
            panel.set_title(f"{shortened(label, 22)}\nmean delay {files} {delay}")


def _shots(queues: Queues, times_s: Floats) -> Iterator[_Shot]:
    """Yield the shots of evenly spaced files, from the first to the last."""
    traffic, index = queues.episode(0)
    files = np.unique(np.linspace(0, len(times_s) - 1, _MOST_SHOTS).round().astype(int)).tolist()
    if not traffic.mobility:
        yield from (_Shot(file, queues.network(0), queues.users_present(0)) for file in files)
        return
    frames = FrameReader(traffic.mobility[index])
    for file in files:
        frame = frames.at(times_s[file])
        assert frame is not None  # the file's own user is present
        yield _Shot(file, frame.network(0), frames.latest_users)


def _area(shots: Sequence[_Shot]) -> Floats | None:
    """Return points whose bounding box holds the users of every shot, if they have positions."""
    frames = (shot.network.user_positions for shot in shots)
    corners = [(each.min(axis=0), each.max(axis=0)) for each in frames if each is not None]
    return np.vstack(corners) if corners else None
