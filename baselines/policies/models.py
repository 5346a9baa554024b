"""What a model is, and how a user says in which wrappers and settings it was trained."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeGuard

import gymnasium

from femto_gym import InputError
from femto_gym.checks import check_known
from femto_gym.core.registry import problem_named
from femto_gym.core.task import PROBLEMS, Task

Wrap = Callable[[gymnasium.Env[Any, Any]], object]
"""A function that puts wrappers on a bare env."""

ModelRecord = dict[str, str | float]
"""Settings of a model's training by name: all or some of those in `Task.for_model`."""


class Model(Protocol):
    """Any object whose `predict` turns an observation into an action, as in Stable-Baselines3."""

    @property
    def predict(self) -> Callable[..., Any]: ...


def is_model(policy: object) -> TypeGuard[Model]:
    """Tell whether an object has `predict`."""
    return hasattr(policy, "predict")


@dataclass(frozen=True)
class Wrapped:
    """A model with the wrappers and the settings of its training, as `wrapped` returns it."""

    model: Model
    wrap: Wrap | None = None
    settings: ModelRecord = field(default_factory=dict)


def wrapped(model: Model, wrap: Wrap | None = None, **settings: str | float) -> Wrapped:
    """Tell `compare` and `bench` how a model was trained, so that they play it in the same way.

    Args:
        model: Any object with a method `predict`.
        wrap: A function that takes a bare env and returns it in the wrappers of the training: a
            Gymnasium env, or a vector env that holds it alone.
        **settings: The `env`, `order`, `reward`, `observation`, `objective`, `max_offset_db` or
            `candidate_db` to play the model with. They win over what the model itself shows.

    Returns:
        A policy for `compare` or `bench`.

    Raises:
        InputError: If the model has no `predict`, or a setting is unknown.
    """
    if not is_model(model):
        raise InputError(f"the model must have predict(), which {type(model).__name__} lacks")
    if wrap is not None and not callable(wrap):
        raise InputError("wrap must be a function from an env to the wrapped env")
    arguments = {name: value for name, value in settings.items() if name != "env"}
    problem = problem_named(str(settings["env"])) if "env" in settings else _problem_with(arguments)
    check_known("setting of a model", settings, ("env", *_kept_by_models(problem)))
    checked = problem.from_arguments(arguments).for_model()
    names = list(settings)
    if "env" in settings and "order" in checked:  # each env has a default order of its own
        names.append("order")
    return Wrapped(model, wrap, {name: checked[name] for name in names})


def _problem_with(settings: ModelRecord) -> type[Task]:
    """Find a problem whose models can have these settings, or else the likeliest to explain why."""
    offline = problem_named("offline")
    knowing = [
        problem
        for problem in (offline, *PROBLEMS.values())
        if settings.keys() <= set(_kept_by_models(problem))
    ]
    for problem in knowing:
        with suppress(InputError):
            problem.from_arguments(settings)
            return problem
    return knowing[0] if knowing else offline


def _kept_by_models(problem: type[Task]) -> tuple[str, ...]:
    return (*problem.model_settings, *problem.action_settings)
