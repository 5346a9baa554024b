"""The signs that a model was trained behind wrappers. They need no Stable-Baselines3."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeGuard

import gymnasium
import numpy as np
from gymnasium import spaces

from femto_gym import InputError
from femto_gym.core.env import ProblemEnv
from femto_gym.core.task import Task

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv, VecNormalize

_HARMLESS = ("VecMonitor", "VecCheckNan", "VecVideoRecorder", "VecNormalize")
_FEW_OBSERVATIONS = 100  # statistics of fewer cannot be those of a training
_PROBED_STEPS = 200


def attached_env(model: object) -> VecEnv | None:
    """Return the open vector env that a Stable-Baselines3 model holds, if it holds one."""
    env: VecEnv | None = model.get_env() if hasattr(model, "get_env") else None
    if env is None or not hasattr(env, "has_attr") or vars(env.unwrapped).get("closed"):
        return None
    return env


def layers(env: object) -> Iterator[object]:
    """Yield a wrapped env, and then each wrapper and env inside it, from the outside in."""
    yield env
    held = vars(env)  # and not getattr, which a wrapper may pass on to the env inside
    if isinstance(held.get("envs"), list):
        inner = held["envs"]
    else:
        inner = [held[name] for name in ("venv", "env") if name in held]
    for each in inner:
        yield from layers(each)


def needs_wrappers(label: str, wrapper: str) -> InputError:
    """Build the refusal of a model that was trained behind this wrapper and is given without it."""
    return InputError(
        f"policy {label} was trained behind {wrapper}; give it as baselines.wrapped(model, wrap), "
        "where wrap(env) puts those wrappers on an env"
    )


def attached_normaliser(label: str, model: object, task: Task) -> VecNormalize | None:
    """Return the VecNormalize that a model without `wrap` needs, or None if it needs none.

    Raises:
        InputError: If there are signs of other wrappers that change observations or actions.
    """
    env = attached_env(model)
    normaliser = None if env is None else _normaliser_among_wrappers(label, model, env)
    if normaliser is None and was_normalised(model, task):
        raise needs_wrappers(label, "VecNormalize")
    last = getattr(model, "_last_obs" if normaliser is None else "_last_original_obs", None)
    if last is not None and not task.is_unscaled(last):
        raise needs_wrappers(label, "a wrapper that changes observations")
    return normaliser


def _normaliser_among_wrappers(label: str, model: object, env: VecEnv) -> VecNormalize | None:
    normaliser: VecNormalize | None = None
    for layer in layers(env):
        name = type(layer).__name__
        if "venv" in vars(layer) and name not in _HARMLESS:
            raise needs_wrappers(label, name)
        if _is_vec_normalize(layer) and layer.norm_obs:
            normaliser = layer
            check_statistics(label, model, layer)
    for kind in (gymnasium.ObservationWrapper, gymnasium.ActionWrapper):
        if any(env.env_is_wrapped(kind)):
            raise needs_wrappers(label, f"an {kind.__name__}")
    return normaliser


def _is_vec_normalize(layer: object) -> TypeGuard[VecNormalize]:
    return type(layer).__name__ == "VecNormalize"


def was_normalised(model: object, task: Task) -> bool:
    """Tell whether a Stable-Baselines3 model was trained behind a VecNormalize that it now lacks.

    A saved model keeps its last observation, and under VecNormalize the original one too.
    """
    original = getattr(model, "_last_original_obs", None)
    last = getattr(model, "_last_obs", None)
    if original is None or not task.is_unscaled(original):
        return False
    if last is not None:
        return not task.is_unscaled(last)
    # Loading with an env drops the last observation.
    if hasattr(model, "get_vec_normalize_env") and model.get_vec_normalize_env() is not None:
        return False
    if not hasattr(model, "replay_buffer"):
        return True
    # An off-policy learner keeps an original in any case: under VecNormalize the env's last
    # observation, which our envs leave on their space, and else the one before it.
    latest = getattr(getattr(model, "observation_space", None), "last_observation", None)
    if latest is None:
        warnings.warn(
            "this model was loaded with an env, so nothing shows whether it was trained behind "
            "VecNormalize; load it without env= to have that checked",
            stacklevel=1,
        )
        return False
    if isinstance(latest, dict):
        part = "loads" if "loads" in latest else "stations"  # one that changes with every step
        latest, original = latest[part], original[part]
    return np.array_equal(np.ravel(latest), np.ravel(original)[: np.size(latest)])


def check_statistics(label: str, model: object, normaliser: object) -> None:
    """Refuse or warn of a normalising wrapper that has seen far less than the model has.

    Such a wrapper was made anew, and lacks the statistics of the training.
    """
    statistics = vars(normaliser)["obs_rms"]
    name = type(normaliser).__name__
    parts = statistics.values() if isinstance(statistics, dict) else [statistics]
    seen = min(part.count for part in parts)
    steps = getattr(model, "num_timesteps", 0)
    if seen < max(1, min(_FEW_OBSERVATIONS, steps / 2)):
        raise InputError(
            f"policy {label}: its {name} has no statistics; load the training's, and give it as "
            "baselines.wrapped(model, wrap)"
        )
    if seen < steps / 2 and getattr(model, "_last_obs", None) is None:
        warnings.warn(
            f"policy {label} trained for {steps:,} steps, but its {name} has seen {seen:,.0f}; "
            "its score is right only if these are the training's statistics",
            stacklevel=1,
        )


def check_action_space(label: str, model: object, given: object, any_size: bool) -> None:
    """Refuse a trained model whose `action_space` is not the `given` one of the env that it plays.

    An object of the user's own is only warned of, as its `action_space` may mean something else.
    With `any_size`, the model plays any number of stations, so only the kind and limits count.
    """
    own = getattr(model, "action_space", None)
    if not isinstance(own, spaces.Space) or _mean_the_same(own, given, any_size):
        return
    message = (
        f"policy {label} has the action space {own}, but its env has {given}; if it was trained "
        "behind a wrapper that changes actions, give it as baselines.wrapped(model, wrap)"
    )
    if hasattr(model, "get_env") or hasattr(model, "set_training_mode"):
        raise InputError(message)
    warnings.warn(message, stacklevel=1)


def _mean_the_same(own: object, given: object, any_size: bool) -> bool:
    """Compare two action spaces, whatever the precision of their numbers."""
    if isinstance(own, spaces.Box) and isinstance(given, spaces.Box):
        limits = ((own.low, given.low), (own.high, given.high))
        if any_size:
            return all(np.array_equal(np.unique(a), np.unique(b)) for a, b in limits)
        return own.shape == given.shape and all(np.allclose(a, b) for a, b in limits)
    if isinstance(own, spaces.Discrete) and isinstance(given, spaces.Discrete):
        return bool(own.start == given.start and (any_size or own.n == given.n))
    return type(own) is type(given) if any_size else own == given


def check_masks(label: str, model: object) -> None:
    """Refuse a model whose attached env gives other masks than a bare env does."""
    env = attached_env(model)
    if env is None or not env.has_attr("task"):
        return
    local = next((layer for layer in layers(env) if isinstance(layer, gymnasium.Env)), None)
    if local is not None:
        differ = _masks_differ_in_play(local.get_wrapper_attr("action_masks"))
    elif env.has_attr("unwrapped") and not hasattr(env.unwrapped, "envs"):  # in other processes
        bare = [ProblemEnv.action_masks(each) for each in env.get_attr("unwrapped")]
        differ = not np.array_equal(bare, env.env_method("action_masks"))
    else:
        differ = False
    if differ:
        raise needs_wrappers(label, "a wrapper that changes the masks")


def _masks_differ_in_play(action_masks: Callable[[], object]) -> bool:
    """Watch a copy of the wrapper that owns this method, as it may only pass the env's masks on."""
    if getattr(action_masks, "__func__", None) is ProblemEnv.action_masks:
        return False
    try:
        env = copy.deepcopy(getattr(action_masks, "__self__", None))
    except (AttributeError, TypeError):  # it holds something like an open file
        return True
    if env is None:  # the masks come from a plain function
        return True
    env.reset(seed=0)
    for _ in range(_PROBED_STEPS):
        bare = ProblemEnv.action_masks(env.unwrapped)
        if not np.array_equal(env.action_masks(), bare):
            return True
        _, _, terminated, truncated, _ = env.step(int(bare.argmax()))
        if terminated or truncated:
            env.reset()
    return False
