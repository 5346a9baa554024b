"""The settings, episodes and measures of moving users."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import MAX_LINKS, InputError, whole_number
from femto_gym.core.simulator import Simulator
from femto_gym.core.sources import Trace, as_trace
from femto_gym.core.task import Measure, Played
from femto_gym.generation.movement.motion import MOTION_SETTINGS, Motion, check_held_whole
from femto_gym.generation.movement.timed import with_frame_s
from femto_gym.generation.movement.walk import Walk, check_motion
from femto_gym.handover import carried_over
from femto_gym.network import Network
from femto_gym.problems.mobile import handovers
from femto_gym.problems.mobile.frames import Frames, Traces
from femto_gym.problems.mobile.simulator import FrameSimulator, TraceSimulator
from femto_gym.problems.mobile.team import MovingUsers
from femto_gym.problems.offline.simulator import Networks
from femto_gym.problems.offline.task import OfflineTask
from femto_gym.scenario import Scenario

MOVING = {
    "handovers_per_minute": Measure("Handovers (per user, min)"),
    "ping_pong_share": Measure("Ping-pongs", "%"),
    "out_of_sync": Measure("Out of sync", "%"),
}
_OF_A_GIVEN_TRACE = ("n_frames", "frame_s", "handover_s")


@dataclass(frozen=True, kw_only=True)
class MobileTask(OfflineTask):
    """docs/mobile.md explains the settings. Its episodes are `Traces`.

    With a given `trace`, the source is the first of its frames with the most users.
    """

    name, env_id, topic = "mobile", "FemtoAssocMobile-v0", "moving users"
    measures: ClassVar[Mapping[str, Measure]] = {**OfflineTask.measures, **MOVING}
    sources, reset_options = ("scenario", "trace"), ("trace",)
    truncates, discount = True, 0.99  # with no end, an undiscounted value would have none either
    team, simulator_type = MovingUsers, FrameSimulator
    no_search_reason = "plays for later frames too, which search would ignore"

    motion: Motion = field(default_factory=Motion)
    trace: Trace | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.source, Scenario):
            check_motion(self.source, self.motion)

    @classmethod
    def own_settings(cls) -> tuple[str, ...]:
        names = (name for name in super().own_settings() if name not in ("motion", "trace"))
        return (*names, *MOTION_SETTINGS)

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Self:
        if arguments.get("network") is not None:
            raise InputError(f"{cls.env_id} plays a scenario or a trace, not one network")
        return super().from_arguments(
            {name: arguments[name] for name in arguments if name != "network"}
        )

    @classmethod
    def _built(cls, own: dict[str, Any], rest: dict[str, Any]) -> Self:
        moving = {name: own.pop(name) for name in MOTION_SETTINGS if name in own}
        if (given := rest.pop("trace", None)) is None:
            return super()._built(own | {"motion": Motion.of(moving)}, rest)
        trace = as_trace(given)
        for name in moving.keys() - _OF_A_GIVEN_TRACE:
            raise InputError(f"{name} cannot be set beside a given trace")
        motion = Motion(**with_frame_s({"n_frames": len(trace) - 1} | moving, trace))
        whole_number("n_frames", motion.n_frames, 1, len(trace) - 1)
        if motion.n_frames < len(trace) - 1:
            trace = as_trace(trace[: motion.n_frames + 1])
        own |= {"motion": motion, "trace": trace}
        return super()._built(own, rest | {"network": _fullest(trace)})

    @classmethod
    def settings_kept_with(cls, new: Mapping[str, Any]) -> tuple[str, ...]:
        gone = ("paths", *("n_frames", "speed_mps", "decorrelation_m") * ("trace" in new))
        return tuple(name for name in cls.own_settings() if name not in gone)

    def setting(self, name: str) -> Any:
        if name == "paths" and self.motion.paths is not None:
            return self.motion.paths.as_setting()
        if name in (*MOTION_SETTINGS, "trace"):
            return getattr(self if name == "trace" else self.motion, name)
        return super().setting(name)

    def arguments(self) -> dict[str, Any]:
        """Without the settings that a given trace or given paths leave nothing to do."""
        idle = set(MOTION_SETTINGS) - set(_OF_A_GIVEN_TRACE) if self.trace else set()
        idle |= set() if self.motion.paths is None else {"speed_mps"}
        return {name: value for name, value in super().arguments().items() if name not in idle}

    @property
    def feature_names(self) -> tuple[str, ...]:
        return (*super().feature_names, *handovers.NAMES)

    @cached_property
    def users_present(self) -> Ints:
        """How many in each frame, from frame 0."""
        if self.trace is None:
            return self.motion.users_present(self.source.n_users)
        return np.array([frame.n_users if frame else 0 for frame in self.trace])

    @cached_property
    def n_users(self) -> int:
        return int(self.users_present.max())

    @property
    def n_rounds(self) -> int:
        return self.motion.n_frames

    @property
    def rows_per_draw(self) -> int:
        """All, as they go from frame to frame together."""
        return MAX_LINKS

    def simulator(self, n_rows: int) -> Simulator:
        return TraceSimulator(self, n_rows, self.source.n_stations, self.n_users)

    def draw(self, rng: np.random.Generator, count: int) -> Traces:
        if isinstance(self.source, Scenario):
            walk = Walk(self.source, self.motion, rng, count)
            return Traces(map(partial(self._prepared, rng=rng), walk))
        return self._of_traces([self.trace or ()] * count, rng)

    def draw_whole(self, rng: np.random.Generator, count: int) -> Traces:
        check_held_whole(self.users_present, count * self.source.n_stations)
        return Traces(list(self.draw(rng, count).frames))

    def episodes_from_options(
        self, options: Sequence[Mapping[str, Any]], rng: np.random.Generator, any_users: bool
    ) -> Traces:
        traces = [as_trace(each["trace"]) for each in options]
        if len({len(trace) for trace in traces}) > 1:
            raise InputError("traces that are played together must have the same number of frames")
        for trace in traces:
            fullest = _fullest(trace)
            self.check_fits(fullest, any_users=True)
            if self.observation == "full" and fullest.n_users > self.n_users:
                raise InputError(
                    f"the trace has n_users={fullest.n_users} at a time, but the env's full "
                    f"observation has room for {self.n_users}"
                )
        if len(traces) > 1 and len(set(map(_comings_and_goings, traces))) > 1:
            raise InputError(
                "traces that are played together must have the same n_users, who come and go in "
                'the same frames; make the batch with vectorization_mode="sync" for others'
            )
        networks = tuple(frame for trace in traces for frame in trace)
        return self._of_traces(traces, rng)._replace(given=networks)

    def _of_traces(self, traces: Sequence[Trace], rng: np.random.Generator) -> Traces:
        with_frame_s({"frame_s": self.motion.frame_s}, *traces)
        for frame in (frame for trace in traces for frame in trace if frame and self.csi_error_db):
            NetworkBatch.of([frame]).powers_for("csi_error_db")  # fail before the episode
        free = map(_stacked, zip(*traces, strict=True))
        return Traces(map(partial(self._prepared, rng=rng), free))

    def _prepared(self, frame: NetworkBatch | None, rng: np.random.Generator) -> Networks | None:
        return None if frame is None else self.prepare(frame, rng)

    def play_groups(
        self, play: Callable[[Simulator], Played], rng: np.random.Generator, count: int, size: int
    ) -> Iterator[tuple[Played, Floats]]:
        """A group shares one frame, and then goes on from where its first row ended."""
        frames = Frames(self._stretch(rng).draw(rng, count), self.motion)
        copies = np.arange(count).repeat(size)
        while not frames.over:
            true, reported = frames.with_costs()
            shared = true.take(copies)
            seen = shared if reported is true else reported.take(copies)
            simulator = self.simulator_on((shared, seen), rng)
            played, stations = play(simulator), simulator.assignments()
            # Playing the later frames would tell about the same as this, with far more noise.
            free = frames.free[0].service_times[copies]
            yield (
                played,
                simulator.log_loss() + simulator.objective.lasting_log_loss(free, stations),
            )
            frames.advance(stations[::size])

    def _stretch(self, rng: np.random.Generator) -> Self:
        """Some frames at random, where the number of users changes over a long trace.

        A learner starts anew at each checkpoint, and would see only the first few users.
        """
        present, motion = self.users_present, self.motion
        if motion.n_frames <= Motion.n_frames or present.min() == self.source.n_users:
            return self
        first = int(rng.choice(np.flatnonzero(present[1:])))
        last = min(first + Motion.n_frames, motion.n_frames)
        paths = motion.paths and motion.paths.between(first, last)
        trace = self.trace and self.trace[first : last + 1]
        return replace(
            self, trace=trace, motion=replace(motion, n_frames=last - first, paths=paths)
        )


def _fullest(trace: Trace) -> Network:
    return max(filter(None, trace), key=lambda frame: frame.n_users)


def _stacked(frames: Sequence[Any]) -> NetworkBatch | None:
    return None if frames[0] is None else NetworkBatch.of(frames)


def _comings_and_goings(trace: Trace) -> tuple[Any, ...]:
    """Each frame's number of users, and the column that each of them had in the frame before."""
    sizes = [frame.n_users if frame else 0 for frame in trace]
    columns = (
        carried_over(np.arange(before.n_users), before.user_names, now.user_names, -1).tobytes()
        for before, now in pairwise(trace)
        if before and now
    )
    return (*sizes, *columns)
