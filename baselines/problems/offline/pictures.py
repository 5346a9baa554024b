"""Several policies on one network, as a picture or a GIF."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from baselines.reports.panels import panels
from baselines.reports.quantities import value_text
from femto_gym import Schedule
from femto_gym.arrays import Ints
from femto_gym.drawing.film import Film
from femto_gym.drawing.gantt import draw_bars, draw_chart, queues, view_width
from femto_gym.drawing.site_map import draw_ground, draw_users
from femto_gym.drawing.style import shortened
from femto_gym.problems.offline.task import OfflineTask
from femto_gym.support.units import time_text

_MOST_SHOTS = 40
_SHOT_MS = 200
_NOBODY = np.zeros(0, dtype=np.int64)


class _SideBySide:
    """A panel for each schedule of one network. `keys` names further entries of the legend."""

    def __init__(
        self, schedules: Mapping[str, Schedule], bound: float, measure: str, keys: list[str]
    ) -> None:
        self._schedules = schedules
        self._bound = bound
        self._measure = measure
        network = next(iter(schedules.values())).network
        self._network = network
        self.figure, self._panels = panels(network, len(schedules))
        self._right = view_width(network, bound, max(s.makespan for s in schedules.values()))
        for panel, (label, schedule) in zip(self._panels, schedules.items(), strict=True):
            if panel.map:
                draw_ground(panel.map, network, keys)
            draw_chart(panel.chart, network, self._right, bound)
            panel.set_title(self._title(label, schedule, schedule.assignment))

    def draw(self, waiting: Ints = _NOBODY, online: bool = False) -> None:
        """Draw the schedules without the `waiting` users, of whom the first is marked as next.

        If `online`, the users after that one have yet to arrive, and are not on the map.
        """
        network = self._network
        user = waiting[0] if len(waiting) else -1
        shown = ~np.isin(np.arange(network.n_users), waiting[1:] if online else [])
        for panel, (label, schedule) in zip(self._panels, self._schedules.items(), strict=True):
            assignment = schedule.assignment.copy()
            assignment[waiting] = -1
            if panel.map:
                draw_users(panel.map, network, assignment, user, shown)
            draw_bars(panel.chart, network, assignment, self._bound, self._right)
            panel.set_title(self._title(label, schedule, assignment))

    def _title(self, label: str, schedule: Schedule, assignment: Ints) -> str:
        measure = self._measure
        _, _, ends = queues(self._network, assignment)
        makespan = float(ends.max())
        title = f"{shortened(label, 30)}: {time_text(makespan, self._bound)}"
        if measure == "makespan":
            return title
        value = "…"  # the other measures have no meaning until every user is served
        if (assignment >= 0).all():
            value = value_text(OfflineTask.measures[measure], getattr(schedule, measure))
        return f"{title}\n{measure.replace('_', ' ')} {value}"


def picture(schedules: Mapping[str, Schedule], bound: float, measure: str = "makespan") -> Figure:
    """Draw a map over a Gantt chart for each schedule, with a line at `bound` seconds."""
    scene = _SideBySide(schedules, bound, measure, [])
    scene.draw()
    return scene.figure


def animation(
    schedules: Mapping[str, Schedule], bound: float, turns: Ints, online: bool, measure: str
) -> bytes:
    """Return a GIF in which the users of `turns` are assigned in order, many at once if need be."""
    counts = np.unique(np.linspace(0, len(turns), _MOST_SHOTS).round().astype(int))
    scene = _SideBySide(schedules, bound, measure, ["next"])
    film = Film(scene.figure)
    return film.gif(lambda shot: scene.draw(turns[counts[shot] :], online), len(counts), _SHOT_MS)
