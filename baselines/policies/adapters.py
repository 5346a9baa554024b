"""From whatever a user gives as a policy to a `Policy`."""

import functools
import inspect
import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from baselines.catalogue import catalogue_of
from baselines.episode import CompareOptions
from baselines.policies import named_agents, trained_settings
from baselines.policies.isolation import fresh
from baselines.policies.models import Wrapped, is_model
from baselines.policies.names import BUILT_IN, RuleName, is_own, split_arguments
from baselines.policies.protocol import Decide, Policy, Start
from baselines.policies.stepping import Stepper
from femto_gym import InputError
from femto_gym.checks import check_known
from femto_gym.core.task import Task
from femto_gym.objectives import OBJECTIVES
from femto_gym.support.importing import import_named

Arguments = dict[str, Any]

# The parameters of a built-in policy that its name cannot set.
_FROM_THE_EPISODE = ("network", "state", "rng", "frame_s", "rollout")
# In a user's function, these common words may mean something else.
_FOR_OUR_ALGORITHMS = ("order", "time_limit", "tolerance", "rollout")


def labelled(policies: object) -> dict[str, object]:
    """Return policies by label, from a dict by label, a list, or a single policy.

    The items of a list are labelled with their names, and numbered where those repeat.
    """
    if isinstance(policies, Mapping):
        return {str(label): policy for label, policy in policies.items()}
    if isinstance(policies, str) or not isinstance(policies, Iterable):
        return {label_of(policies): policies}
    named: dict[str, object] = {}
    for policy in policies:
        name = label_of(policy)
        labels = (f"{name} ({n})" if n > 1 else name for n in itertools.count(1))
        named[next(label for label in labels if label not in named)] = policy
    return named


def label_of(policy: object) -> str:
    """Return a policy's name: its own `name`, or that of its function or class."""
    if isinstance(policy, str):
        return str(policy)
    if isinstance(policy, Wrapped):
        return label_of(policy.model)
    if isinstance(policy, functools.partial):
        return label_of(policy.func)
    return str(getattr(policy, "name", getattr(policy, "__name__", type(policy).__name__)))


def as_policy(label: str, given: object, task: Task, options: CompareOptions) -> Policy:
    """Turn what a user gives into a policy for the task, and check all that needs no play.

    Args:
        label: The policy's name in messages.
        given: A function, class, object or model, or a name with any arguments. The name is a
            built-in rule's, a shipped agent's, a run's folder, or "module:name".
        task: The problem and its settings.
        options: The comparison's limits, and the settings that the user has fixed.

    Raises:
        InputError: If the name or an argument is unknown, or the policy cannot play the task.
    """
    adapter = _Adapter(label, task, options)
    if not isinstance(given, str):
        return adapter.adapt(given, {})
    if isinstance(given, RuleName) and given.rule is not None:
        return adapter.adapt(given.rule, given.arguments)
    algorithms = catalogue_of(task).algorithms
    if named_agents.is_agent(given, algorithms):
        with named_agents.reaching_agents():
            agent = adapter.adapt(named_agents.load_agent(given), {})
        return replace(agent, context=named_agents.reaching_agents)
    name, arguments = split_arguments(given)
    if is_own(given):
        return adapter.adapt(import_named("policy", name), arguments)
    if name not in algorithms:
        raise InputError(f"{name} is a policy for the {' env and the '.join(BUILT_IN[name])} env")
    _check_settable(name, algorithms[name], arguments)
    return replace(adapter.adapt(algorithms[name], arguments), built_in=str(given))


def settable_parameters(
    function: Callable[..., object], task: Task
) -> dict[str, inspect.Parameter]:
    """Return a rule's parameters by name, apart from its state and those that an episode gives."""
    start = Start(catalogue_of(task).settings(task, CompareOptions()), np.random.default_rng(0))
    given = _filled_in(function, start)
    parameters = list(inspect.signature(function).parameters.values())
    return {
        each.name: each
        for each in (parameters if inspect.isclass(function) else parameters[1:])
        if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY) and each.name not in given
    }


def _check_settable(name: str, algorithm: Callable[..., object], arguments: Arguments) -> None:
    parameters = inspect.signature(algorithm).parameters
    settable = [key for key in parameters if key not in _FROM_THE_EPISODE]
    if arguments and not settable:
        raise InputError(f"{name} takes no arguments")
    check_known(f"argument of {name}", arguments, settable)


class _Adapter:
    """Makes the `Policy` of a class, a model or a function, for one label and one task."""

    def __init__(self, label: str, task: Task, options: CompareOptions) -> None:
        self._label = label
        self._task = task
        self._options = options
        self._catalogue = catalogue_of(task)
        settings = self._catalogue.settings(task, options)
        self._sample_start = Start(settings, np.random.default_rng(0))  # for checks before play

    def adapt(self, given: object, arguments: Arguments) -> Policy:
        if inspect.isclass(given):
            return self._adapt_class(given, arguments)
        model = given.model if isinstance(given, Wrapped) else given
        if compile_kernels := getattr(type(model), "compile_kernels", None):
            compile_kernels(model)
        plans = self._catalogue.has_planners and hasattr(given, "solve")
        if isinstance(given, Wrapped):
            return self._adapt_model(given, arguments)
        if is_model(given) and not plans:
            return self._adapt_model(Wrapped(given), arguments)
        return self._adapt_function(given, arguments)

    def _adapt_class(self, kind: type, arguments: Arguments) -> Policy:
        """Make a policy that builds a new object of the class for each episode."""
        self._check_call(kind, (), arguments)

        def made(start: Start) -> Policy:
            return self.adapt(kind(**_filled_in(kind, start) | arguments), {})

        def begin(start: Start) -> Decide:
            return made(start).begin(start._replace(new=True))

        return replace(made(self._sample_start), begin=begin)

    def _adapt_model(self, policy: Wrapped, arguments: Arguments) -> Policy:
        label, task, options = self._label, self._task, self._options
        if arguments:
            first = next(iter(arguments))
            raise InputError(f"policy {label} is a model, which takes no argument such as {first}")
        trained_on = trained_settings.training_task(label, policy, task, options)
        return Policy(
            Stepper(label, policy, trained_on).begin,
            policy.model,
            trained_on=trained_on,
            own_settings=trained_settings.own_action_settings(label, policy, task, options),
        )

    def _adapt_function(self, given: object, arguments: Arguments) -> Policy:
        """Make a policy of a function, of a callable object, or of an object's `solve`."""
        label = self._label
        if not callable(function := getattr(given, "solve", given)):
            raise InputError(
                f"policy {label} is not a name, a function or an object with predict()"
            )
        if is_model(given) and trained_settings.trained_with(given):
            # An agent that plans is refused wherever it would be as a model.
            trained_settings.training_task(label, Wrapped(given), self._task, self._options)
        self._check_call(function, (None,), arguments)

        def begin(start: Start) -> Decide:
            own = fresh(label, given, start)
            decide: Any = getattr(own, "solve", own)
            named = _filled_in(decide, start) | arguments
            return lambda state: self._catalogue.decision(decide(state, **named), state)

        return Policy(begin, given)

    def _check_call(
        self, function: Callable[..., object], positional: tuple[object, ...], named: Arguments
    ) -> None:
        """Refuse a function that could not be called with these arguments and the episode's."""
        if "rng" in named:
            raise InputError(f"policy {self._label}: rng comes from the comparison's seed")
        try:
            signature = inspect.signature(function)
            signature.bind(*positional, **_filled_in(function, self._sample_start) | named)
        except TypeError as error:
            raise InputError(f"policy {self._label}: {error}") from None


def _filled_in(function: Callable[..., object], start: Start) -> Arguments:
    """Return the arguments that the episode gives a function, such as `rng` and `frame_s`.

    A partial function keeps the arguments that it has bound.
    """
    parameters = inspect.signature(function).parameters
    names = parameters.keys() - getattr(function, "keywords", {}).keys()
    module = getattr(getattr(function, "func", function), "__module__", "")
    if not str(module).startswith("baselines."):
        names -= set(_FOR_OUR_ALGORITHMS)
    objective = parameters.get("objective")
    if objective and objective.default not in (*OBJECTIVES, objective.empty):
        names.discard("objective")  # its default shows that it means something else
    offered = {**start.settings, "rng": start.rng, "rollout": start.rollout}
    return {name: value for name, value in offered.items() if name in names}
