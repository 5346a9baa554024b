"""Moving users, as a part that any problem can hold."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise, repeat
from typing import Any, Self

import numpy as np

from femto_gym.arrays import Ints
from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import InputError, whole_number
from femto_gym.core.sources import Trace, as_trace
from femto_gym.generation.movement.motion import MAX_FRAMES, MOTION_SETTINGS, Motion
from femto_gym.generation.movement.timed import with_frame_s
from femto_gym.generation.movement.walk import Walk, check_motion
from femto_gym.handover import carried_over
from femto_gym.network import Network
from femto_gym.scenario import Scenario

_SETTINGS_BESIDE_A_TRACE = ("n_frames", "frame_s", "handover_s")


@dataclass(frozen=True)
class Movement:
    """How a problem's users move, and the frames that follow from it.

    A task holds one in a field named `movement`, and lists "trace" among its `sources`:

        sources = ("scenario", "trace")
        movement: Movement = Movement()

    The names in `offered` are then settings of the problem, with the defaults of that value.
    docs/mobile.md explains them. Beside a given trace, the task's `source` is the first of its
    frames with the most users.

    Attributes:
        motion: The number of frames, their length, the users' speeds or paths, and the cost of a
            handover.
        trace: The given frames, from frame 0, or None where frames are drawn from a scenario.
        offered: The fields of `motion` that users may set.
    """

    motion: Motion = field(default_factory=Motion)
    trace: Trace | None = None
    offered: tuple[str, ...] = MOTION_SETTINGS

    @classmethod
    def optional(cls) -> Self:
        """Return the default for a problem whose users stand still unless a setting moves them.

        It offers neither `handover_s` nor `n_frames`. Handovers are free, and the problem says
        through `lasting` how long its episodes are.
        """
        motion = Motion(n_frames=MAX_FRAMES, speed_mps=0.0, handover_s=0.0)
        return cls(motion, offered=("frame_s", "speed_mps", "decorrelation_m", "paths"))

    def with_settings(self, settings: Mapping[str, Any], trace: object = None) -> Self:
        """Return the movement that a user's `settings` and `trace` ask for, over these defaults.

        Given paths or a given trace are played to their end, unless `n_frames` stops earlier.
        """
        defaults = {name: getattr(self.motion, name) for name in MOTION_SETTINGS}
        if trace is None:
            if (paths := settings.get("paths")) is not None:
                del defaults["n_frames"], defaults["speed_mps"]
            return replace(self, motion=Motion.of(defaults | with_frame_s(settings, paths)))
        frames = as_trace(trace)
        if clashes := [name for name in settings if name not in _SETTINGS_BESIDE_A_TRACE]:
            raise InputError(f"{clashes[0]} cannot be set beside a given trace")
        last = defaults["n_frames"] = len(frames) - 1
        motion = Motion(**defaults | with_frame_s(settings, frames))
        if whole_number("n_frames", motion.n_frames, 1, last) < last:
            frames = as_trace(frames[: motion.n_frames + 1])
        return replace(self, motion=motion, trace=frames)

    def setting(self, name: str) -> object:
        """Return the value of "trace" or of an `offered` setting, as `gym.make` takes it."""
        if name == "trace":
            return self.trace
        if name == "paths" and self.motion.paths is not None:
            return self.motion.paths.as_setting()
        return getattr(self.motion, name)

    def idle_settings(self) -> set[str]:
        """Return the names of the offered settings that have no effect on this movement."""
        if self.trace is not None:
            return set(self.offered) - set(_SETTINGS_BESIDE_A_TRACE)
        if self.motion.paths is not None:
            return {"speed_mps"}
        return set(self.offered) if self == self.optional() else set()

    def check_source(self, source: Scenario | Network) -> None:
        """Raise InputError unless users can move like this in the networks of `source`."""
        if isinstance(source, Scenario):
            if self != self.optional():
                check_motion(source, self.motion)
        elif self.trace is None and not self.is_still:
            name = "speed_mps" if self.motion.paths is None else "paths"
            raise InputError(f"{name} cannot be set beside a fixed network, whose powers are given")

    @property
    def is_still(self) -> bool:
        """Whether nobody moves: there is no trace, there are no paths, and the speed is 0."""
        return self.trace is None and self.motion.paths is None and self.motion.speeds[1] == 0

    def users_present(self, source: Scenario | Network) -> Ints:
        """Return the number of users in each frame, from frame 0."""
        if self.trace is None:
            return self.motion.users_present(source.n_users)
        return np.array([frame.n_users if frame else 0 for frame in self.trace])

    def most_users(self, source: Scenario | Network) -> int:
        """Return the greatest number of users in any frame."""
        if self.trace is None and self.motion.paths is None:
            return source.n_users
        return int(self.users_present(source).max())

    def between(self, first: int, last: int) -> Self:
        """Return the movement of frames `first` to `last`, in which `first` is frame 0."""
        paths = self.motion.paths and self.motion.paths.between(first, last)
        motion = replace(self.motion, n_frames=last - first, paths=paths)
        return replace(self, motion=motion, trace=self.trace and self.trace[first : last + 1])

    def lasting(self, duration_s: float) -> Self:
        """Return this movement cut short at the first frame that begins at `duration_s` or later.

        Frame 0 begins at 0 s. Given paths or a given trace may end sooner.
        """
        n_frames = min(duration_s / self.motion.frame_s, self.motion.n_frames)
        return self.between(0, max(1, math.ceil(n_frames - 1e-9)))

    def frames(
        self, source: Scenario | Network, rng: np.random.Generator, count: int
    ) -> Iterator[NetworkBatch | None]:
        """Return an iterator over frames 0 to `n_frames` of `count` episodes.

        Each frame is made only when it is read. It is a batch of `count` networks whose times are
        free of the cost of handovers, or None where nobody is present. This call makes all the
        draws from `rng`, so other draws between the frames do not change them.
        """
        if isinstance(source, Scenario):
            return Walk(source, self.motion, rng, count)
        if self.trace is None:
            return repeat(NetworkBatch.of([source] * count), self.motion.n_frames + 1)
        return self.frames_of([self.trace] * count)

    def frames_of(self, traces: Sequence[Trace]) -> Iterator[NetworkBatch | None]:
        """Return an iterator like that of `frames`, with an episode for each of these traces.

        Raises:
            InputError: If a trace has another `frame_s`, or the traces cannot share a batch.
        """
        with_frame_s({"frame_s": self.motion.frame_s}, *traces)
        if any(trace is not traces[0] for trace in traces):
            _check_alike(traces)
        return map(_stacked, zip(*traces, strict=True))


def fullest_frame(trace: Trace) -> Network:
    """Return the first of a trace's frames with the most users."""
    return max(filter(None, trace), key=lambda frame: frame.n_users)


def _stacked(frames: Sequence[Network | None]) -> NetworkBatch | None:
    present = [frame for frame in frames if frame is not None]
    return NetworkBatch.of(present) if present else None


def _check_alike(traces: Sequence[Trace]) -> None:
    if len({len(trace) for trace in traces}) > 1:
        raise InputError("traces that are played together must have the same number of frames")
    if len(set(map(_comings_and_goings, traces))) > 1:
        raise InputError(
            "traces that are played together must have the same n_users, who come and go in "
            'the same frames; make the batch with vectorization_mode="sync" for others'
        )


def _comings_and_goings(trace: Trace) -> tuple[int | bytes, ...]:
    """Return each frame's number of users, and the column that each had in the frame before."""
    sizes = [frame.n_users if frame else 0 for frame in trace]
    columns = (
        carried_over(np.arange(before.n_users), before.user_names, now.user_names, -1).tobytes()
        for before, now in pairwise(trace)
        if before and now
    )
    return (*sizes, *columns)
