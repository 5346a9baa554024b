"""The batched envs of users who stand still."""

from femto_gym.problems.offline.env import FemtoAssocVectorEnv
from femto_gym.problems.online.env import FemtoAssocOnlineVectorEnv
from femto_gym.problems.outage.env import FemtoAssocOutageVectorEnv

__all__ = ["FemtoAssocOnlineVectorEnv", "FemtoAssocOutageVectorEnv", "FemtoAssocVectorEnv"]
