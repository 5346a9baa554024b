"""Frames played turn by turn: one by itself, and those of whole traces."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces

from femto_gym.arrays import Floats, Floats32, Ints
from femto_gym.association import turns
from femto_gym.checks import InputError
from femto_gym.core.movement import Movement
from femto_gym.core.simulator import Arrays, Observation, single_info
from femto_gym.problems.mobile import handovers
from femto_gym.problems.mobile.frames import ScoredFrames, Traces
from femto_gym.problems.offline.objective_task import Networks, TurnSettings
from femto_gym.problems.offline.observations import LOG_LIMIT, full_spaces
from femto_gym.problems.offline.simulator import TurnSimulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_NOBODY = {"times": np.inf, "allowed": False, "assigned": True, "user": False, "serving": False}


class FrameSimulator(TurnSimulator):
    """Plays single frames: networks whose users have a `serving` station, and pay to leave it.

    All its rows start together, and it cannot `branch`.
    """

    @staticmethod
    def full_spaces(n_stations: int, n_users: int) -> dict[str, spaces.Space[Any]]:
        return full_spaces(n_stations, n_users) | {
            "serving": spaces.Box(0, 1, (n_stations * n_users,)),
            "handover": spaces.Box(0, LOG_LIMIT, (1,)),
        }

    def _allocate(self, n_rows: int, n_stations: int, n_users: int) -> None:
        super()._allocate(n_rows, n_stations, n_users)
        self._handovers = handovers.Handovers.zeros(n_rows, n_stations, n_users)

    def _lay_out(self, rows: Ints, networks: Networks, order: Ints) -> None:
        (true, reported), state, slots = networks, self._handovers, self.slots
        if true.serving is None:
            raise InputError("a mobile agent plays frames of the mobile env, which have `serving`")
        # B, and all that the objective knows before the first turn, is free of handovers.
        super()._lay_out(rows, (replace(true, service_times=true.free_times()), reported), order)
        if reported is true:
            state.free[:] = slots.times
        else:
            turns.lay_out(reported.free_times(), order, rows, state.free)
        turns.lay_out(true.service_times, order, rows, slots.times)
        state.serving[:, rows] = np.take_along_axis(true.serving, order, axis=1).T
        state.cost[rows] = true.handover_s
        handovers.start_handovers(state, slots.reported, rows)

    def _more_features(self) -> list[Floats32]:
        crowding = super()._more_features()
        return [*crowding, handovers.observe(self._handovers, self.rows, self._tallies)]

    def _full(self) -> Arrays:
        parts, turn_of_user = super()._full(), np.argsort(self.user_orders(), axis=1)
        serving = self._handovers.serving[turn_of_user, self.rows.slot[:, None]]
        parts["serving"] = serving[:, None] == np.arange(self.n_stations)[:, None]
        return parts | {"handover": np.log1p(self._handovers.cost / self._unit)}


class TraceSimulator(FrameSimulator):
    """Plays whole traces. When a frame's last user has a station, the next frame begins.

    A decision is one frame's assignment. After the last frame it shows the start of one more, in
    which nobody has moved. So a learner can bootstrap from the last observation, and nothing later
    is given away.
    """

    attributes = (*FrameSimulator.attributes, "frame")
    lockstep = True

    def __init__(self, task: TurnSettings, movement: Movement, n_rows: int) -> None:
        super().__init__(task, n_rows, task.source.n_stations, task.n_users)
        self._movement = movement
        self._frame = 0
        self._after: FrameSimulator | None = None  # it shows the frame after the last

    # Its episodes are traces, whose frames it hands to its parent one at a time.
    def start(self, rows: Ints, episodes: Traces, rng: np.random.Generator) -> None:  # type: ignore[override]
        self._frames = ScoredFrames(episodes, self._movement.motion)
        self._given = episodes.given
        self._everyone = rows
        self._rng = rng
        self._after = None
        self._frame = self._frames.number
        self._frame_outcomes: Arrays = {}  # of a frame that the last step finished
        super().start(rows, self._frames.with_costs(), rng)

    def step(self, actions: Ints | int) -> None:
        super().step(actions)
        self._frame_outcomes = {}
        if self._after is None and self.rows.turn[0] == self.n_users:
            self._end_frame()

    def _end_frame(self) -> None:
        frames, outcomes = self._frames, super().outcomes(self._everyone)
        self._frame_outcomes = frames.score(outcomes.pop("assignment"), outcomes)
        if frames.over:
            self._after = FrameSimulator.started_on(self.task, frames.with_costs(), self._rng)
        else:
            self._frame, step = frames.number, (self.rewards, self.illegal)
            super().start(self._everyone, frames.with_costs(), self._rng)
            self.rewards[:], self.illegal[:] = step  # another number of users brings new arrays

    def observe(self) -> Floats32:
        if self._after is None:
            return super().observe()
        observations = self._after.observe()
        self.masks[:] = self._after.masks
        return observations

    def _full(self) -> Arrays:
        """Return the "full" parts with the present users first, and no links in the spare room."""
        parts = super()._full() if self._after is None else self._after._full()
        if spare := self.task.n_users - self.n_users:
            for name, value in _OF_NOBODY.items():
                nobody = np.full((*parts[name].shape[:-1], spare), value)
                parts[name] = np.concatenate([parts[name], nobody], axis=-1)
        return parts

    def infos(self) -> Arrays:
        frame = np.full(len(self._everyone), self._frame)
        return super().infos() | {"frame": frame} | self._frame_outcomes

    def single_view(self) -> tuple[Observation, dict[str, Any], bool]:
        view = super().single_view()
        view[1]["frame"] = self._frame
        if self._frame_outcomes:
            view[1].update(single_info(self._frame_outcomes))
        return view

    def values(self) -> Floats:
        """Return each row's mean of the objective over the frames."""
        return self._frames.mean(self.objective.measure)

    def outcomes(self, rows: Ints) -> Arrays:
        return self._frames.outcomes(rows)

    def frame(self, row: int) -> int:
        """Return the number of the frame in play, from 1, which is the same in all rows."""
        return self._frame

    def decision_point(self, row: int) -> tuple[int, int | None]:
        return self._frames.played, self.user(row)

    def last_decision(self, row: int) -> Ints:
        return np.array(self._frames.stations[row])

    def draw(self, figure: Figure, row: int) -> None:
        from femto_gym.problems.mobile import picture  # matplotlib is slow to load

        turn = (self.network(row), self.assignment(row), self.user(row))
        area = picture.area_of(self.task.source, self._movement, self._given)
        picture.draw_frame(figure, *turn, self._frame, area)
