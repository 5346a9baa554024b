"""Given positions over time, kept for the users who are present alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from femto_gym.arrays import Floats, Ints
from femto_gym.checks import InputError, whole_number
from femto_gym.support.fields import frozen

_FRAMES_AT_A_TIME = 256  # so that an array which is nearly all NaN is never copied whole


@dataclass(frozen=True, eq=False)
class Paths:
    """Users' positions over time, with a row for each user who is present in each frame."""

    n_users: int
    counts: Ints  # (frames + 1,): how many users are present in each
    users: Ints  # (rows,), rising within a frame
    positions: Floats  # (rows, 2), in metres

    @classmethod
    def of(cls, given: "Paths | Mapping[str, Any] | ArrayLike") -> "Paths":
        """Build paths from a (frames + 1, users, 2) array, or from their fields as JSON has them.

        In the array, an absent user is NaN in both x and y.
        """
        if isinstance(given, Paths):
            return given
        if isinstance(given, Mapping):
            return cls._of_fields(given)
        return cls._of_array(given if isinstance(given, Sequence) else np.atleast_1d(given))

    @classmethod
    def _of_array(cls, frames: Sequence[Any] | NDArray[Any]) -> "Paths":
        counts, users, positions = [], [], []
        frame_shape = None
        for first in range(0, max(1, len(frames)), _FRAMES_AT_A_TIME):
            chunk = frozen("paths", frames[first : first + _FRAMES_AT_A_TIME], float)
            frame_shape = frame_shape or (*chunk.shape[1:2], 2)
            if chunk.ndim != 3 or chunk.shape[1:] != frame_shape or len(frames) < 2:
                raise InputError("paths must be (frames + 1, users, 2), with two frames or more")
            present = ~(np.isnan(chunk[..., 0]) & np.isnan(chunk[..., 1]))
            counts.append(present.sum(axis=1))
            users.append(present.nonzero()[1])
            positions.append(chunk[present])
        n_users = chunk.shape[1]
        return cls(
            n_users, np.concatenate(counts), np.concatenate(users), np.concatenate(positions)
        )

    @classmethod
    def _of_fields(cls, given: Mapping[str, Any]) -> "Paths":
        refusal = "paths must be an array, or the table that a run or a spec stores of one"
        if given.keys() != {each.name for each in fields(cls)}:
            raise InputError(refusal)
        n_users = whole_number("the n_users of paths", given["n_users"], 1)
        counts, users, positions = (
            frozen("paths", given[name], float) for name in ("counts", "users", "positions")
        )
        if not (_are_whole_numbers(counts) and _are_whole_numbers(users)):
            raise InputError(refusal)
        if counts.sum() != len(users) or np.shape(positions) != (len(users), 2):
            raise InputError(refusal)
        counts, users = counts.astype(np.int64), users.astype(np.int64)
        flat_indices = np.arange(len(counts)).repeat(counts) * n_users + users
        if (users >= n_users).any() or (np.diff(flat_indices) <= 0).any():
            raise InputError(refusal)
        return cls(n_users, counts, users, positions)

    def __post_init__(self) -> None:
        finite = np.isfinite(self.positions).all(axis=1)
        if not finite.all():
            row = finite.argmin()
            raise InputError(
                f"paths must be finite, or NaN in both x and y for an absent user; user "
                f"{self.users[row]} is at {self.positions[row].tolist()} in frame "
                f"{np.searchsorted(self.starts, row, 'right') - 1}"
            )
        self.positions.flags.writeable = False

    @cached_property
    def starts(self) -> Ints:
        """Each frame's first row, and then the number of rows."""
        return np.concatenate([[0], self.counts.cumsum()])

    @property
    def has_absent(self) -> bool:
        """Whether any user is absent from any frame."""
        return len(self.users) < len(self.counts) * self.n_users

    def frame(self, number: int) -> tuple[Ints, Floats]:
        """Return the indices of the users who are present in a frame, and their positions."""
        rows = slice(self.starts[number], self.starts[number + 1])
        return self.users[rows], self.positions[rows]

    def between(self, first: int, last: int) -> "Paths":
        """Return the paths from the frame `first` to the frame `last`, both included."""
        rows = slice(self.starts[first], self.starts[last + 1])
        counts = self.counts[first : last + 1]
        return Paths(self.n_users, counts, self.users[rows], self.positions[rows])

    def as_setting(self) -> "Paths | Floats":
        """Return the paths in their smaller form: the plain array, unless a user is absent."""
        return self if self.has_absent else self.positions.reshape(len(self.counts), -1, 2)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
        whole = np.full((len(self.counts), self.n_users, 2), np.nan, dtype)
        whole[np.arange(len(self.counts)).repeat(self.counts), self.users] = self.positions
        return whole

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Paths) and all(
            np.array_equal(getattr(self, each.name), getattr(other, each.name))
            for each in fields(self)
        )

    def __hash__(self) -> int:
        return hash((self.n_users, len(self.users)))


def _are_whole_numbers(values: Floats | None) -> bool:
    """Tell whether `values` is a flat array of whole numbers, none of them negative."""
    if values is None or values.ndim != 1:
        return False
    return bool(((values >= 0) & (values == values.round())).all())
