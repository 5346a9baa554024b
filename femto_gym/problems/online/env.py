"""FemtoAssocOnline-v0: its task, and its single and batched env."""

from dataclasses import dataclass

from femto_gym.checks import InputError
from femto_gym.core.training import Training
from femto_gym.problems.offline.env import FemtoAssocEnv, FemtoAssocVectorEnv
from femto_gym.problems.offline.task import OfflineTask


@dataclass(frozen=True, kw_only=True)
class OnlineTask(OfflineTask):
    """Users who arrive one by one. docs/online.md explains the problem."""

    name = "online"
    env_id = "FemtoAssocOnline-v0"
    topic = "users who arrive"
    online = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.order != "given":
            raise InputError(
                f"order must be given in {self.env_id}: users arrive in the network's order"
            )

    @property
    def training(self) -> Training:
        reason = "plays online, where search would look into the future"
        return super().training._replace(no_search_reason=reason)


class FemtoAssocOnlineEnv(FemtoAssocEnv):
    """Users arrive in the network's order, and nothing is known of those still to come."""

    task_type = OnlineTask


class FemtoAssocOnlineVectorEnv(FemtoAssocVectorEnv):
    """A batch of `FemtoAssocOnlineEnv`s, as `gym.make_vec` makes it."""

    task_type = OnlineTask
