"""Let our envs share Gymnasium's own vector envs while their numbers of users differ.

Those vector envs stack each array of the infos, and fail on assignments of different lengths. They
offer no hook for that, and an env cannot know its neighbours. So this file, and no other, wraps
their private method `_add_info`. Infos of other packages' envs pass through it untouched.
"""

import functools
import inspect
from typing import Any

import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorEnv

from femto_gym.arrays import Ints
from femto_gym.core.configurable import Configurable

OUR_METADATA: dict[str, Any] = {"femto_gym": True}
"""The entry of an env's `metadata` by which it is known as ours from another process."""

_Info = dict[str, Any]
_PADDED_KEYS = ("assignment", "frame_assignment")
_PARAMETERS = ["self", "vector_infos", "env_info", "env_num"]


def pad_assignments_in_vector_envs() -> None:
    """Have Gymnasium's vector envs fill up the shorter assignments of our envs with -1.

    If Gymnasium's method is gone or takes other arguments, it is left alone. Envs of equal size
    then work as before, and Gymnasium itself refuses assignments of different lengths.
    """
    add_info = getattr(VectorEnv, "_add_info", None)
    if not inspect.isfunction(add_info):
        return
    if list(inspect.signature(add_info).parameters) != _PARAMETERS:
        return

    @functools.wraps(add_info)
    def add_padded_info(
        self: VectorEnv[Any, Any, Any], vector_infos: _Info, env_info: _Info, env_num: int
    ) -> _Info:
        for key in _PADDED_KEYS:
            if _lengths_differ(vector_infos.get(key), env_info.get(key)) and _is_ours(
                self, env_num
            ):
                n_users = max(vector_infos[key].shape[1], len(env_info[key]))
                vector_infos[key] = padded(vector_infos[key], n_users)
                env_info = env_info | {key: padded(env_info[key], n_users)}
        infos: _Info = add_info(self, vector_infos, env_info, env_num)
        return infos

    VectorEnv._add_info = add_padded_info  # type: ignore[method-assign]


def padded(stations: Ints, n_users: int) -> Ints:
    """Return assignments, (..., users), filled up with -1 to `n_users` users."""
    longer = np.full((*stations.shape[:-1], n_users), -1, stations.dtype)
    longer[..., : stations.shape[-1]] = stations
    return longer


def _lengths_differ(stacked: object, own: object) -> bool:
    if not isinstance(stacked, np.ndarray) or not isinstance(own, np.ndarray):
        return False
    are_ints = stacked.dtype.kind == own.dtype.kind == "i"
    return are_ints and (stacked.ndim, own.ndim) == (2, 1) and stacked.shape[1] != len(own)


def _is_ours(envs: VectorEnv[Any, Any, Any], index: int) -> bool:
    if isinstance(envs, SyncVectorEnv):
        return isinstance(envs.envs[index].unwrapped, Configurable)
    return OUR_METADATA.items() <= envs.metadata.items()
