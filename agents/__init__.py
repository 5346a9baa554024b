"""Learned policies: the network, its learners, search, and saved agents. Needs the `rl` extra."""

from femto_gym.checks import require_extra

require_extra("rl", "an agent")

from agents.agent import Agent  # noqa: E402
from agents.sb3_policies import MaskableStationSetPolicy, StationSetPolicy  # noqa: E402
from agents.storage import load  # noqa: E402
from agents.vec_env import BatchedVecEnv  # noqa: E402

__all__ = ["Agent", "BatchedVecEnv", "MaskableStationSetPolicy", "StationSetPolicy", "load"]
