"""The settings and episodes of moving users who take turns in every frame."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.checks import InputError
from femto_gym.core.movement import Movement, fullest_frame
from femto_gym.core.simulator import Simulator
from femto_gym.core.task import Measure
from femto_gym.core.training import Played, Training
from femto_gym.generation.movement.motion import Motion
from femto_gym.objectives import OBJECTIVES
from femto_gym.problems.mobile import handovers
from femto_gym.problems.mobile.frames import Frames, Traces
from femto_gym.problems.mobile.simulator import FrameSimulator, TraceSimulator
from femto_gym.problems.mobile.traces import (
    MOVING,
    draw_traces,
    draw_whole_traces,
    given_traces,
    traces_in,
)
from femto_gym.problems.offline.task import TurnTask


@dataclass(frozen=True, kw_only=True)
class MobileTask(TurnTask[Traces]):
    """Moving users who each get a station in every frame. docs/mobile.md explains the settings."""

    name = "mobile"
    env_id = "FemtoAssocMobile-v0"
    topic = "moving users"
    measures: ClassVar[Mapping[str, Measure]] = {**TurnTask.measures, **MOVING}
    sources = ("scenario", "trace")
    reset_options = ("trace",)
    truncates = True
    simulator_type = FrameSimulator

    movement: Movement = Movement()

    @property
    def feature_names(self) -> tuple[str, ...]:
        return (*super().feature_names, *handovers.NAMES)

    @property
    def training(self) -> Training:
        return Training(
            discount=0.99,  # with no end, an undiscounted value would have none either
            n_rounds=self.movement.motion.n_frames,
            no_search_reason="plays for later frames too, which search would ignore",
            loss=OBJECTIVES[self.objective].loss,
            play_groups=self._play_groups,
        )

    def simulator(self, n_rows: int) -> TraceSimulator:
        return TraceSimulator(self, self.movement, n_rows)

    def draw(self, rng: np.random.Generator, count: int) -> Traces:
        return draw_traces(self, self.movement, rng, count)

    def draw_whole(self, rng: np.random.Generator, count: int) -> Traces:
        return draw_whole_traces(self, self.movement, rng, count)

    def episodes_from_options(
        self, options: Sequence[Mapping[str, Any]], rng: np.random.Generator, any_users: bool
    ) -> Traces:
        traces = traces_in(self, options)
        most_users = max(fullest_frame(trace).n_users for trace in traces)
        if self.observation == "full" and most_users > self.n_users:
            raise InputError(
                f"the trace has n_users={most_users} at a time, but the env's full "
                f"observation has room for {self.n_users}"
            )
        return given_traces(self, self.movement, traces, rng)

    def _play_groups(
        self, play: Callable[[Simulator], Played], rng: np.random.Generator, count: int, size: int
    ) -> Iterator[tuple[Played, Floats]]:
        """Play groups that share one frame, and then go on from where their first row ended."""
        traces = draw_traces(self, self._stretch_to_train_on(rng), rng, count)
        frames = Frames(traces, self.movement.motion)
        copies = np.arange(count).repeat(size)
        while not frames.over:
            true, reported = frames.with_costs()
            shared = true.take(copies)
            seen = shared if reported is true else reported.take(copies)
            simulator = self.simulator_on((shared, seen), rng)
            played = play(simulator)
            stations = simulator.assignments()
            # Playing the later frames would tell about the same as this, with far more noise.
            free = frames.free[0].service_times[copies]
            lasting_loss = simulator.objective.lasting_log_loss(free, stations)
            yield played, simulator.log_loss() + lasting_loss
            frames.advance(stations[::size])

    def _stretch_to_train_on(self, rng: np.random.Generator) -> Movement:
        """Return some frames at random, if the number of users changes over a long trace.

        A learner starts anew at each checkpoint, and would otherwise see only the first few users.
        """
        present = self.movement.users_present(self.source)
        n_frames = self.movement.motion.n_frames
        if n_frames <= Motion.n_frames or present.min() == self.source.n_users:
            return self.movement
        first = int(rng.choice(np.flatnonzero(present[1:])))
        return self.movement.between(first, min(first + Motion.n_frames, n_frames))
