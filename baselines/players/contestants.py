"""From any kind of policy to a contestant."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from baselines.players.models import Wrapped, way_of_playing
from baselines.players.stepping import Stepper
from baselines.registry import MOBILE_ALGORITHMS, Baseline, is_own, load_own
from baselines.rules import Rules
from femto_gym import InputError, Network, Schedule
from femto_gym.arrays import Ints
from femto_gym.envs.ids import MOBILE, ONLINE
from femto_gym.envs.task import Task
from femto_gym.problem.batch import NetworkBatch

Assign = Callable[[Network, Network, np.random.Generator], Ints]
"""(true network, reported network, rng) -> each user's station. Only an env uses the true one."""


Travel = Callable[[Task, Sequence[tuple[NetworkBatch, NetworkBatch]], np.random.Generator], Ints]
"""(task, a trace's true and reported frames, rng) -> the stations, (frames, users)."""


@dataclass(frozen=True)
class Contestant:
    """`begin` starts an episode, whose networks or frames then go to the function that it returns.

    A model of the mobile env has `travel` instead. `online` says that it uses nothing of later
    users. `baseline` is set for a built-in one.
    """

    begin: Callable[[np.random.Generator], Assign]
    online: bool
    baseline: Baseline | None = None
    steps_an_env: bool = False
    travel: Travel | None = None


def labelled(policies: Iterable[Any] | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        named = {str(label): policy for label, policy in policies.items()}
    else:
        named = {}
        several = isinstance(policies, Iterable) and not isinstance(policies, str)
        for policy in policies if several else [policies]:
            label = base = label_of(policy)
            copies = 1
            while label in named:
                copies += 1
                label = f"{base} ({copies})"
            named[label] = policy
    if not named:
        raise InputError("policies is empty")
    return named


def label_of(policy: Any) -> str:
    if isinstance(policy, str):
        return policy
    if isinstance(policy, Wrapped | functools.partial):
        return label_of(policy.model if isinstance(policy, Wrapped) else policy.func)
    return str(getattr(policy, "name", getattr(policy, "__name__", type(policy).__name__)))


def contestant(label: str, policy: Any, rules: Rules) -> Contestant:
    if isinstance(policy, str) and not is_own(policy):
        return _built_in(Baseline.parse(policy), rules)
    policy, arguments = load_own(policy) if isinstance(policy, str) else (policy, {})
    if inspect.isclass(policy):
        return _of_class(label, policy, arguments, rules)
    model = policy.model if isinstance(policy, Wrapped) else policy
    if hasattr(type(model), "compile_kernels"):
        model.compile_kernels()
    if isinstance(policy, Wrapped) or (hasattr(policy, "predict") and not hasattr(policy, "solve")):
        for name in arguments:
            raise InputError(f"policy {label} is a model, which takes no argument such as {name}")
        return _of_model(label, policy, rules)
    return _of_function(label, policy, arguments, rules)


def _built_in(baseline: Baseline, rules: Rules) -> Contestant:
    if baseline.name in MOBILE_ALGORITHMS and not rules.mobile:
        raise InputError(f"{baseline.name} is a policy for the mobile env")
    context = rules.for_baselines()

    def begin(rng: np.random.Generator) -> Assign:
        solve = baseline.bound(rng=rng, **context)
        return lambda _true, network, _rng: solve(network).assignment

    return Contestant(begin, baseline.online, baseline)


def _of_class(label: str, kind: type, arguments: dict[str, Any], rules: Rules) -> Contestant:
    """It is made anew for each episode, if it asks for the episode's rng or may keep a state."""
    _check_call(label, kind, (), arguments)

    def made_with(rng: np.random.Generator) -> Contestant:
        return contestant(label, kind(**arguments, **_rng_for(kind, rng)), rules)

    sample = made_with(np.random.default_rng(0))
    if not _wants_rng(kind) and not rules.mobile:
        return sample

    def travel(task: Task, frames: Any, rng: np.random.Generator) -> Ints:
        travelling = made_with(rng).travel
        assert travelling is not None
        return travelling(task, frames, rng)

    return replace(
        sample,
        begin=lambda rng: made_with(rng).begin(rng),
        travel=travel if sample.travel else None,
    )


def _of_model(label: str, policy: Any, rules: Rules) -> Contestant:
    wrapped = policy if isinstance(policy, Wrapped) else Wrapped(policy)
    way = rules.way_of_playing() | way_of_playing(wrapped.model) | wrapped.settings
    rules.check_suits(label, way, own_order="order" in wrapped.settings)
    stepper = Stepper(label, wrapped, way, rules.csi_error_db)
    travel = stepper.travel if way["env"] == MOBILE else None
    return Contestant(lambda _: stepper.play, way["env"] == ONLINE, None, True, travel)


def _of_function(label: str, policy: Any, arguments: dict[str, Any], rules: Rules) -> Contestant:
    function = getattr(policy, "solve", policy)
    if not callable(function):
        raise InputError(f"policy {label} is not a name, a function or an object with predict()")
    if hasattr(policy, "predict") and "order" in (way := way_of_playing(policy)):
        rules.check_suits(label, way)
    _check_call(label, function, (None,), arguments)
    wants_rng = _wants_rng(function)

    def assign(_: Network, network: Network, rng: np.random.Generator) -> Ints:
        schedule = function(network, **arguments, **({"rng": rng} if wants_rng else {}))
        if not isinstance(schedule, Schedule):
            raise InputError(f"it returned {type(schedule).__name__}, not a Schedule")
        return schedule.assignment

    def begin(_: np.random.Generator) -> Assign:
        if rules.mobile and hasattr(policy, "reset"):
            policy.reset()
        return assign

    marked = policy.func if isinstance(policy, functools.partial) else policy
    return Contestant(begin, getattr(policy, "online", getattr(marked, "online", False)) is True)


def _wants_rng(function: Any) -> bool:
    bound = getattr(function, "keywords", {})
    return "rng" in inspect.signature(function).parameters and "rng" not in bound


def _rng_for(function: Any, rng: np.random.Generator | None) -> dict[str, Any]:
    return {"rng": rng} if _wants_rng(function) else {}


def _check_call(label: str, function: Any, first: tuple[Any, ...], named: dict[str, Any]) -> None:
    if "rng" in named:
        raise InputError(f"policy {label}: rng comes from the comparison's seed")
    try:
        inspect.signature(function).bind(*first, **named, **_rng_for(function, None))
    except TypeError as error:
        raise InputError(f"policy {label}: {error}") from None
