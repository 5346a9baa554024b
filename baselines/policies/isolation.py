"""Keep what a user's object remembers of one episode out of every other."""

import copy
import functools
import inspect
import random
import warnings
from collections.abc import Callable
from typing import TypeVar

import gymnasium
import numpy as np

from baselines.policies.protocol import Start
from femto_gym import InputError

PolicyT = TypeVar("PolicyT")

# A copy of a random generator would repeat its numbers in every episode.
_SHARED_TYPES = (np.random.Generator, np.random.RandomState, random.Random, gymnasium.Env)
# Our agents and Stable-Baselines3's models and envs: any memory is handed to them as `state`.
_SHARED_MARKS = ("way_of_playing", "get_env", "set_training_mode", "step_async")


def fresh(label: str, policy: PolicyT, start: Start) -> PolicyT:
    """Return the policy with no memory of earlier episodes.

    That is the policy itself after its `reset()`, or a copy if it has no such method or is also
    playing other envs of a batch.
    """
    has_reset = _reset_of(policy) is not None
    if not start.new and not (has_reset and start.alone):
        original, policy = policy, _copy(label, policy)
        if has_reset and _owner(policy) is _owner(original):
            raise InputError(
                f"{label} has a state that cannot be copied for each env of a batch; "
                "give its class, which is then made once for each"
            )
    if reset := _reset_of(policy):
        reset()
    return policy


def _copy(label: str, policy: PolicyT) -> PolicyT:
    """Copy the policy deeply, apart from its generators, envs, modules and trained models."""
    owner = _owner(policy)
    parts = [*getattr(owner, "__dict__", {}).values(), *getattr(policy, "keywords", {}).values()]
    shared = {
        id(part): part
        for part in (owner, *parts)
        if isinstance(part, _SHARED_TYPES)
        or inspect.ismodule(part)
        or any(hasattr(type(part), mark) for mark in _SHARED_MARKS)
    }
    try:
        return copy.deepcopy(policy, shared)
    except Exception as error:  # the object's own code runs here
        warnings.warn(
            f"policy {label} cannot be copied ({error}), so whatever it remembers of one episode "
            "reaches the next; give it a method reset(), or give its class",
            stacklevel=1,
        )
        return policy


def _owner(policy: object) -> object:
    """Return the object that holds the state of a method or a partial function."""
    if isinstance(policy, functools.partial):
        return _owner(policy.func)
    return policy.__self__ if inspect.ismethod(policy) else policy


def _reset_of(policy: object) -> Callable[[], object] | None:
    """Return the policy's method `reset`, if it has one that needs no arguments."""
    reset = getattr(policy, "reset", None) or getattr(_owner(policy), "reset", None)
    if not callable(reset):
        return None
    try:
        inspect.signature(reset).bind()
    except (TypeError, ValueError):  # it needs arguments, or does not show its signature
        return None
    return functools.partial(reset)
