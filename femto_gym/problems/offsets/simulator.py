"""Traces played a frame at a step."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from femto_gym.arrays import Bools, Floats, Floats32, Ints
from femto_gym.association.batch import NetworkBatch
from femto_gym.association.measures import common_measures
from femto_gym.core.actions import Actions
from femto_gym.core.movement import Movement
from femto_gym.core.simulator import Arrays, Simulator
from femto_gym.handover import with_handover
from femto_gym.network import Network
from femto_gym.objectives import OBJECTIVES
from femto_gym.objectives.places import PlaceObjective
from femto_gym.problems.mobile.frames import ScoredFrames, Traces
from femto_gym.problems.offline.objective_task import ObjectiveTask
from femto_gym.problems.offsets import features
from femto_gym.problems.offsets.event_a3 import hand_over
from femto_gym.problems.offsets.state import CellState
from femto_gym.support.jit import kernel

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class OffsetsSimulator(Simulator[Traces]):
    """Plays traces in which a step sets the cells' offsets for one frame. All rows start together.

    Only `step` reads the coming frame. Everything else shows the frame that was just played.

    Attributes:
        frames: The traces, and what has been counted over them.
        frame: The number of the frame that was just played.
        offsets_db: (rows, stations). The offsets in that frame.
    """

    attributes = (*Simulator.attributes, "network", "reported_network", "assignment")
    lockstep = True

    def __init__(
        self,
        task: ObjectiveTask,
        movement: Movement,
        margin_db: float,
        max_offset_db: float,
        n_rows: int,
    ) -> None:
        self._task = task
        self._objective = OBJECTIVES[task.objective]
        self._movement = movement
        self._margin_db = margin_db
        self._max_offset_db = max_offset_db
        self.rewards = np.zeros(n_rows)
        self._clipped = np.zeros(n_rows, dtype=bool)
        self._actions = np.zeros((n_rows, task.source.n_stations))
        self.frame = 0

    def start(self, rows: Ints, episodes: Traces, rng: np.random.Generator) -> None:
        frames = self.frames = ScoredFrames(episodes, self._movement.motion)
        self._given, self._before = episodes.given, frames.stations
        self._first = (frames.ended if frames.stations.size else frames.free)[0]  # for the map
        self.offsets_db, self.frame = np.zeros(self._actions.shape), 0
        self._n_clipped = np.zeros(len(rows))
        self._frame_outcomes: Arrays = {}

    def step(self, actions: Actions) -> None:
        frames = self.frames
        if frames.over:
            return
        self._actions[:] = actions
        self.offsets_db, self._clipped = _offsets(self._actions, self._max_offset_db)
        self._n_clipped += self._clipped
        (true, reported), self._before = frames.free, frames.serving
        stations = hand_over(*_links(reported), frames.serving, self.offsets_db, self._margin_db)
        measures, aim = self._measures(true, stations), self._objective
        ratio = 1 + aim.gap(measures[aim.measure], measures[aim.bound_name])
        self.rewards = -(ratio if self._task.reward == "linear" else np.log(ratio))
        self.frame = frames.number
        self._frame_outcomes = frames.score(stations, measures)

    def _measures(self, true: NetworkBatch, stations: Ints) -> Arrays:
        aim, n_stations = self._objective, self._actions.shape[1]
        costly = with_handover(true.service_times, self._before, self._movement.motion.handover_s)
        times, best = _taken_and_best(costly, true.service_times, stations)
        bits = np.ones(times.shape) if true.packet_bits is None else true.packet_bits
        measures = common_measures(stations, times, bits, n_stations)
        if aim.measure not in measures:
            assert isinstance(aim, PlaceObjective)
            measures[aim.measure] = aim.value(aim.totals(stations, times), bits)
        return measures | {aim.bound_name: aim.bounds_from(best, bits, n_stations)}

    @property
    def finished(self) -> Bools:
        return np.full(len(self.rewards), self.frames.over)

    def observe(self) -> Floats32:
        _, reported = self.frames.ended
        stations = (self._before, self.frames.stations)
        settings = (self._margin_db, self._max_offset_db, self._movement.motion.handover_s)
        seen = (*_links(reported), reported.is_macro, *stations, self.offsets_db)
        return features.observe(*seen, settings).reshape(-1)

    def infos(self) -> Arrays:
        frame = np.full(len(self.rewards), self.frame)
        return {"frame": frame, "offsets_db": self.offsets_db.copy()} | self._frame_outcomes

    def step_infos(self) -> Arrays:
        return {"clipped": self._clipped}

    def outcomes(self, rows: Ints) -> Arrays:
        share = self._n_clipped[rows] / self.frames.played
        return self.frames.outcomes(rows) | {"clipped_share": share}

    def values(self) -> Floats:
        return self.frames.mean(self._objective.measure)

    def network(self, row: int) -> Network:
        """Return the true frame just played. Its `serving` holds the stations before it."""
        return self._with_costs(self.frames.ended[0], row)

    def reported_network(self, row: int) -> Network:
        """Return the frame just played, as its users reported it."""
        return self._with_costs(self.frames.ended[1], row)

    def assignment(self, row: int) -> Ints:
        """Return each user's station in the frame just played."""
        return np.array(self.frames.stations[row])

    def decision_state(self, row: int) -> CellState | None:
        if self.frames.over:
            return None
        measured = (self.reported_network(row), self.assignment(row), self.offsets_db[row].copy())
        return CellState(self.frame, *measured, self._margin_db, self._max_offset_db)

    def draw(self, figure: Figure, row: int) -> None:
        from femto_gym.problems.mobile.picture import area_of, draw_frame  # matplotlib is slow
        from femto_gym.problems.offsets.borders import Borders

        area = area_of(self._task.source, self._movement, self._given)
        draw_frame(figure, self.network(row), self.assignment(row), None, self.frame, area)
        if len(figure.axes) > 1:  # there is a map
            Borders([self._first.network(row)], area).draw(figure.axes[0], self.offsets_db[row])

    def _with_costs(self, free: NetworkBatch, row: int) -> Network:
        motion, rows = self._movement.motion, np.array([row])
        frame = free.take(rows).after(self._before[rows], motion.handover_s, motion.frame_s)
        return frame.network(0)


def _links(frame: NetworkBatch) -> tuple[Floats, Floats]:
    assert frame.received_dbm is not None
    return frame.received_dbm, frame.service_times


@kernel
def _offsets(actions: Floats, max_offset_db: float) -> tuple[Floats, Bools]:
    """Return the offsets in dB, and which rows were clipped. numpy would slow a step by a tenth."""
    offsets_db, clipped = np.empty(actions.shape), np.zeros(len(actions), np.bool_)
    for row, station in np.ndindex(actions.shape):
        action = float(actions[row, station])
        offsets_db[row, station] = max_offset_db * min(max(action, -1.0), 1.0)
        clipped[row] |= abs(action) > 1
    return offsets_db, clipped


@kernel
def _taken_and_best(costly: Floats, free: Floats, stations: Ints) -> tuple[Floats, Floats]:
    """Return each user's time at its station, and its least free time."""
    taken, best = np.empty(stations.shape), np.full(stations.shape, np.inf)
    for row in range(len(free)):
        for user in range(free.shape[2]):
            taken[row, user] = costly[row, stations[row, user], user]
        for station in range(free.shape[1]):
            for user in range(free.shape[2]):
                best[row, user] = min(best[row, user], free[row, station, user])
    return taken, best
