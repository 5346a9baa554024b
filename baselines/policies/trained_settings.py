"""The settings that a model was trained with, and those that it plays with in a comparison."""

import warnings
from dataclasses import fields

from gymnasium import spaces

from baselines.catalogue import catalogue_of
from baselines.episode import CompareOptions
from baselines.policies.models import ModelRecord, Wrapped
from baselines.policies.protocol import Policy
from baselines.policies.wrapper_signs import attached_env
from femto_gym import InputError
from femto_gym.core.registry import problem_named
from femto_gym.core.task import PROBLEMS, Task


def trained_with(model: object) -> ModelRecord:
    """Return as much of `Task.for_model` as an agent, a model's env or its saved space shows."""
    if hasattr(model, "way_of_playing"):
        return dict(model.way_of_playing())
    space = getattr(model, "observation_space", None)
    evident = {"observation": "full"} if isinstance(space, spaces.Dict) else {}
    saved: ModelRecord = dict(getattr(space, "made_for", evident))
    env = attached_env(model)
    if env is None or not env.has_attr("task"):
        return saved
    tasks = env.get_attr("task")
    shared_by_all = dict(set.intersection(*(set(task.for_model().items()) for task in tasks)))
    if getattr(model, "_last_obs", None) is None:  # it was loaded into that env, and not trained
        shared_by_all |= {name: saved[name] for name in tasks[0].action_settings if name in saved}
    return shared_by_all


def training_task(label: str, policy: Wrapped, task: Task, options: CompareOptions) -> Task:
    """Build the task whose `model_settings` the model plays with in a comparison on `task`.

    What the model does not show of its training is taken to be as in the comparison.

    Raises:
        InputError: If the model is for another problem, or differs in a setting that is fixed.
    """
    catalogue = catalogue_of(task)
    known = task.for_model() | trained_with(policy.model) | policy.settings
    problem = problem_named(str(known["env"]))
    if problem.name not in (task.name, *catalogue.plays_models_of):
        raise InputError(
            f"policy {label} was trained on {problem.topic}; set env to {problem.name}"
        )
    for name in catalogue.fixed(options):
        if name in task.action_settings or name in policy.settings:
            continue
        if known[name] != (asked := task.setting(name)):
            raise InputError(
                f"policy {label} was trained on {name} {known[name]!r}, not {asked!r}; "
                f"leave {name} out, or give it as baselines.wrapped(model, {name}={asked!r})"
            )
    return problem.from_arguments(
        {name: known[name] for name in problem.model_settings if name in known}
    )


def own_action_settings(
    label: str, policy: Wrapped, task: Task, options: CompareOptions
) -> ModelRecord:
    """Return the action scale or mask that the model plays with, where the task's is another.

    A model keeps the value of its training, unless the user chose one for the comparison. Whenever
    the two differ, a warning names both. What the user tells `wrapped` holds in any case.
    """
    _check_applicable(label, policy.settings, task)
    trained = trained_with(policy.model)
    own = {}
    for name in task.action_settings:
        compared = task.setting(name)
        if name in policy.settings:
            own[name] = policy.settings[name]
        elif name not in trained:
            _warn_of_no_record(label, policy.model, name, compared)
        elif trained[name] == compared:
            continue
        elif _is_chosen(name, task, options):
            warnings.warn(
                f"policy {label} was trained with {_phrase(name, trained[name])}, but plays with "
                f"the {_phrase(name, compared)} that was asked for",
                stacklevel=1,
            )
        else:
            own[name] = trained[name]
            warnings.warn(
                f"policy {label} plays with the {_phrase(name, trained[name])} of its training, "
                f"and not the comparison's {_phrase(name, compared)}; set {name} to give every "
                "policy one value",
                stacklevel=1,
            )
    return {name: value for name, value in own.items() if value != task.setting(name)}


def outside_training(policy: Policy, task: Task) -> str:
    """Name the settings that a policy plays with on `task` and was not trained on, or return "".

    Of any model, that can be an action scale or a mask. An agent also knows its training's networks
    and traffic.
    """
    model, phrases = policy.given, []
    with policy.context():
        if hasattr(model, "outside_training") and (outside := model.outside_training(task)):
            phrases.append(str(outside))
        trained = trained_with(model) if policy.trained_on and task.action_settings else {}
    for name in task.action_settings:
        played = policy.own_settings.get(name, task.setting(name))
        if trained.get(name, played) != played:
            phrases.append(_phrase(name, played))
    return ", ".join(phrases)


def _phrase(name: str, value: object) -> str:
    """Write a setting as `name=value`, with no trailing zeros in a number."""
    return f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"


def _is_chosen(name: str, task: Task, options: CompareOptions) -> bool:
    defaults = {each.name: each.default for each in fields(task)}
    return name in options.fixed or task.setting(name) != defaults[name]


def _check_applicable(label: str, settings: ModelRecord, task: Task) -> None:
    """Refuse an action scale or a mask that `wrapped` was told and the task does not have."""
    for name in settings:
        if name not in task.action_settings and any(
            name in problem.action_settings for problem in PROBLEMS.values()
        ):
            raise InputError(f"policy {label} has {name}, which is no setting of {task.env_id}")


def _warn_of_no_record(label: str, model: object, name: str, compared: object) -> None:
    """Warn of a trained model. An agent warns for itself, and a plain `predict` has no training."""
    if hasattr(model, "get_env"):
        warnings.warn(
            f"policy {label} does not show one {name} that it was trained with, so it plays with "
            f"{_phrase(name, compared)}; to state it, give baselines.wrapped(model, {name}=...)",
            stacklevel=1,
        )
