"""How users move, and for how long."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from femto_gym.arrays import Ints
from femto_gym.checks import MAX_LINKS, InputError, real_number, whole_number
from femto_gym.generation.movement.paths import Paths
from femto_gym.generation.movement.timed import with_frame_s
from femto_gym.support.fields import set_fields

MAX_FRAMES = 1_000_000
_FASTEST_MPS = 1_000


@dataclass(frozen=True, kw_only=True)
class Motion:
    """The settings of users' movement. docs/mobile.md explains each."""

    n_frames: int = 30
    frame_s: float = 1.0
    speed_mps: float | tuple[float, float] = 1.0
    decorrelation_m: float | None = None
    handover_s: float = 0.003
    paths: Paths | None = None

    @classmethod
    def of(cls, settings: dict[str, Any]) -> "Motion":
        """Build a motion from a user's settings, in which `paths` may be a plain array.

        Given paths fix the speeds, and last to their end unless `n_frames` stops earlier.
        """
        if settings.get("paths") is None:
            return cls(**settings)
        if "speed_mps" in settings:
            raise InputError("speed_mps cannot be set beside given paths")
        settings = with_frame_s(settings, settings["paths"])
        paths = Paths.of(settings["paths"])
        last_frame = len(paths.counts) - 1
        motion = cls(**{"n_frames": last_frame, **settings, "paths": paths})
        whole_number("n_frames", motion.n_frames, 1, last_frame)
        if not paths.counts[1 : motion.n_frames + 1].any():
            raise InputError(f"nobody is present in frames 1 to {motion.n_frames:,} of the paths")
        return motion

    def __post_init__(self) -> None:
        set_fields(
            self,
            n_frames=whole_number("n_frames", self.n_frames, 1, MAX_FRAMES),
            frame_s=real_number("frame_s", self.frame_s, 1e-3, 3600),
            handover_s=real_number("handover_s", self.handover_s, 0, 3600),
            speed_mps=_checked_speed(self.speed_mps),
        )
        if self.decorrelation_m is not None:
            real_number("decorrelation_m", self.decorrelation_m, 1e-3, 1e6)

    @property
    def speeds(self) -> tuple[float, float]:
        """The lowest and the highest speed of a user, in m/s."""
        speed = self.speed_mps
        return speed if isinstance(speed, tuple) else (speed, speed)

    def users_present(self, n_users: int) -> Ints:
        """Count how many of a scenario's `n_users` are present in frames 0 to `n_frames`."""
        if self.paths is None:
            return np.broadcast_to(n_users, self.n_frames + 1)
        return self.paths.counts[: self.n_frames + 1]


MOTION_SETTINGS = tuple(field.name for field in fields(Motion))


def check_held_whole(users_present: Ints, links_per_user: int) -> None:
    """Refuse a trace that has too many links to be held in memory at once.

    `users_present` is the number of users in each frame, from frame 0.
    """
    n_frames = len(users_present) - 1
    n_links = int(users_present[1:].sum()) * links_per_user
    if n_links > 10 * MAX_LINKS:
        raise InputError(
            f"{n_frames:,} frames of {n_links // n_frames:,} links are past the limit of "
            f"{10 * MAX_LINKS:,} links in a trace that is held whole"
        )


def _checked_speed(speed: object) -> float | tuple[float, float]:
    if not isinstance(speed, list | tuple):
        return real_number("speed_mps", speed, 0, _FASTEST_MPS)
    if len(speed) != 2:
        raise InputError(f"speed_mps must be a number or a pair, not {speed!r}")
    # With speeds down to 0, ever more users would be stuck on slow legs.
    slowest = real_number("the lower end of speed_mps", speed[0], 1e-3, _FASTEST_MPS)
    return slowest, real_number("the upper end of speed_mps", speed[1], slowest, _FASTEST_MPS)
