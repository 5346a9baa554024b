"""A rule that is to be tuned: its name, the arguments that stay fixed, and those to be fitted."""

import functools
import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from numbers import Integral, Real
from typing import TypeGuard

from baselines.catalogue import Ranges, catalogue_of
from baselines.episode import CompareOptions
from baselines.policies.adapters import as_policy, label_of, settable_parameters
from baselines.policies.models import Wrapped, is_model
from baselines.policies.named_agents import is_agent
from baselines.policies.names import RuleName, is_own, split_arguments, with_arguments
from baselines.tuning.search import Dimension, Point
from femto_gym import InputError
from femto_gym.checks import check_known, real_number
from femto_gym.core.task import Task
from femto_gym.support.importing import import_named

MAX_ARGUMENTS = 30
_BEYOND_A_GUESS = 100  # how many times its width the search may stray from a guessed range


class TunableRule:
    """A function or a class with numeric arguments, as `tune` is given it.

    Args:
        given: A rule's name, perhaps with arguments, or the function or class itself.
        task: The problem that the rule plays.
        ranges: The user's (low, high) for some arguments.

    Attributes:
        dimensions: The arguments to fit.
        defaults: Those of them that have a number to start from, with that number.

    Raises:
        InputError: If the rule is unknown or has nothing to fit, or a range is bad.
    """

    def __init__(self, given: object, task: Task, ranges: Ranges) -> None:
        self._name, self._fixed, function = _resolved(given, task)
        is_text = isinstance(given, str) and getattr(given, "rule", None) is None
        self._object = None if is_text else function
        parameters = settable_parameters(function, task)
        stated = catalogue_of(task).ranges.get(self._name) if is_text else None
        starts = {name: each.default for name, each in parameters.items()} | self._fixed
        free = [name for name in parameters if _is_number(starts[name])]
        free = [name for name in (free if stated is None else stated) if name not in self._fixed]
        if not free and not ranges:
            raise InputError(
                f"{label_of(given)} has no numeric argument to tune; an argument needs a number "
                "as its default, or a range, and one that the rule's name sets stays fixed"
            )
        check_known(f"argument of {self._name}", ranges, parameters)
        all_ranges = {**(stated or {}), **ranges}
        self.dimensions = [
            _dimension(parameter, starts[name], all_ranges.get(name))
            for name, parameter in parameters.items()
            if name in free or name in ranges
        ]
        if len(self.dimensions) > MAX_ARGUMENTS:
            raise InputError(
                f"{self._name} has {len(self.dimensions)} arguments to tune, past the limit of "
                f"{MAX_ARGUMENTS}; fix some of them in its name"
            )
        self.defaults: Point = {}
        for each in self.dimensions:
            start = starts[each.name]
            if _is_number(start):
                plain = int if isinstance(start, Integral) else float  # and not numpy's
                self.defaults[each.name] = plain(start)
            elif start is inspect.Parameter.empty:
                self.defaults[each.name] = each.value_at(0.5)

    def named(self, point: Point) -> RuleName:
        """Return the name under which `compare` plays the rule with these arguments."""
        name = RuleName(with_arguments(self._name, self._fixed | point))
        name.rule = self._object
        return name


def _resolved(given: object, task: Task) -> tuple[str, dict[str, object], Callable[..., object]]:
    """Return a rule's bare name, the arguments that its name sets, and its function or class."""
    algorithms = catalogue_of(task).algorithms
    name, fixed = split_arguments(given) if isinstance(given, str) else (_name_of(given), {})
    if isinstance(given, RuleName) and given.rule is not None:
        found = given.rule
    elif not isinstance(given, str):
        found = given
    elif is_agent(given, algorithms):
        raise InputError(f"{name} is an agent, which is trained and not tuned")
    elif is_own(given):
        found = import_named("policy", name)
    else:
        as_policy(given, given, task, CompareOptions())  # refuses another env's rule or argument
        found = algorithms[name]
    is_object = not inspect.isclass(found)
    if not callable(found) or (is_object and (isinstance(found, Wrapped) or is_model(found))):
        raise InputError(f"{name} cannot be tuned; give a function, or a class to be built")
    return name, fixed, found


def _name_of(rule: object) -> str:
    """Return "module:name" if another process could import the rule by it, and else its label."""
    module, name = getattr(rule, "__module__", ""), getattr(rule, "__qualname__", "")
    if module != "__main__":
        with suppress(AttributeError):
            if functools.reduce(getattr, name.split("."), inspect.getmodule(rule)) is rule:
                return f"{module}:{name}"
    return label_of(rule)


def _is_number(value: object) -> TypeGuard[float]:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _dimension(parameter: inspect.Parameter, start: object, given: object) -> Dimension:
    """Describe one argument. Without a `given` range, one is guessed around its `start`."""
    name = parameter.name
    if isinstance(start, bool | str):
        raise InputError(f"{name} is {start!r}, which is no number, so it cannot have a range")
    ends = None if given is None else _checked_range(name, given)
    annotated = inspect.formatannotation(parameter.annotation).strip("'").removesuffix(" | None")
    numbers = [number for number in (start, *(ends or ())) if _is_number(number)]
    whole = annotated == "int" or (
        annotated != "float" and all(isinstance(number, Integral) for number in numbers)
    )
    if ends is None:
        assert _is_number(start)
        reach = 2 * abs(start) or 1
        return Dimension(name, start - reach, start + reach, whole, _BEYOND_A_GUESS)
    low, high = (math.ceil(ends[0]), math.floor(ends[1])) if whole else ends
    if low >= high:
        raise InputError(f"the range of {name} must hold at least two whole numbers, not {given!r}")
    return Dimension(name, low, high, whole)


def _checked_range(name: str, given: object) -> tuple[float, float]:
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise InputError(f"the range of {name} must be a pair (low, high), not {given!r}")
    low, high = (real_number(f"the range of {name}", end, -1e12, 1e12) for end in given)
    if low >= high:
        raise InputError(f"the range of {name} must go from low to high, not {given!r}")
    return given[0], given[1]
