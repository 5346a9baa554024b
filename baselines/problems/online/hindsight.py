"""Which policies know the users who have yet to arrive."""

import functools

from baselines.policies.names import split_arguments
from baselines.policies.protocol import Policy
from baselines.registry import ONLINE_NAMES


def is_online(policy: Policy) -> bool:
    """Tell whether a policy chooses each user's station without knowing the later users."""
    name, arguments = split_arguments(policy.built_in)
    is_online_rule = name in ONLINE_NAMES and arguments.get("order", "given") == "given"
    return is_online_rule or _is_marked_online(policy.trained_on or policy.given)


def _is_marked_online(marked: object) -> bool:
    """Tell whether `online` is True on a function, on what a partial one calls, or on a task."""
    inner = marked.func if isinstance(marked, functools.partial) else marked
    return getattr(marked, "online", getattr(inner, "online", False)) is True
