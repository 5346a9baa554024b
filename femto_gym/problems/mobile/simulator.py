"""Frames played turn by turn: one by itself, and those of whole traces."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces

from femto_gym.arrays import Floats, Floats32, Ints
from femto_gym.association import turns
from femto_gym.checks import InputError
from femto_gym.core.simulator import Arrays, Observation, single_info
from femto_gym.problems.mobile import handovers
from femto_gym.problems.mobile.frames import ScoredFrames
from femto_gym.problems.offline.observations import LOG_LIMIT, full_spaces
from femto_gym.problems.offline.simulator import Networks, TurnSimulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_NOBODY = {"times": np.inf, "allowed": False, "assigned": True, "user": False, "serving": False}


class FrameSimulator(TurnSimulator):
    """Networks whose users have a `serving` station. All rows start together, and none branches."""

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

    def _full(self) -> dict[str, Any]:
        parts, turn_of_user = super()._full(), np.argsort(self.user_orders(), axis=1)
        serving = self._handovers.serving[turn_of_user, self.rows.slot[:, None]]
        parts["serving"] = serving[:, None] == np.arange(self.n_stations)[:, None]
        return parts | {"handover": np.log1p(self._handovers.cost / self._unit)}


class TraceSimulator(FrameSimulator):
    """When a frame's last user has a station, the next frame begins. A decision is a frame's.

    After the last frame it shows the start of one more, in which nobody has moved. So a learner can
    bootstrap from the last observation, and nothing later is given away.
    """

    attributes = (*FrameSimulator.attributes, "frame")
    lockstep = True
    _after: TurnSimulator | None = None
    _frame = 0

    def start(self, rows: Ints, episodes: Any, rng: np.random.Generator) -> None:
        self._frames, self._given = (
            ScoredFrames(episodes, self.task.movement.motion),
            episodes.given,
        )
        self._everyone, self._rng, self._after = rows, rng, None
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
            self._after = self.task.simulator_on(frames.with_costs(), self._rng)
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

    def _full(self) -> dict[str, Any]:
        """The users who are present come first, and the room that is left has no links."""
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
        """The mean over the frames."""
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
        picture.draw_frame(figure, *turn, self._frame, picture.area_of(self.task, self._given))
