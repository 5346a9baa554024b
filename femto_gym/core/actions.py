"""The kinds of action that a problem can take. Each is one object, which says all about it."""

import operator
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError

Actions = int | NDArray[Any]
"""Checked actions for a simulator: one for each of its rows, or one that all rows play."""

Head = Literal["categorical", "gaussian", "bernoulli"]


class ActionKind(ABC):
    """What a problem's action is, for the envs that check it and the learners that produce it.

    A problem names one of `STATION`, `NUMBER_PER_STATION` and `FLAG_PER_STATION` as its
    `Task.action_kind`. Under each, a policy network gives one *score* to every station.

    Attributes:
        description: The action in words, such as "a station", for messages.
        head: The distribution that a learner draws actions from. The scores are the logits of one
            "categorical" choice, the means of a "gaussian" number for each station, or the logits
            of a "bernoulli" flag for each station.
        has_masks: Whether the env's `action_masks()` says which actions are allowed.
    """

    description: ClassVar[str]
    head: ClassVar[Head]
    has_masks: ClassVar[bool] = False

    @abstractmethod
    def space(self, n_stations: int) -> spaces.Space[Any]:
        """Return a new action space for one env with `n_stations` stations."""

    @abstractmethod
    def check(self, action: object, n_stations: int, name: str = "action") -> Actions:
        """Return one env's action as a simulator takes it.

        Raises:
            InputError: If `action` is not of this kind. The message calls it `name`.
        """

    @abstractmethod
    def check_batch(self, actions: object, n_envs: int, n_stations: int) -> NDArray[Any]:
        """Return the actions of `n_envs` envs as a simulator takes them, or raise InputError."""

    @abstractmethod
    def decode(self, scores: NDArray[np.floating[Any]]) -> NDArray[Any]:
        """Return the likeliest action for each row of `scores`, which is (..., stations)."""

    def placeholder(self, n_stations: int) -> NDArray[Any]:
        """Return some valid action, for a step whose outcome does not matter."""
        return self.decode(np.zeros(n_stations, np.float32))


class _StationChoice(ActionKind):
    """The action is one station."""

    description = "a station"
    head = "categorical"
    has_masks = True

    def space(self, n_stations: int) -> spaces.Space[Any]:
        return spaces.Discrete(n_stations)

    def check(self, action: object, n_stations: int, name: str = "action") -> int:
        try:
            station = operator.index(action)  # type: ignore[arg-type]  # it is the type's check
        except TypeError:
            station = -1
        if not 0 <= station < n_stations:
            raise InputError(f"{name} must be a station from 0 to {n_stations - 1}, not {action!r}")
        return station

    def check_batch(self, actions: object, n_envs: int, n_stations: int) -> Ints:
        stations = np.asarray(actions)
        is_shaped = stations.shape == (n_envs,) and stations.dtype.kind in "iu"
        if not is_shaped or stations.min() < 0 or stations.max() >= n_stations:
            raise InputError(f"actions must be {n_envs} stations, each from 0 to {n_stations - 1}")
        return stations

    def decode(self, scores: NDArray[np.floating[Any]]) -> Ints:
        return np.asarray(scores.argmax(axis=-1))


class _NumberPerStation(ActionKind):
    """The action is a number for each station."""

    description = "a number for each station"
    head = "gaussian"

    def space(self, n_stations: int) -> spaces.Space[Any]:
        return spaces.Box(-1, 1, (n_stations,))

    def check(self, action: object, n_stations: int, name: str = "action") -> Floats:
        return _checked_numbers(name, action, (n_stations,))

    def check_batch(self, actions: object, n_envs: int, n_stations: int) -> Floats:
        return _checked_numbers("actions", actions, (n_envs, n_stations))

    def decode(self, scores: NDArray[np.floating[Any]]) -> NDArray[np.floating[Any]]:
        return scores.clip(-1, 1)


class _FlagPerStation(ActionKind):
    """The action is a 0 or a 1 for each station."""

    description = "a flag for each station"
    head = "bernoulli"

    def space(self, n_stations: int) -> spaces.Space[Any]:
        return spaces.MultiBinary(n_stations)

    def check(self, action: object, n_stations: int, name: str = "action") -> Bools:
        return _checked_flags(name, action, (n_stations,))

    def check_batch(self, actions: object, n_envs: int, n_stations: int) -> Bools:
        return _checked_flags("actions", actions, (n_envs, n_stations))

    def decode(self, scores: NDArray[np.floating[Any]]) -> NDArray[np.int8]:
        return (scores > 0).astype(np.int8)


STATION: ActionKind = _StationChoice()
"""One station, from `Discrete(stations)`. A simulator is given ints, and keeps `masks`."""

NUMBER_PER_STATION: ActionKind = _NumberPerStation()
"""A number for each station, from `Box(-1, 1)`. A simulator is given floats, and clips them."""

FLAG_PER_STATION: ActionKind = _FlagPerStation()
"""A 0 or a 1 for each station, from `MultiBinary(stations)`. A simulator is given bools."""

_KINDS_BY_SPACE = {
    spaces.Discrete: STATION,
    spaces.Box: NUMBER_PER_STATION,
    spaces.MultiBinary: FLAG_PER_STATION,
}


def action_kind_of(space: spaces.Space[Any]) -> ActionKind:
    """Return the kind of an action space, for code that is handed the space and not the task."""
    for space_type, kind in _KINDS_BY_SPACE.items():
        if isinstance(space, space_type):
            return kind
    raise InputError(f"the action space must be Discrete, Box or MultiBinary, not {space}")


def _checked_numbers(name: str, action: object, shape: tuple[int, ...]) -> Floats:
    try:
        numbers = np.asarray(action).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {action!r}") from None
    if numbers.shape != shape:
        raise InputError(f"{name} must have the shape {shape}, not {numbers.shape}")
    if np.isnan(numbers).any():
        raise InputError(f"{name} must not hold NaN")
    return numbers


def _checked_flags(name: str, action: object, shape: tuple[int, ...]) -> Bools:
    numbers = _checked_numbers(name, action, shape)
    flags = numbers.astype(bool)
    if (others := numbers[numbers != flags]).size:
        raise InputError(f"{name} must hold only 0 and 1, not {others[0]:g}")
    return flags
