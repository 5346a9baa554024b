"""Traces a frame at a time, and what is counted over them: handovers, ping-pongs, lost sync."""

import math
from collections.abc import Iterable
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.association.batch import NetworkBatch
from femto_gym.core.simulator import Arrays
from femto_gym.core.sources import Trace
from femto_gym.generation.movement.motion import Motion
from femto_gym.handover import carried_over, is_handover

PING_PONG_S = 1.0
OUT_OF_SYNC_DB = -8.0


class Traces(NamedTuple):
    """The mobile env's episodes, side by side."""

    # From frame 0: true and reported, free of handovers. It is None where nobody is present.
    frames: Iterable[tuple[NetworkBatch, NetworkBatch] | None]
    given: Trace = ()  # all their networks, if `reset` was given them


class Frames:
    """Goes through traces side by side, and reads a frame once the one before has its stations.

    A frame with nobody in it is passed over.

    Attributes:
        free: The frame in play, true and reported, without the cost of handovers.
        number: The number of that frame. Both stay the last frame's when the traces are over.
        serving: (traces, users). Each user's station before that frame, or -1 if it has appeared.
        ended: The frame before, as `free` had it.
        stations: (traces, users). The assignment of the frame that has ended.
        played: How many frames have ended.
        over: Whether the last frame has ended.
        handovers: (traces,). The handovers so far.
        ping_pongs: (traces,). The handovers back to a station that was left under 1 s before.
    """

    def __init__(self, traces: Traces, motion: Motion) -> None:
        frames = iter(traces.frames)
        start, self._motion = next(frames), motion
        self._rest: Any = filter(itemgetter(1), enumerate(frames, 1))
        following = next(self._rest)
        self.free: tuple[NetworkBatch, NetworkBatch] = start or (following[1][0].emptied(),) * 2
        self.number, self.played, self.over = 0, 0, False
        self.ended, first = self.free, self.free[0]
        self.serving: Ints = first.service_times.argmin(axis=1)
        self.stations = self.serving
        self.handovers, self.ping_pongs = np.zeros((2, len(first)), dtype=np.int64)
        self._left = np.full(self.serving.shape, -1)  # the station before the serving one
        self._since = np.zeros(self.serving.shape, dtype=np.int64)
        self._short_stay = math.ceil(PING_PONG_S / motion.frame_s - 1e-9)
        self._begin(*following)

    def with_costs(self) -> tuple[NetworkBatch, NetworkBatch]:
        """Return the frame in play, true and reported, with the cost of leaving a station."""
        (true, reported), motion = self.free, self._motion
        after = (self.serving, motion.handover_s, motion.frame_s)
        costly = true.after(*after)
        return costly, costly if reported is true else reported.after(*after)

    def advance(self, stations: Ints) -> None:
        """End the frame in play with this association."""
        self.played += 1
        moved = is_handover(self.serving, stations)
        back = moved & (stations == self._left) & (self.played - self._since < self._short_stay)
        self.handovers = self.handovers + moved.sum(axis=1)
        self.ping_pongs = self.ping_pongs + back.sum(axis=1)
        self._left = np.where(moved, self.serving, self._left)
        self._since[moved] = self.played
        self.serving = self.stations = stations
        self.ended, following = self.free, next(self._rest, None)
        self.over = following is None
        if following is not None:
            self._begin(*following)

    def _begin(self, number: int, frame: tuple[NetworkBatch, NetworkBatch]) -> None:
        """Put a frame in play. Users keep their past if they were in the frame just before."""
        names = self.free[0].user_names, frame[0].user_names
        if number > self.number + 1 or not self.serving.size:
            count, _, n_users = frame[0].service_times.shape
            self.serving, self._left, self._since = np.full((3, count, n_users), -1)
        elif names[0] != names[1]:
            known = np.stack([self.serving, self._left, self._since])
            self.serving, self._left, self._since = carried_over(known, *names, -1)
        self.number, self.free = number, frame


class ScoredFrames(Frames):
    """Frames that also add up their measures, for an env's infos."""

    def __init__(self, traces: Traces, motion: Motion) -> None:
        super().__init__(traces, motion)
        self._sums: Arrays = {}

    def score(self, stations: Ints, measures: Arrays) -> Arrays:
        """End the frame in play, which had these measures, and return its infos."""
        before = self._counts()
        self.advance(stations)
        self._sums = {name: self._sums.get(name, 0.0) + values for name, values in measures.items()}
        counts = {name: count - before[name] for name, count in self._counts().items()}
        infos = measures | {"assignment": stations.copy()} | counts
        return {f"frame_{name}": values for name, values in infos.items()}

    def mean(self, measure: str) -> Floats:
        """Return each trace's mean of a measure over the frames so far."""
        return np.asarray(self._sums[measure] / self.played)

    def outcomes(self, rows: Ints) -> Arrays:
        """Return these traces' means over the frames, last assignments and counts."""
        means = {name: self.mean(name) for name in self._sums}
        outcomes = means | {"assignment": self.stations} | self._counts()
        return {name: values[rows] for name, values in outcomes.items()}

    def _counts(self) -> Arrays:
        return {"handovers": self.handovers, "ping_pongs": self.ping_pongs}


def out_of_sync(frame: NetworkBatch, stations: Ints) -> Floats | None:
    """Return each trace's share of users with too low an SINR, or None without powers."""
    if frame.received_dbm is None or frame.band is None:
        return None
    sinr = np.take_along_axis(frame.band.sinr(frame.received_dbm), stations[:, None], axis=1)
    share: Floats = (sinr < 10 ** (OUT_OF_SYNC_DB / 10)).mean(axis=(1, 2))
    return share
