"""What can be told of how a model was trained. Stable-Baselines3 is never imported for it."""

import copy
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import gymnasium
import numpy as np

from femto_gym import InputError
from femto_gym.checks import check_known
from femto_gym.core.env import ProblemEnv
from femto_gym.core.registry import problem_named
from femto_gym.core.task import Task

_HARMLESS = ("VecMonitor", "VecCheckNan", "VecVideoRecorder", "VecNormalize")
_FEW_OBSERVATIONS = 100  # statistics of fewer cannot be those of a training
_PROBED_STEPS = 200


@dataclass(frozen=True)
class Wrapped:
    model: Any
    wrap: Callable[[gymnasium.Env[Any, Any]], Any] | None = None
    settings: dict[str, str] = field(default_factory=dict)


def wrapped(
    model: Any, wrap: Callable[[gymnasium.Env[Any, Any]], Any] | None = None, **settings: str
) -> Wrapped:
    """A model with `predict`, and how `compare` is to play it.

    `wrap` takes a bare env and returns it in the wrappers of the training: a Gymnasium env, or a
    vector env that holds it alone. `settings` are the `env`, `order`, `reward`, `observation`
    and `objective` that it was trained on, where the model does not show them.

    Returns:
        A policy for `compare` or `bench`.

    Raises:
        InputError: If the model has no `predict`, or a setting is unknown.
    """
    if not hasattr(model, "predict"):
        raise InputError(f"the model must have predict(), which {type(model).__name__} lacks")
    if wrap is not None and not callable(wrap):
        raise InputError("wrap must be a function from an env to the wrapped env")
    problem = problem_named(settings.get("env", "offline"))
    check_known("setting of a model", settings, ("env", *problem.model_settings))
    checked = problem.from_arguments(
        {name: settings[name] for name in settings if name != "env"}
    ).for_model()
    implied = checked.keys() & {"order"} if "env" in settings else ()
    return Wrapped(model, wrap, {name: checked[name] for name in (*settings, *implied)})


def trained_with(model: Any) -> dict[str, str]:
    """As much of `Task.for_model` as the model's env, or else its saved space, shows."""
    if hasattr(model, "way_of_playing"):
        return dict(model.way_of_playing())
    env = _attached_env(model)
    if env is not None and env.has_attr("task"):
        ways = [task.for_model().items() for task in env.get_attr("task")]
        return dict(set.intersection(*map(set, ways)))
    space = getattr(model, "observation_space", None)
    is_full = isinstance(space, gymnasium.spaces.Dict)
    return dict(getattr(space, "made_for", {"observation": "full"} if is_full else {}))


def attached_normaliser(label: str, model: Any, task: Task) -> Any:
    """The VecNormalize that a bare model needs, or None. Other signs of wrappers are refused."""
    env, normaliser = _attached_env(model), None
    for layer in layers(env) if env is not None else ():
        name = type(layer).__name__
        if "venv" in vars(layer) and name not in _HARMLESS:
            raise needs_wrappers(label, name)
        if name == "VecNormalize" and layer.norm_obs:
            normaliser = layer
            check_statistics(label, model, layer)
    for kind in (gymnasium.ObservationWrapper, gymnasium.ActionWrapper) if env is not None else ():
        if any(env.env_is_wrapped(kind)):
            raise needs_wrappers(label, f"an {kind.__name__}")
    if normaliser is None and was_normalised(model, task):
        raise needs_wrappers(label, "VecNormalize")
    last = getattr(model, "_last_obs" if normaliser is None else "_last_original_obs", None)
    if last is not None and not task.is_unscaled(last):
        raise needs_wrappers(label, "a wrapper that changes observations")
    return normaliser


def was_normalised(model: Any, task: Task) -> bool:
    """A saved model keeps its last observation, and under VecNormalize the original too."""
    original, last = (getattr(model, name, None) for name in ("_last_original_obs", "_last_obs"))
    if original is None or not task.is_unscaled(original):
        return False
    if last is not None:
        return not task.is_unscaled(last)
    # Loading with an env drops the last one.
    if model.get_vec_normalize_env() is not None:
        return False
    if not hasattr(model, "replay_buffer"):
        return True
    # An off-policy learner keeps an original in any case: under VecNormalize the env's last
    # observation, which our envs leave on their space, and else the one before it.
    latest = getattr(model.observation_space, "last_observation", None)
    if latest is None:
        warnings.warn(
            "this model was loaded with an env, so nothing shows whether it was trained behind "
            "VecNormalize; load it without env= to have that checked",
            stacklevel=1,
        )
        return False
    ours, theirs = (np.ravel(_first_part(each)) for each in (latest, original))
    return np.array_equal(ours, theirs[: len(ours)])


def _first_part(observation: Any) -> Any:
    return observation["loads"] if isinstance(observation, dict) else observation


def check_statistics(label: str, model: Any, normaliser: Any) -> None:
    """A normaliser that was made anew has seen far less than the model has."""
    statistics, name = normaliser.obs_rms, type(normaliser).__name__
    parts = statistics.values() if isinstance(statistics, dict) else [statistics]
    seen, steps = min(part.count for part in parts), getattr(model, "num_timesteps", 0)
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


def check_masks(label: str, model: Any) -> None:
    """Refuse a model whose attached env gives other masks than a bare one does."""
    if (env := _attached_env(model)) is None or not env.has_attr("task"):
        return
    for local in (layer for layer in layers(env) if isinstance(layer, gymnasium.Env)):
        if _masks_differ_in_play(local.get_wrapper_attr("action_masks")):
            raise needs_wrappers(label, "a wrapper that changes the masks")
        return
    if env.has_attr("unwrapped") and not hasattr(env.unwrapped, "envs"):  # in other processes
        bare = list(map(ProblemEnv.action_masks, env.get_attr("unwrapped")))
        if not np.array_equal(bare, env.env_method("action_masks")):
            raise needs_wrappers(label, "a wrapper that changes the masks")


def _masks_differ_in_play(masks: Any) -> bool:
    """A wrapper may only pass the env's masks on, so a copy of it is watched for a while."""
    if getattr(masks, "__func__", None) is ProblemEnv.action_masks:
        return False
    try:
        env = copy.deepcopy(masks.__self__)
    except (AttributeError, TypeError):  # it is no method, or it holds an open file
        return True
    env.reset(seed=0)
    for _ in range(_PROBED_STEPS):
        bare = ProblemEnv.action_masks(env.unwrapped)
        if not np.array_equal(env.action_masks(), bare):
            return True
        if any(env.step(int(bare.argmax()))[2:4]):
            env.reset()
    return False


def needs_wrappers(label: str, wrapper: str) -> InputError:
    return InputError(
        f"policy {label} was trained behind {wrapper}; give it as baselines.wrapped(model, wrap), "
        "where wrap(env) puts those wrappers on an env"
    )


def layers(env: Any) -> Iterator[Any]:
    """A wrapped env and all that it holds, from the outside in."""
    yield env
    held = vars(env)
    inner = [held[name] for name in ("venv", "env") if name in held]
    for each in held["envs"] if isinstance(held.get("envs"), list) else inner:
        yield from layers(each)


def _attached_env(model: Any) -> Any:
    env: Any = model.get_env() if hasattr(model, "get_env") else None
    return env if hasattr(env, "has_attr") and not vars(env.unwrapped).get("closed") else None
