"""The policies for users who arrive one by one, and which of them know the later users."""

import functools
from collections.abc import Sequence

from baselines.episode import CompareOptions
from baselines.policies.names import split_arguments
from baselines.policies.protocol import Policy
from baselines.problems.offline.catalogue import NetworkCatalogue, applicable
from baselines.problems.online.episode import OnlineEpisode
from baselines.problems.online.presentation import OnlinePresentation
from baselines.registry import ONLINE_NAMES
from femto_gym.problems.online.env import OnlineTask


class OnlineCatalogue(NetworkCatalogue[OnlineTask]):
    """The catalogue of the online env, where offline policies play too, marked as hindsight."""

    task_type = OnlineTask
    episode_type = OnlineEpisode
    presentation = OnlinePresentation

    def default_policies(self, tasks: Sequence[OnlineTask]) -> list[str]:
        return applicable([*ONLINE_NAMES, "sf", "exact", "pretrained-online"], tasks)

    def fixed(self, options: CompareOptions) -> tuple[str, ...]:
        """Name no setting, as a model of another order is marked as having hindsight instead."""
        return ()

    def hindsight(self, policy: Policy) -> str:
        name, arguments = split_arguments(policy.built_in)
        is_online_rule = name in ONLINE_NAMES and arguments.get("order", "given") == "given"
        if is_online_rule or _is_marked_online(policy.trained_on or policy.given):
            return ""
        return (
            "needs the users who have yet to arrive, so it is no online policy; those are "
            f"{', '.join(ONLINE_NAMES)}, and functions marked online"
        )


def _is_marked_online(marked: object) -> bool:
    """Tell whether `online` is True on a function, on what a partial one calls, or on a task."""
    inner = marked.func if isinstance(marked, functools.partial) else marked
    return getattr(marked, "online", getattr(inner, "online", False)) is True
