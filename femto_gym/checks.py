"""The error for a user's mistake, the size limits, and the checks that raise it."""

import difflib
import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real

import numpy as np

from femto_gym.arrays import Seed

MAX_USERS = 100_000
MAX_STATIONS = 2_000
MAX_LINKS = 20_000_000

# Both count as integers, and a time difference would pass for its bare count of nanoseconds.
_NO_PLAIN_NUMBERS = (bool, np.timedelta64)


class InputError(ValueError):
    """A setting, file or argument that cannot be used. The message names the cause."""


def check_size(n_stations: int, n_users: int) -> None:
    """Refuse a network that is past the limit of stations, users or links."""
    if n_stations > MAX_STATIONS or n_users > MAX_USERS or n_stations * n_users > MAX_LINKS:
        raise InputError(
            f"{n_stations:,} stations and {n_users:,} users are past the limit of "
            f"{MAX_STATIONS:,} stations, {MAX_USERS:,} users and {MAX_LINKS:,} links"
        )


def whole_number(name: str, value: object, low: int, high: float = math.inf) -> int:
    """Return the setting `name` as an int, and refuse it unless it is from `low` to `high`."""
    if isinstance(value, _NO_PLAIN_NUMBERS) or not isinstance(value, Integral):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    _check_range(name, int(value), low, high)
    return int(value)


def real_number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return the setting `name` as a float, and refuse it unless it is from `low` to `high`."""
    if isinstance(value, _NO_PLAIN_NUMBERS) or not isinstance(value, Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}")
    _check_range(name, float(value), low, high)
    return float(value)


def positive_number(name: str, value: object) -> float:
    """Return the setting `name` as a float, and refuse it unless it is above 0."""
    number = real_number(name, value)
    if number <= 0:
        raise InputError(f"{name} must be above 0, not {number:g}")
    return number


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if value < low:
        raise InputError(f"{name} must be at least {low:,.10g}, not {value}")
    if value > high:
        raise InputError(f"{name} must be at most {high:,.10g}, not {value}")


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return the value of the setting `name`, and refuse it unless it is among the `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; not {value!r}")
    return value


def check_known(kind: str, names: Iterable[str], known: Collection[str]) -> None:
    """Refuse the first of `names` that is not `known`, and suggest the closest known name."""
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(str(name), list(known), n=1)
            hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(known)}"
            raise InputError(f"unknown {kind} {name!r}; {hint}")


def generator(seed: Seed | None) -> np.random.Generator:
    """Return a generator for a seed. A Generator is returned as it is, and None is unseeded."""
    if seed is None or isinstance(seed, np.random.Generator):
        return np.random.default_rng(seed)
    return np.random.default_rng(whole_number("seed", seed, 0))
