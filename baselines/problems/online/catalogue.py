"""The policies for users who arrive one by one."""

from collections.abc import Sequence

from baselines.episode import CompareOptions
from baselines.policies.protocol import Policy
from baselines.problems.offline.catalogue import NetworkCatalogue, applicable
from baselines.problems.online.episode import OnlineEpisode
from baselines.problems.online.hindsight import is_online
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
        if is_online(policy):
            return ""
        return (
            "needs the users who have yet to arrive, so it is no online policy; those are "
            f"{', '.join(ONLINE_NAMES)}, and functions marked online"
        )
