"""When a file's frames are, and who is in them. Times are whole microseconds."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError, one_of, real_number, whole_number
from femto_gym.files.messages import count, doubt, listing, option
from femto_gym.files.tables.stamps import SECOND
from femto_gym.files.tables.table import Table
from femto_gym.generation.movement.motion import Motion
from femto_gym.support.fields import set_fields

MAX_FRAMES = 100_000
MAX_SPAN = 50_000_000  # frames × all users, present or not
_GAP_S = 5.0
_MUCH_HELD = 0.1
_LEAVE_HINT = f"to let users come and go, set {option('absent', 'leave')}"
_UNIT_HINT = f"if the times are in another unit, set {option('time_unit', 'ms')}"


@dataclass(frozen=True)
class Timing:
    """How rows become frames. docs/traces.md explains each option."""

    frame_s: float = Motion.frame_s
    n_frames: int | None = None
    start_s: float | None = None
    max_gap_s: float | None = None
    absent: str | None = "leave"

    def __post_init__(self) -> None:
        set_fields(self, frame_s=Motion(frame_s=self.frame_s).frame_s)
        if self.max_gap_s is not None:
            real_number("max_gap_s", self.max_gap_s, 0, 1e9)
        if self.n_frames is not None:
            whole_number("n_frames", self.n_frames, 1, MAX_FRAMES)
        if self.start_s is not None:
            real_number("start_s", self.start_s, 0, 1e11)
        if self.absent is not None:
            one_of("absent", self.absent, ("leave", "drop", "trim", "hold"))


class Moments(NamedTuple):
    """When each of a file's rows is, and whose it is."""

    times: Ints
    user: Ints
    names: list[str]  # of the users
    fact: str  # how the times were read
    exact: bool = False  # the file's format fixes their unit, and says when users come and go
    segment: Ints | None = None  # if the format has these, there are no gaps within one


class Timeline:
    """Frames over a file's rows. They may hold `most` users, summed over the frames.

    `ticks` are the frames' times, and `users` are sorted by name, so that the order of the rows
    means nothing. `rows` holds each one's rows in order of time, and `covered`, (frames, users),
    says where those put it in a frame.
    """

    def __init__(self, moments: Moments, timing: Timing, most: int) -> None:
        times, user, names, self._fact, exact, segment = moments
        self._times, self._user, self._names, self._timing = times, user, names, timing
        self._most, self._rule = most, timing.absent or "leave"
        self._segment = segment if timing.max_gap_s is None else None
        order = np.lexsort((times, user))
        rows = np.split(order, np.flatnonzero(np.diff(user[order])) + 1)
        rows.sort(key=lambda own: _naturally(names[user[own[0]]]))
        steps = np.diff(times[order])[np.diff(user[order]) == 0]
        if not steps.any():
            raise InputError("no user has rows at two different times, so this is no trace")
        self._usual_step = float(np.median(steps[steps > 0]))
        usual_gap = max(_GAP_S, 2 * self._usual_step / SECOND * (exact and segment is None))
        self.max_gap = round(SECOND * (usual_gap if timing.max_gap_s is None else timing.max_gap_s))

        # Loggers never start and stop at quite the same moment, so the ragged ends are cut, unless
        # users come and go anyway.
        first, last = (times[[own[end] for own in rows]] for end in (0, -1))
        start = first[first <= first.min() + self.max_gap].max()
        end = last[last >= last.max() - self.max_gap].min()
        with suppress(InputError):
            if not (exact and self._rule == "leave"):
                self._cover(rows, start, end)
                asked = timing.start_s is not None or timing.n_frames is not None
                nobody_is_absent = self.covered.all() and (asked or len(self.rows) == len(rows))
                if nobody_is_absent or self._rule != "leave":
                    return
        self._cover(rows, first.min(), last.max())

    def settle(self, usable: Bools) -> tuple[Ints, Ints]:
        """Apply the rule for absences, where (frames, users) are present if they are `usable`.

        Returns who of `users` is kept, and (frames, kept): the tick that gives each value, or -1.
        """
        users = np.flatnonzero(usable.any(axis=0))
        present, frames = usable[:, users], np.arange(len(self.ticks))
        self.left_out = self._listed(np.setdiff1d(self._user, self.users[users]), "on no frame")
        taken, facts = np.where(present, frames[:, None].astype(np.int32), -1), []
        if not present[int(self._rule == "leave") :].any():
            raise InputError("after frame 0, no user has a position or a link in any frame")
        if self._rule == "drop":
            whole = present.all(axis=0)
            self.left_out += self._listed(self.users[users[~whole]], "with absences")
            users, taken = users[whole], taken[:, whole]
        elif self._rule == "trim":
            frames = _longest_full_run(present)
        elif self._rule == "hold" and not present.all():
            taken = np.maximum(np.maximum.accumulate(taken), present.argmax(axis=0))
            facts.append(f"absent users held in {(~present).sum():,} of {present.size:,} turns")
            if (share := 1 - present.mean()) > _MUCH_HELD:
                doubt(f"hold invents {share:.0%} of this trace, with {facts[0]}; {_LEAVE_HINT}")
        elif not present.all():
            facts.append(f"{present.sum(1).min():,} to {present.sum(1).max():,} users at a time")
        if len(frames) < 2 or not len(users):
            stretch = "choose a stretch by start_s and n_frames"
            raise InputError(f"absent={self._rule} leaves no trace; {_LEAVE_HINT}, or {stretch}")
        self._check_size(taken[frames] >= 0)
        start, end = (_seconds(self.ticks[frames[place]]) for place in (0, -1))
        span = (
            f"rows {_seconds(self._usual_step)} apart over {_seconds(self._times.max())}, "
            f"{count(len(frames) - 1, 'frame')} of {self._timing.frame_s:g} s from {start} to {end}"
        )
        self.facts = [self._fact, span, *facts]
        return users, taken[frames]

    def _cover(self, rows: list[Ints], start: int, end: int) -> None:
        """Lay the frames from `start` to `end`, unless the options say otherwise."""
        timing, times = self._timing, self._times
        start = start if timing.start_s is None else round(timing.start_s * SECOND)
        end = end if timing.n_frames is None else times.max()
        room = int((end - start + 0.5) / (timing.frame_s * SECOND))
        if room < (timing.n_frames or 1):
            raise InputError(
                f"the users' rows span {_seconds(max(0, end - start))} from {_seconds(start)} on, "
                f"too short for {count(timing.n_frames or 1, 'frame')} of {timing.frame_s:g} s; "
                f"change frame_s, n_frames, start_s or max_gap_s, or {_UNIT_HINT}"
            )
        if (n_frames := timing.n_frames or room) > MAX_FRAMES:
            raise _too_long(n_frames, f"{MAX_FRAMES:,}")
        offsets = np.round(np.arange(n_frames + 1) * (timing.frame_s * SECOND))
        self.ticks = ticks = start + offsets.astype(np.int64)
        rows = [own for own in rows if times[own[0]] <= ticks[-1] and times[own[-1]] >= ticks[0]]
        if not rows:
            raise InputError("no user has rows during the frames that were asked for")
        if len(ticks) * len(rows) > MAX_SPAN:
            raise _too_long(n_frames, f"{MAX_SPAN // len(rows):,} for {len(rows):,} users")
        self.rows, self.users = rows, self._user[[own[0] for own in rows]]
        self.covered = np.column_stack([self._covered(own) for own in rows])
        if self._usual_step > self.max_gap and self._segment is None and not self.covered.all():
            raise InputError(
                f"a user's rows are mostly {_seconds(self._usual_step)} apart; raise "
                f"{option('max_gap_s')} from {self.max_gap / SECOND:g}, or {_UNIT_HINT}"
            )
        self._check_size(self.covered)

    def _covered(self, own: Ints) -> Bools:
        """The frames that fall on one of a user's rows, or between two that are close enough."""
        before = np.searchsorted(self._times[own], self.ticks, "right") - 1
        after = np.searchsorted(self._times[own], self.ticks)
        earlier, later = own.take(before, mode="clip"), own.take(after, mode="clip")
        joined = self._times[later] - self._times[earlier] <= self.max_gap
        if self._segment is not None:
            joined |= self._segment[later] == self._segment[earlier]
        return np.asarray((before >= 0) & (after < len(own)) & joined)

    def _check_size(self, present: Bools) -> None:
        if present.sum() > self._most:
            fitting = len(present) * self._most // present.sum()
            raise _too_long(len(present), f"{fitting:,} for a trace of this size")

    def _listed(self, users: Ints, why: str) -> list[str]:
        names = [self._names[user] for user in users]
        return [f"{count(len(names), 'user')} {why} ({listing(names, 3)})"] * bool(names)


def check_repeats(table: Table, times: Ints, subjects: Ints, values: Floats, fault: str) -> None:
    """Rows of one subject and time must agree. A row may have several `subjects`; -1 is none."""
    each = subjects.size // len(times)
    times, subjects, values = (
        times.repeat(each),
        subjects.ravel(),
        values.reshape(subjects.size, -1),
    )
    order = np.lexsort((times, subjects))
    same = (np.diff(times[order]) == 0) & (np.diff(subjects[order]) == 0)
    pairs = np.stack([order[1:], order[:-1]])[:, same & (subjects[order[1:]] >= 0)]
    differ = ~np.isclose(values[pairs[0]], values[pairs[1]], 0, 0, equal_nan=True).all(axis=1)
    for later, earlier in pairs.T[differ][:1] // each:
        remedy = f"set {option('repeats', 'mean')} to mean or last"
        raise InputError(f"{table.row_name(later)}: {table.row_name(earlier)} has {fault}{remedy}")


def _longest_full_run(present: Bools) -> Ints:
    """The most frames in a row that have everyone; the first such, if there are several."""
    edges = np.flatnonzero(np.diff(present.all(axis=1), prepend=False, append=False)).reshape(-1, 2)
    start, end = max(edges.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
    return np.arange(start, end)


def _too_long(n_frames: int, limit: str) -> InputError:
    return InputError(
        f"{n_frames:,} frames are past the limit of {limit}; raise frame_s, choose a stretch by "
        f"start_s and n_frames, or {_UNIT_HINT}"
    )


def _naturally(name: str) -> tuple[str, str]:
    """So that u2 comes before u10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(40), name.casefold()), name


def _seconds(time: float) -> str:
    return f"{time / SECOND:,.6f}".rstrip("0").removesuffix(".") + " s"
