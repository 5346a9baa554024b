"""Learned policies. Playing them needs no torch; training them needs the `rl` extra."""

import importlib
from typing import TYPE_CHECKING

from agents.agent import Agent
from agents.storage import load
from femto_gym.support.extras import require_extra

if TYPE_CHECKING:
    from agents.runs.fitting import fit
    from agents.sb3_policies import MaskableStationSetPolicy, StationSetPolicy
    from agents.vec_env import BatchedVecEnv

__all__ = ["Agent", "BatchedVecEnv", "MaskableStationSetPolicy", "StationSetPolicy", "fit", "load"]

_NEED_TORCH = {
    "BatchedVecEnv": "agents.vec_env",
    "MaskableStationSetPolicy": "agents.sb3_policies",
    "StationSetPolicy": "agents.sb3_policies",
    "fit": "agents.runs.fitting",
}


def __getattr__(name: str) -> object:
    """Import the names that need torch only when they are asked for."""
    if name not in _NEED_TORCH:
        raise AttributeError(f"module 'agents' has no attribute {name!r}")
    require_extra("rl", f"agents.{name}")
    return getattr(importlib.import_module(_NEED_TORCH[name]), name)
