"""When a file's frames are, and who is in them. Times are whole microseconds."""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError, one_of, real_number, whole_number
from femto_gym.files.messages import count, doubt, listing, option
from femto_gym.files.tables.clocks import SECOND
from femto_gym.files.tables.labels import natural_order
from femto_gym.files.tables.table import Ending, Table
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
    """The options by which rows become frames. docs/traces.md explains each."""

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
    """When each of a file's rows is, and whose it is.

    Attributes:
        times: (rows,). Microseconds after the earliest row.
        user: (rows,). The index of each row's user.
        names: The name of each user.
        fact: The words that say how the times were read.
        exact: Whether the file's format fixes the unit of time, and says when users come and go.
        segment: (rows,), if the format has segments, within which a user is never absent.
        ending: When the scenario ends, if that is well before the last row.
    """

    times: Ints
    user: Ints
    names: list[str]
    fact: str
    exact: bool = False
    segment: Ints | None = None
    ending: Ending | None = None


class Timeline:
    """The frames that are laid over a file's rows.

    Attributes:
        ticks: (frames,). The time of each frame.
        users: (users,). The users who have rows during the frames. They are sorted by name, so
            that the order of the rows means nothing.
        rows: For each of `users`, its rows in order of time.
        covered: (frames, users). Where a user's rows put it in a frame.
        max_gap: The longest time between a user's rows that is bridged.
        facts: After `settle`, the words that say how the frames were laid.
        left_out: After `settle`, the users and the time that are in no frame.
    """

    def __init__(self, moments: Moments, timing: Timing, most_turns: int) -> None:
        """Lay the frames, which may hold `most_turns` users, summed over all frames."""
        self._moments = moments
        self._timing = timing
        self._most_turns = most_turns
        self._rule = timing.absent or "leave"
        self._segment = moments.segment if timing.max_gap_s is None else None

        times, user = moments.times, moments.user
        order = np.lexsort((times, user))
        rows = np.split(order, np.flatnonzero(np.diff(user[order])) + 1)
        rows.sort(key=lambda own: natural_order(moments.names[user[own[0]]]))
        steps = np.diff(times[order])[np.diff(user[order]) == 0]
        if not steps.any():
            raise InputError("no user has rows at two different times, so this is no trace")
        self._usual_step = float(np.median(steps[steps > 0]))
        self.max_gap = round(SECOND * self._max_gap_s())

        first = times[[own[0] for own in rows]]
        last = times[[own[-1] for own in rows]]
        self._tail_left_out: list[str] = []
        last = np.minimum(last, self._scenario_end(int(last.max())))
        if not self._cover_without_ragged_ends(rows, first, last):
            self._cover(rows, first.min(), last.max())

    def settle(self, usable: Bools) -> tuple[Ints, Ints]:
        """Apply the rule for absences, where (frames, users) are present if they are `usable`.

        Returns:
            The indices into `users` of those who are kept, and (frames, kept) of the index into
            `ticks` that gives each one's value, or -1 where it is absent.
        """
        users = np.flatnonzero(usable.any(axis=0))
        present = usable[:, users]
        frames = np.arange(len(self.ticks))
        never_present = np.setdiff1d(self._moments.user, self.users[users])
        self.left_out = self._tail_left_out + self._users_left_out(never_present, "on no frame")
        if not (present[1:] if self._rule == "leave" else present).any():
            raise InputError("after frame 0, no user has a position or a link in any frame")

        taken = np.where(present, frames[:, None].astype(np.int32), -1)
        facts = []
        if self._rule == "drop":
            whole = present.all(axis=0)
            self.left_out += self._users_left_out(self.users[users[~whole]], "with absences")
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

        span = (
            f"rows {_seconds(self._usual_step)} apart over {_seconds(self._moments.times.max())}, "
            f"{count(len(frames) - 1, 'frame')} of {self._timing.frame_s:g} s "
            f"from {_seconds(self.ticks[frames[0]])} to {_seconds(self.ticks[frames[-1]])}"
        )
        self.facts = [self._moments.fact, span, *facts]
        return users, taken[frames]

    def _max_gap_s(self) -> float:
        if self._timing.max_gap_s is not None:
            return self._timing.max_gap_s
        if self._moments.exact and self._moments.segment is None:
            return max(_GAP_S, 2 * self._usual_step / SECOND)
        return _GAP_S

    def _scenario_end(self, last_row: int) -> int:
        """Return the time of the last row, or an earlier one at which the scenario is over."""
        ending, timing = self._moments.ending, self._timing
        if ending is None or timing.n_frames is not None:
            return last_row
        n_frames = int((ending.time_s - (timing.start_s or 0)) / timing.frame_s)
        if n_frames < 1:
            return last_row
        end = round(ending.time_s * SECOND)
        if ending.is_certain:
            self._tail_left_out = [
                f"the legs that run on past the scenario's end at {_seconds(end)}"
            ]
            return end
        doubt(
            f"most of the trace lies past the last order at {_seconds(end)}, where many nodes "
            f"stand still; to end it there, set n_frames (--set n_frames={n_frames})"
        )
        return last_row

    def _cover_without_ragged_ends(self, rows: list[Ints], first: Ints, last: Ints) -> bool:
        """Try frames over the time that users share, and tell whether those frames will do.

        Loggers never start and stop at quite the same moment, so the ragged ends are cut, unless
        users come and go anyway. `first` and `last` are the times of each user's outermost rows.
        """
        if self._moments.exact and self._rule == "leave":
            return False
        start = first[first <= first.min() + self.max_gap].max()
        end = last[last >= last.max() - self.max_gap].min()
        with suppress(InputError):
            self._cover(rows, start, end)
            is_stretch = self._timing.start_s is not None or self._timing.n_frames is not None
            nobody_is_absent = self.covered.all() and (is_stretch or len(self.rows) == len(rows))
            return bool(nobody_is_absent or self._rule != "leave")
        return False

    def _cover(self, rows: list[Ints], start: int, end: int) -> None:
        """Lay the frames from `start` to `end`, unless the options say otherwise."""
        timing, times = self._timing, self._moments.times
        if timing.start_s is not None:
            start = round(timing.start_s * SECOND)
        if timing.n_frames is not None:
            end = times.max()
        room = int((end - start + 0.5) / (timing.frame_s * SECOND))
        if room < (timing.n_frames or 1):
            raise InputError(
                f"the users' rows span {_seconds(max(0, end - start))} from {_seconds(start)} on, "
                f"too short for {count(timing.n_frames or 1, 'frame')} of {timing.frame_s:g} s; "
                f"change frame_s, n_frames, start_s or max_gap_s, or {_UNIT_HINT}"
            )
        n_frames = timing.n_frames or room
        if n_frames > MAX_FRAMES:
            raise _too_long(n_frames, f"{MAX_FRAMES:,}")
        offsets = np.round(np.arange(n_frames + 1) * (timing.frame_s * SECOND))
        self.ticks = ticks = start + offsets.astype(np.int64)
        rows = [own for own in rows if times[own[0]] <= ticks[-1] and times[own[-1]] >= ticks[0]]
        if not rows:
            raise InputError("no user has rows during the frames that were asked for")
        if len(ticks) * len(rows) > MAX_SPAN:
            raise _too_long(n_frames, f"{MAX_SPAN // len(rows):,} for {len(rows):,} users")
        self.rows = rows
        self.users = self._moments.user[[own[0] for own in rows]]
        self.covered = np.column_stack([self._frames_covered_by(own) for own in rows])
        if self._usual_step > self.max_gap and self._segment is None and not self.covered.all():
            raise InputError(
                f"a user's rows are mostly {_seconds(self._usual_step)} apart; raise "
                f"{option('max_gap_s')} from {self.max_gap / SECOND:g}, or {_UNIT_HINT}"
            )
        self._check_size(self.covered)

    def _frames_covered_by(self, own: Ints) -> Bools:
        """Flag the frames that fall on one of a user's rows, or between two that are close."""
        times = self._moments.times
        before = np.searchsorted(times[own], self.ticks, "right") - 1
        after = np.searchsorted(times[own], self.ticks)
        earlier, later = own.take(before, mode="clip"), own.take(after, mode="clip")
        bridged = times[later] - times[earlier] <= self.max_gap
        if self._segment is not None:
            bridged |= self._segment[later] == self._segment[earlier]
        return np.asarray((before >= 0) & (after < len(own)) & bridged)

    def _check_size(self, present: Bools) -> None:
        if present.sum() > self._most_turns:
            fitting = len(present) * self._most_turns // present.sum()
            raise _too_long(len(present), f"{fitting:,} for a trace of this size")

    def _users_left_out(self, users: Ints, why: str) -> list[str]:
        names = [self._moments.names[user] for user in users]
        return [f"{count(len(names), 'user')} {why} ({listing(names, 3)})"] if names else []


def check_repeats(table: Table, times: Ints, subjects: Ints, values: Floats, fault: str) -> None:
    """Refuse two rows that give one subject different values at one time.

    Args:
        table: The table, whose rows the message names.
        times: (rows,). The time of each row.
        subjects: One or more users or links for each row, with -1 for none.
        values: One or more numbers for each of `subjects`.
        fault: The middle of the message, between the two rows and the remedy.
    """
    per_row = subjects.size // len(times)
    times = times.repeat(per_row)
    subjects = subjects.ravel()
    values = values.reshape(subjects.size, -1)
    order = np.lexsort((times, subjects))
    is_repeat = (np.diff(times[order]) == 0) & (np.diff(subjects[order]) == 0)
    is_repeat &= subjects[order[1:]] >= 0
    later, earlier = order[1:][is_repeat], order[:-1][is_repeat]
    differ = ~np.isclose(values[later], values[earlier], 0, 0, equal_nan=True).all(axis=1)
    if differ.any():
        rows = [table.row_name(side[differ][0] // per_row) for side in (later, earlier)]
        remedy = f"set {option('repeats', 'mean')} to mean or last"
        raise InputError(f"{rows[0]}: {rows[1]} has {fault}{remedy}")


def _longest_full_run(present: Bools) -> Ints:
    """Return the longest run of frames that have everyone, or the first of several such."""
    edges = np.flatnonzero(np.diff(present.all(axis=1), prepend=False, append=False)).reshape(-1, 2)
    start, end = max(edges.tolist(), key=lambda run: run[1] - run[0], default=(0, 0))
    return np.arange(start, end)


def _too_long(n_frames: int, limit: str) -> InputError:
    return InputError(
        f"{n_frames:,} frames are past the limit of {limit}; raise frame_s, choose a stretch by "
        f"start_s and n_frames, or {_UNIT_HINT}"
    )


def _seconds(time: float) -> str:
    return f"{time / SECOND:,.6f}".rstrip("0").removesuffix(".") + " s"
