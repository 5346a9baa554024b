"""Turn what a user gives for a network's field into its checked, unchangeable form."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femto_gym.arrays import Ints
from femto_gym.checks import InputError, real_number


def set_fields(instance: object, **values: object) -> None:
    """Set fields of a frozen dataclass, as its constructor does once it has checked them."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


@overload
def frozen(name: str, values: None, dtype: type, shape: tuple[int, ...] | None = None) -> None: ...
@overload
def frozen(
    name: str, values: ArrayLike, dtype: type, shape: tuple[int, ...] | None = None
) -> NDArray[Any]: ...
def frozen(
    name: str, values: ArrayLike | None, dtype: type, shape: tuple[int, ...] | None = None
) -> NDArray[Any] | None:
    """Return a read-only copy of `values` as an array, or None for None.

    It raises InputError, with the field's `name`, unless the values are real and have the `shape`.
    """
    if values is None:
        return None
    try:
        given = np.asarray(values).dtype
        if given.kind == "c":
            raise TypeError
        array: NDArray[Any] = np.array(values, dtype=dtype, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be real numbers in rows of equal length") from None
    if given.kind in "mM" and given != "timedelta64[s]":  # the cast kept a bare count of their unit
        raise InputError(f"{name} must be plain numbers, with any times in seconds, not {given}")
    if shape is not None and array.shape != shape:
        raise InputError(f"{name} must have shape {shape}, not {array.shape}")
    array.flags.writeable = False
    return array


def checked_handover(
    serving: ArrayLike | None, handover_s: float | None, n_stations: int, n_users: int
) -> tuple[Ints | None, float | None]:
    """Return a network's `serving` and `handover_s`, checked against each other and its size."""
    if serving is None:
        if handover_s is not None:
            raise InputError("handover_s needs serving beside it")
        return None, None
    if not np.isin(frozen("serving", serving, float, (n_users,)), range(-1, n_stations)).all():
        raise InputError(
            f"serving must hold a station from 0 to {n_stations - 1} for each user, or -1 for none"
        )
    seconds = real_number("handover_s", handover_s or 0, 0, 1e100)
    return frozen("serving", serving, np.int64), seconds


def unique_names(kind: str, names: Sequence[str] | None, count: int) -> tuple[str, ...] | None:
    """Return the names of `count` stations or users as a tuple, and refuse any that repeats."""
    if names is None:
        return None
    labels = tuple(map(str, names))
    if len(labels) != count:
        raise InputError(f"{kind}_names has {len(labels)} names for {count} {kind}s")
    name, times_used = Counter(labels).most_common(1)[0]
    if times_used > 1:
        raise InputError(f"two {kind}s are named {name!r}")
    return labels
