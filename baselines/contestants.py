"""Whatever `compare` is given, behind one interface."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import spaces

from baselines.registry import Baseline
from femto_gym import InputError, Network, Schedule
from femto_gym.arrays import Ints
from femto_gym.envs.observations import observation_space
from femto_gym.envs.single import FemtoAssocEnv, FemtoAssocOnlineEnv
from femto_gym.envs.task import Task


@dataclass(frozen=True)
class Contestant:
    """`online` says that it uses nothing of later users. `baseline` is set for a named one."""

    assign: Callable[[Network, np.random.Generator], Ints]
    online: bool
    baseline: Baseline | None = None


def labelled(policies: Iterable[Any] | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        named = {str(label): policy for label, policy in policies.items()}
    else:
        named = {}
        several = isinstance(policies, Iterable) and not isinstance(policies, str)
        for policy in policies if several else [policies]:
            label = base = _label(policy)
            copies = 1
            while label in named:
                copies += 1
                label = f"{base} ({copies})"
            named[label] = policy
    if not named:
        raise InputError("policies is empty")
    return named


def contestant(label: str, policy: Any, task: Task, time_limit: float) -> Contestant:
    if isinstance(policy, str):
        baseline = Baseline.parse(policy)
        context = {"order": task.order, "time_limit": time_limit}
        return Contestant(
            lambda network, rng: baseline.solve(network, rng=rng, **context).assignment,
            baseline.online,
            baseline,
        )
    if hasattr(policy, "predict") and not hasattr(policy, "solve"):
        return Contestant(
            lambda network, rng: _play(label, policy, task, network, rng), task.online
        )
    function = getattr(policy, "solve", policy)
    if not callable(function):
        raise InputError(f"policy {label} is not a name, a function or an object with predict()")

    def assign(network: Network, _: np.random.Generator) -> Ints:
        schedule = function(network)
        if not isinstance(schedule, Schedule):
            raise InputError(f"policy {label} returned {type(schedule).__name__}, not a Schedule")
        return schedule.assignment

    return Contestant(assign, getattr(policy, "online", False))


def _label(policy: Any) -> str:
    if isinstance(policy, str):
        return policy
    return str(getattr(policy, "name", getattr(policy, "__name__", type(policy).__name__)))


def _play(label: str, model: Any, task: Task, network: Network, rng: np.random.Generator) -> Ints:
    """One episode. Observations depend on the reported network alone, so the env is given that."""
    space = getattr(model, "observation_space", None)
    kind = "full" if isinstance(space, spaces.Dict) else task.observation
    any_size = space is None or getattr(getattr(model, "policy", model), "any_size", False)
    if not any_size and space != observation_space(kind, network.n_stations, network.n_users):
        raise InputError(f"policy {label} was made for another size or observation than {network}")
    env_class = FemtoAssocOnlineEnv if task.online else FemtoAssocEnv
    env = env_class(network=network, order=task.order, observation=kind)
    env.np_random = rng
    accepted = inspect.signature(model.predict).parameters
    takes_anything = any(p.kind == p.VAR_KEYWORD for p in accepted.values())
    options: dict[str, Any] = {}
    if "deterministic" in accepted or takes_anything:
        options["deterministic"] = True
    (observation, info), done = env.reset(), False
    while not done:
        if "action_masks" in accepted:
            options["action_masks"] = info["action_mask"]
        answer = model.predict(observation, **options)
        action = np.asarray(answer[0] if isinstance(answer, tuple) else answer).item()
        observation, _, done, _, info = env.step(action)
    return env.assignment
