"""The files that a network's users ask for, and when."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from femto_gym.arrays import Floats, Ints
from femto_gym.checks import MAX_USERS, InputError
from femto_gym.network import Network
from femto_gym.support.fields import frozen, set_fields, unique_names
from femto_gym.support.pickles import PicklableValue

MAX_FILES = 1_000_000
MAX_BITS = 1e15
_LATEST_S = 1e12
_DIFFERENCES = (datetime.timedelta, np.timedelta64)
_DATES = (datetime.date, np.datetime64)
_FORMS_OF_TIME = "times_s must be all seconds, all time differences or all dates"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Arrivals(PicklableValue):
    """The files of an episode of the traffic env, in the order of their arrival.

    Attributes:
        times_s: (files,). When each file arrives, in seconds. Files of the same moment are placed
            in this order. Time differences of numpy, pandas or `datetime` are converted to
            seconds, and dates to the seconds since the earliest one.
        users: (files,). The index of each file's user.
        bits: (files,). The size of each file. One number stands for all.
        user_names: The name of each user index, or None. With names, `for_network` finds these
            users among a network's own.

    Raises:
        InputError: If the times are unsorted or negative, a user or size is out of range, or there
            are over a million files.
    """

    times_s: Floats
    users: Ints
    bits: Floats
    user_names: tuple[str, ...] | None

    def __init__(
        self,
        times_s: ArrayLike | Sequence[datetime.timedelta | datetime.date],
        users: ArrayLike,
        bits: ArrayLike,
        user_names: Sequence[str] | None = None,
    ) -> None:
        times = _checked_times(times_s)
        indices = _checked_users(users, len(times))
        if np.isscalar(bits) or getattr(bits, "ndim", None) == 0:
            bits = np.full(len(times), bits)
        sizes = _one_for_each_file("bits", bits, len(times), 1, MAX_BITS)
        names = None if user_names is None else _checked_names(user_names, indices)
        set_fields(self, times_s=times, users=indices, bits=sizes, user_names=names)

    def for_network(self, network: Network) -> "Arrivals":
        """Return these files with `users` as indices into `network`, by the rule of `for_users`."""
        return self.for_users(network.n_users, network.user_names)

    def for_users(self, n_users: int, user_names: Sequence[str] | None = None) -> "Arrivals":
        """Return these files with `users` as indices into a network's users, and without names.

        Names are looked up in the network's names. Names that are whole numbers are taken as
        indices instead, if none of them is a name in the network. Without names, `users` are
        indices already, and only their range is checked.

        Args:
            n_users: How many users the network has.
            user_names: The network's name for each of its users, or None if it has none.

        Raises:
            InputError: If a file's user is not in the network.
        """
        if self.user_names is None:
            file = self.users.argmax()
            if self.users[file] >= n_users:
                raise InputError(
                    f"file {file} of the arrivals is for user {self.users[file]}, and the "
                    f"network's users are 0 to {n_users - 1}"
                )
            return self
        asking, of_file = np.unique(self.users, return_inverse=True)
        names = [self.user_names[user] for user in asking]
        indices = np.array(_indices_in_network(names, n_users, user_names or ()))
        return Arrivals(self.times_s, indices[of_file], self.bits)

    def __len__(self) -> int:
        return len(self.times_s)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Arrivals)
            and np.array_equal(self.times_s, other.times_s)
            and np.array_equal(self.users, other.users)
            and np.array_equal(self.bits, other.bits)
            and self.user_names == other.user_names
        )

    def __hash__(self) -> int:
        return hash(self.users.tobytes())

    def __repr__(self) -> str:
        return f"Arrivals({len(self):,} files until {self.times_s[-1]:g} s)"


def _checked_times(given: object) -> Floats:
    times = frozen("times_s", _in_seconds(given), float)
    if times is None or times.ndim != 1 or not 1 <= len(times) <= MAX_FILES:
        raise InputError(f"times_s must be a list of 1 to {MAX_FILES:,} times")
    _check_range("times_s", times, 0, _LATEST_S)
    if len(early := np.flatnonzero(np.diff(times) < 0)):
        raise InputError(
            f"times_s must be sorted, but file {early[0] + 1} arrives at "
            f"{times[early[0] + 1]:.15g} s, before file {early[0]} at {times[early[0]]:.15g} s"
        )
    return times


def _in_seconds(given: object) -> ArrayLike:
    """Convert dates and time differences to seconds, as numpy would cast them to bare counts."""
    try:
        times = np.asarray(given)
    except ValueError:
        raise InputError("times_s must be a list of times, with one for each file") from None
    if times.ndim != 1 or not times.size:
        return times
    if times.dtype == object:
        times = _from_time_objects(times)
    if times.dtype.kind == "M":
        times = times.astype(np.result_type(times.dtype, "datetime64[s]"))
        known = times[~np.isnat(times)]
        times = times - (known.min() if known.size else times)
    if times.dtype.kind == "m":
        if np.datetime_data(times.dtype)[0] in ("generic", "M", "Y"):
            raise InputError(f"times_s are {times.dtype}, whose unit has no length in seconds")
        return np.asarray(times / np.timedelta64(1, "s"))
    if (text := _first_text(times)) is not None:
        raise InputError(
            f"{_FORMS_OF_TIME}, not text such as {text!r}; convert it with pandas.to_datetime, "
            "or read the file with load_arrivals"
        )
    return times


def _from_time_objects(times: np.ndarray) -> np.ndarray:
    """Turn objects that are dates or time differences into numpy's own, with dates in UTC."""
    if not any(isinstance(time, (*_DIFFERENCES, *_DATES, datetime.time)) for time in times):
        return times
    import pandas as pd

    known = times[~pd.isna(times)]
    if all(isinstance(time, _DIFFERENCES) for time in known):
        return np.asarray(pd.to_timedelta(times))
    if not all(isinstance(time, _DATES) for time in known):
        raise InputError(_FORMS_OF_TIME)
    if len({getattr(time, "tzinfo", None) is None for time in known}) > 1:
        raise InputError("times_s mixes dates that have a time zone with dates that have none")
    return np.asarray(pd.to_datetime(times, utc=True).tz_localize(None))


def _first_text(values: np.ndarray) -> str | None:
    """Return the first value that is text and no number, or None if there is none."""
    if values.dtype.kind not in "OUST":
        return None
    for value in values.flat:
        if isinstance(value, str | bytes):
            try:
                float(value)
            except ValueError:
                return str(value)
    return None


def _checked_users(users: ArrayLike, n_files: int) -> Ints:
    try:
        indices = _one_for_each_file("users", users, n_files, 0, MAX_USERS - 1)
    except InputError:
        if (text := _first_text(np.asarray(users, dtype=object))) is None:
            raise
        raise InputError(
            f"users must be indices from 0, not names such as {text!r}; with `names, users = "
            "numpy.unique(users, return_inverse=True)`, pass those users and user_names=names, "
            "or read the file with load_arrivals"
        ) from None
    if (indices % 1).any():
        raise InputError(f"users must be whole numbers, not {indices[indices % 1 > 0][0]:g}")
    whole = indices.astype(np.int64)
    whole.flags.writeable = False
    return whole


def _checked_names(user_names: Sequence[str], users: Ints) -> tuple[str, ...] | None:
    if np.ndim(user_names) != 1:
        raise InputError("user_names must be a list with a name for each user index")
    if users.max() >= len(user_names):
        raise InputError(
            f"user_names has {len(user_names):,} names, and so none for user {users.max()}"
        )
    return unique_names("user", user_names, len(user_names))


def _indices_in_network(names: list[str], n_users: int, known: Sequence[str]) -> list[int]:
    """Return the network's index for each of `names`. `known` are the network's own names."""
    # A spreadsheet drops the zeros of "007", so a number also finds another spelling of itself.
    index = {_without_padding(name): user for user, name in enumerate(known)}
    index |= {name: user for user, name in enumerate(known)}
    found = {name: index.get(name, index.get(_without_padding(name), -1)) for name in names}
    unknown = [name for name in names if found[name] < 0]
    if not unknown:
        return [found[name] for name in names]
    if len(unknown) == len(names) and all(map(str.isdecimal, names)):
        indices = [int(name) for name in names]
        if max(indices) >= n_users:
            raise InputError(
                f"the arrivals name user {max(indices)}, and the network's users are 0 to "
                f"{n_users - 1}; if these numbers are no indices, set renumber (--renumber)"
            )
        return indices
    if known:
        fault = f"the network's users ({', '.join(known[:3])} and so on) have no such name"
    else:
        fault = "the network's users have no names"
    raise InputError(
        f"the arrivals name the user {unknown[0]!r}, but {fault}; give the network these names, "
        "or number the users from 0, as load_arrivals does with renumber (--renumber)"
    )


def _without_padding(name: str) -> str:
    return (name.lstrip("0") or "0") if name.isdecimal() else name


def _one_for_each_file(name: str, values: ArrayLike, count: int, low: float, high: float) -> Floats:
    array = frozen(name, values, float, (count,))
    if array is None:
        raise InputError(f"{name} must be a number for each file, not None")
    _check_range(name, array, low, high)
    return array


def _check_range(name: str, values: Floats, low: float, high: float) -> None:
    if len(bad := np.flatnonzero(~((values >= low) & (values <= high)))):
        raise InputError(
            f"{name} must be from {low:g} to {high:g}, but file {bad[0]} has {values[bad[0]]:g}"
        )
