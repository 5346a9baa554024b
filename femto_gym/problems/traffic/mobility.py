"""The frames of users who move while their files are served.

Frame k holds from k × `frame_s` until the next begins, and the last frame holds for ever.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import InputError
from femto_gym.core.movement import Movement
from femto_gym.generation.movement.motion import MAX_FRAMES
from femto_gym.network import Network
from femto_gym.problems.traffic.demand import Presence
from femto_gym.scenario import Scenario

# A frame begins this share of its length early, so that a file at 0.3 s is in frame 3 of 0.1 s.
_EARLY = 1e-9


@dataclass(frozen=True, eq=False)
class Roster:
    """All the users of a movement, each with one index, and which of them each frame has."""

    movement: Movement
    source: Scenario | Network

    @property
    def is_recorded(self) -> bool:
        """Whether the frames come from given paths or a given trace, and so have an end."""
        return self.movement.trace is not None or self.movement.motion.paths is not None

    @property
    def recorded_s(self) -> float:
        """When the last frame would end if it did not hold for ever."""
        return (self.movement.motion.n_frames + 1) * self.movement.motion.frame_s

    def check_lasts(self, duration_s: float) -> None:
        """Raise InputError if the frames end before `duration_s`."""
        if duration_s <= self.recorded_s * (1 + _EARLY):
            return
        if self.is_recorded:
            raise InputError(
                f"duration_s={duration_s:g} is past the end of the given frames at "
                f"{self.recorded_s:g} s"
            )
        raise too_many_frames(duration_s, self.movement.motion.frame_s)

    @cached_property
    def names(self) -> tuple[str, ...] | None:
        """The users' names, where they have any. A trace's are in the order of appearance."""
        if self.movement.trace is not None:
            frames = filter(None, self.movement.trace)
            names = (name for frame in frames for name in frame.user_names or ())
            return tuple(dict.fromkeys(names)) or None
        if isinstance(self.source, Network):
            return self.source.user_names
        return self.source.layout.user_names if self.source.layout else None

    @cached_property
    def n_users(self) -> int:
        return len(self.names) if self.names else self.source.n_users

    @cached_property
    def has_absent(self) -> bool:
        return self.is_recorded and bool(self._counts.min() < self.n_users)

    @cached_property
    def fullest(self) -> int:
        """The number of the first frame with the most users."""
        return int(self._counts.argmax()) if self.is_recorded else 0

    def users(self, frame: int) -> Ints:
        """Return the indices of a frame's users, in the order in which its network has them."""
        if (paths := self.movement.motion.paths) is not None:
            return paths.frame(frame)[0]
        if self.movement.trace is None:
            return np.arange(self.n_users)
        if (network := self.movement.trace[frame]) is None:
            return np.zeros(0, np.int64)
        if network.user_names is None:
            return np.arange(self.n_users)
        return np.array([self._indices[name] for name in network.user_names])

    def end_s(self, frame: int) -> float:
        motion = self.movement.motion
        return (frame + 1 - _EARLY) * motion.frame_s if frame < motion.n_frames else math.inf

    def are_present(self, times_s: Floats, users: Ints) -> Bools:
        """Return whether each of these users is present at its entry of the sorted `times_s`."""
        present = np.ones(len(users), bool)
        first = 0
        for frame in range(self.movement.motion.n_frames + 1 if self.has_absent else 0):
            if (last := int(times_s.searchsorted(self.end_s(frame)))) > first:
                present[first:last] = np.isin(users[first:last], self.users(frame))
            first = last
        return present

    @cached_property
    def _counts(self) -> Ints:
        return self.movement.users_present(self.source)

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.names or ())}


@dataclass(frozen=True)
class Mobility:
    """One episode's frames. They are made anew from `seed` for each play, so none is held."""

    roster: Roster
    seed: int

    @property
    def n_users(self) -> int:
        """The number of all the users who are ever present."""
        return self.roster.n_users

    def frames(self, movement: Movement | None = None) -> Iterator[NetworkBatch | None]:
        """Return an iterator over the frames from 0, which is None where nobody is present."""
        rng = np.random.default_rng(self.seed)
        return (movement or self.roster.movement).frames(self.roster.source, rng, 1)

    def fullest_network(self) -> NetworkBatch:
        """Return a network of the users of the first frame with the most, as a batch of one.

        Where it is a later frame of given paths, its shadowing is that of the start. Walking there
        would cost as much as the episode.
        """
        if number := self.roster.fullest:
            *_, network = self.frames(self.roster.movement.between(number - 1, number))
        else:
            network = next(self.frames())
        assert network is not None
        return network

    def presences(self, with_homes: bool) -> Iterator[Presence]:
        """Yield each frame's users. Their homes need the frames' powers, and so take longer."""
        roster = self.roster
        frames = self.frames() if with_homes else iter(())
        for number in range(roster.movement.motion.n_frames + 1):
            frame = next(frames, None)
            homes = np.zeros(0, np.int64) if frame is None else homes_in(frame)
            yield Presence(
                roster.end_s(number), roster.users(number), homes, roster.source.n_stations
            )


class FrameReader:
    """One play's way through the frames of a `Mobility`.

    Attributes:
        end_s: When the frame that was read last ends.
        latest: The last frame read in which anybody is present.
        latest_users: The index of each of that frame's users.
    """

    def __init__(self, mobility: Mobility) -> None:
        self._roster = mobility.roster
        self._frames = mobility.frames()
        self._number = -1
        self._frame: NetworkBatch | None = None
        self.end_s = -math.inf
        self.latest: NetworkBatch | None = None
        self.latest_users: Ints = np.zeros(0, np.int64)

    def following(self) -> NetworkBatch | None:
        """Read the next frame, and return it, or None if nobody is present in it."""
        self._number += 1
        self._frame = next(self._frames)
        self.end_s = self._roster.end_s(self._number)
        if self._frame is not None:
            self.latest = self._frame
            self.latest_users = self._roster.users(self._number)
        return self._frame

    def at(self, time_s: float) -> NetworkBatch | None:
        """Read on to the frame that holds at this time, which must not be past, and return it."""
        while self.end_s <= time_s:
            self.following()
        return self._frame


def homes_in(networks: NetworkBatch, index: int = 0) -> Ints:
    """Return each user's strongest allowed station in one of these networks."""
    assert networks.received_dbm is not None
    allowed = np.isfinite(networks.service_times[index])
    return np.asarray(np.where(allowed, networks.received_dbm[index], -np.inf).argmax(axis=0))


def too_many_frames(seconds: float, frame_s: float) -> InputError:
    return InputError(
        f"an episode of {seconds:,.0f} s is past the limit of {MAX_FRAMES:,} frames of "
        f"frame_s={frame_s:g}"
    )
