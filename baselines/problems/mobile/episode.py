"""How a policy plays a trace frame by frame, and what is counted of its handovers."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import NDArray

from baselines.policies.protocol import DecisionT, ModelEnv, StateT
from baselines.problems.mobile.reference import MovingTask
from baselines.problems.offline.episode import ScheduleEpisode, ScheduleRollout, labelled_schedules
from baselines.reference import Row
from baselines.reports.figure_files import PICTURE_DPI, figure_bytes
from femto_gym import Network, Schedule
from femto_gym.arrays import Floats, Ints
from femto_gym.core.task import Task
from femto_gym.objectives import OBJECTIVES
from femto_gym.problems.mobile.frames import PING_PONG_S, Frames, Traces, out_of_sync

if TYPE_CHECKING:
    from baselines.problems.mobile.pictures import Moving


class FrameRollout(ScheduleRollout[StateT, DecisionT]):
    """A rollout with a decision for each frame of a trace.

    Attributes:
        frames: The walk through the trace, which a subclass's `apply` advances.
        numbers: The numbers of the frames played. A frame with nobody in it is passed over.
    """

    task: MovingTask

    def __init__(self, task: MovingTask, trace: Traces, frames: Frames) -> None:
        super().__init__(task, frames.with_costs())
        self.frames = frames
        self.numbers = [frames.number]
        self._trace = trace
        self._out_of_sync: list[Floats | None] = []

    def _record(self, schedule: Schedule) -> None:
        """Keep the schedule of the frame that has just ended, and put the next frame in play."""
        frames = self.frames
        self.schedules.append(schedule)
        self._out_of_sync.append(out_of_sync(frames.ended[0], frames.stations))
        if not frames.over:
            self.numbers.append(frames.number)
            self._put_in_play(frames.with_costs())

    def env_for_model(self, trained_on: Task) -> ModelEnv:
        """Describe an env of the whole trace, or of one frame if the model's users stood still."""
        if "trace" not in trained_on.sources:
            return super().env_for_model(trained_on)
        size = self.network.n_stations, self.task.n_users
        return ModelEnv(self.task.env_id, self.task.arguments(), self._trace, size)

    def counts(self) -> dict[str, float]:
        """Return the cells that count the finished trace's handovers, ping-pongs and lost sync."""
        frame_s = self.task.movement.motion.frame_s
        handovers = self.frames.handovers.item()
        ping_pongs = self.frames.ping_pongs.item()
        present = np.array([schedule.network.n_users for schedule in self.schedules])
        user_minutes = int(present.sum()) * frame_s / 60
        counts: dict[str, float] = {
            "handovers": handovers,
            "ping_pongs": ping_pongs,
            "handovers_per_minute": handovers / user_minutes,
        }
        if frame_s < PING_PONG_S:  # or else no stay could be short enough
            counts["ping_pong_share"] = ping_pongs / max(1, handovers)
        if all(share is not None for share in self._out_of_sync):
            shares = np.array(self._out_of_sync).ravel()
            counts["out_of_sync"] = float(np.average(shares, weights=present / present.max()))
        return counts


class TraceRollout(FrameRollout[Network, Ints]):
    """A rollout in which a decision is each user's station, chosen from the reported frame."""

    def __init__(self, task: MovingTask, trace: Traces) -> None:
        super().__init__(task, trace, Frames(trace, task.movement.motion))

    def state(self) -> Network | None:
        return None if self.frames.over else self._reported_network()

    def apply(self, decision: Ints) -> None:
        schedule = Schedule(self.network, decision)
        self.frames.advance(schedule.assignment[None])
        self._record(schedule)


FrameRolloutT = TypeVar("FrameRolloutT", bound=FrameRollout[Any, Any])


class TraceEpisode(ScheduleEpisode[MovingTask, Traces, FrameRolloutT]):
    """An episode that is a trace of moving users."""

    rollout_type: ClassVar[type[Any]] = TraceRollout

    def cells(self, rollout: FrameRolloutT) -> Row:
        return super().cells(rollout) | rollout.counts()

    def _identity(self) -> list[NDArray[Any]]:
        """Return the paths or the service times. All channels along given paths are one sample."""
        motion = self.task.movement.motion
        if motion.paths is not None:
            return [motion.paths.between(0, motion.n_frames).positions]
        networks = self.task.movement.trace or self.reference.networks
        return [network.service_times for network in networks if network]

    def picture(self, rollouts: Mapping[str, FrameRolloutT], kind: str) -> bytes:
        film = self._film(rollouts)
        if kind == "gif":
            return film.animation()
        return figure_bytes(film.picture(), kind, PICTURE_DPI)

    def _film(self, rollouts: Mapping[str, FrameRolloutT]) -> "Moving":
        from baselines.problems.mobile.pictures import Moving  # matplotlib is slow to load

        return Moving(*self._film_arguments(rollouts))

    def _film_arguments(
        self, rollouts: Mapping[str, FrameRolloutT]
    ) -> tuple[dict[str, list[Schedule]], list[float], float, str, list[int]]:
        return (
            labelled_schedules(rollouts),
            self.reference.makespan_bounds(),
            self.task.movement.motion.frame_s,
            OBJECTIVES[self.task.objective].measure,
            next(iter(rollouts.values())).numbers,
        )
