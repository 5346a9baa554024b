"""From whatever a user gives as a policy to a `Policy`."""

import functools
import inspect
import itertools
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from baselines.catalogue import Catalogue, catalogue_of
from baselines.episode import CompareOptions
from baselines.policies.isolation import fresh
from baselines.policies.models import Wrapped, trained_with
from baselines.policies.names import BUILT_IN, is_own, split_arguments
from baselines.policies.protocol import Decide, Policy, Start
from baselines.policies.stepping import Stepper
from femto_gym import InputError
from femto_gym.checks import check_known
from femto_gym.core.registry import problem_named
from femto_gym.core.task import Task
from femto_gym.objectives import OBJECTIVES
from femto_gym.support.importing import import_named

_FROM_THE_EPISODE = ("network", "state", "rng", "frame_s", "rollout")
# In a user's function, these common words may mean something else.
_FOR_OUR_ALGORITHMS = ("order", "time_limit", "tolerance", "rollout")


def labelled(policies: Iterable[Any] | Mapping[str, Any]) -> dict[str, Any]:
    """By label. A list's items are called by their names, and numbered if those repeat."""
    if isinstance(policies, Mapping):
        named = {str(label): policy for label, policy in policies.items()}
    else:
        named = {}
        several = isinstance(policies, Iterable) and not isinstance(policies, str)
        for policy in policies if several else [policies]:
            name = label_of(policy)
            labels = (f"{name} ({n})" if n > 1 else name for n in itertools.count(1))
            named[next(label for label in labels if label not in named)] = policy
    return named


def label_of(policy: Any) -> str:
    if isinstance(policy, str):
        return policy
    if isinstance(policy, Wrapped | functools.partial):
        return label_of(policy.model if isinstance(policy, Wrapped) else policy.func)
    return str(getattr(policy, "name", getattr(policy, "__name__", type(policy).__name__)))


def as_policy(label: str, given: Any, task: Task, options: CompareOptions) -> Policy:
    """Whatever can be checked without playing it is checked here."""
    adapter = _Adapter(label, task, options)
    if not isinstance(given, str):
        return adapter.of(given, {})
    name, arguments = split_arguments(given)
    if is_own(given):
        return adapter.of(import_named("policy", name), arguments)
    algorithm = _built_in(name, arguments, catalogue_of(task))
    return replace(adapter.of(algorithm, arguments), built_in=given)


def _built_in(name: str, arguments: dict[str, Any], problem: Catalogue[Any]) -> Any:
    if name.startswith("pretrained") or (name not in BUILT_IN and Path(name).is_dir()):
        raise InputError(f"{name} is no baseline; give an agent as agents.load({name!r})")
    if name in BUILT_IN and name not in problem.algorithms:
        raise InputError(f"{name} is a policy for the {' env and the '.join(BUILT_IN[name])} env")
    check_known("policy", [name], problem.algorithms)
    parameters = inspect.signature(problem.algorithms[name]).parameters
    settable = [key for key in parameters if key not in _FROM_THE_EPISODE]
    if arguments and not settable:
        raise InputError(f"{name} takes no arguments")
    check_known(f"argument of {name}", arguments, settable)
    return problem.algorithms[name]


class _Adapter:
    def __init__(self, label: str, task: Task, options: CompareOptions) -> None:
        self._label, self._task, self._options = label, task, options
        self._problem = catalogue_of(task)
        self._sample_start = Start(self._problem.settings(task, options), np.random.default_rng(0))

    def of(self, given: Any, arguments: dict[str, Any]) -> Policy:
        if inspect.isclass(given):
            return self._of_class(given, arguments)
        model = given.model if isinstance(given, Wrapped) else given
        if hasattr(type(model), "compile_kernels"):
            model.compile_kernels()
        plans = self._problem.has_planners and hasattr(given, "solve")
        if isinstance(given, Wrapped) or (hasattr(given, "predict") and not plans):
            for name in arguments:
                raise InputError(
                    f"policy {self._label} is a model, which takes no argument such as {name}"
                )
            wrapped = given if isinstance(given, Wrapped) else Wrapped(given)
            task = self._trained_on(wrapped)
            return Policy(Stepper(self._label, wrapped, task).begin, model, trained_on=task)
        return self._of_function(given, arguments)

    def _of_class(self, kind: type, arguments: dict[str, Any]) -> Policy:
        """It is made anew for each episode."""
        self._check_call(kind, (), arguments)

        def made(start: Start) -> Policy:
            return self.of(kind(**_filled_in(kind, start) | arguments), {})

        def begin(start: Start) -> Decide:
            return made(start).begin(start._replace(new=True))

        return replace(made(self._sample_start), begin=begin)

    def _trained_on(self, wrapped: Wrapped) -> Task:
        """What the model does not show of its training is taken to be as in this comparison."""
        known = self._task.for_model() | trained_with(wrapped.model) | wrapped.settings
        problem, name = problem_named(known["env"]), self._task.name
        if problem.name not in (name, *self._problem.plays_models_of):
            raise InputError(
                f"policy {self._label} was trained on {problem.topic}; set env to {problem.name}"
            )
        for fixed in set(self._problem.fixed(self._options)) - wrapped.settings.keys():
            if known[fixed] != (asked := self._task.setting(fixed)):
                raise InputError(
                    f"policy {self._label} was trained on {fixed} {known[fixed]!r}, not {asked!r}; "
                    f"leave {fixed} out, or give it as baselines.wrapped(model, {fixed}={asked!r})"
                )
        return problem.from_arguments(
            {key: known[key] for key in problem.model_settings if key in known}
        )

    def _of_function(self, given: Any, arguments: dict[str, Any]) -> Policy:
        label, decision = self._label, self._problem.decision
        if not callable(getattr(given, "solve", given)):
            raise InputError(
                f"policy {label} is not a name, a function or an object with predict()"
            )
        if hasattr(given, "predict") and trained_with(given):
            self._trained_on(Wrapped(given))
        self._check_call(getattr(given, "solve", given), (None,), arguments)

        def begin(start: Start) -> Decide:
            own = fresh(label, given, start)
            function = getattr(own, "solve", own)
            named = _filled_in(function, start) | arguments
            return lambda state: decision(function(state, **named), state)

        return Policy(begin, given)

    def _check_call(self, function: Any, first: tuple[Any, ...], named: dict[str, Any]) -> None:
        if "rng" in named:
            raise InputError(f"policy {self._label}: rng comes from the comparison's seed")
        try:
            signature = inspect.signature(function)
            signature.bind(*first, **_filled_in(function, self._sample_start) | named)
        except TypeError as error:
            raise InputError(f"policy {self._label}: {error}") from None


def _filled_in(function: Any, start: Start) -> dict[str, Any]:
    """Arguments such as `rng` and `frame_s`, from the episode. A partial function keeps its own."""
    parameters = inspect.signature(function).parameters
    names = parameters.keys() - getattr(function, "keywords", {}).keys()
    module = getattr(getattr(function, "func", function), "__module__", "")
    if not str(module).startswith("baselines."):
        names -= set(_FOR_OUR_ALGORITHMS)
    objective = parameters.get("objective")
    if objective and objective.default not in (*OBJECTIVES, objective.empty):
        names.discard("objective")
    offered = {**start.settings, "rng": start.rng, "rollout": start.rollout}
    return {name: value for name, value in offered.items() if name in names}
