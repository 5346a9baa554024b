"""The batched environment as a Stable-Baselines3 VecEnv."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs, VecEnvStepReturn

from agents.flat import flat_graphs
from femto_gym import OFFLINE, InputError
from femto_gym.checks import check_known
from femto_gym.core.registry import problem_named
from femto_gym.core.vector_env import ProblemVectorEnv


class BatchedVecEnv(VecEnv):
    """A batch of our envs as a Stable-Baselines3 `VecEnv`, as in `BatchedVecEnv(64, n_users=80)`.

    All its envs draw from one stream of random numbers, which `seed()` seeds. Wrap it in
    `VecMonitor` for the statistics of episodes.

    Args:
        n_envs: The number of envs in the batch.
        env_id: An env's id, or its short name, such as "traffic".
        **settings: The settings that `gym.make` takes for that env.

    Attributes:
        envs: The Gymnasium vector env that plays the episodes.
    """

    def __init__(self, n_envs: int, env_id: str = OFFLINE, **settings: Any) -> None:
        env_id = problem_named(env_id.removeprefix("femto_gym:")).env_id
        envs = gymnasium.make_vec(env_id, n_envs, autoreset_mode="SameStep", **settings)
        assert isinstance(envs, ProblemVectorEnv)
        self.envs = envs
        super().__init__(n_envs, envs.single_observation_space, envs.single_action_space)

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        for each in options if isinstance(options, list) else [options or {}]:
            check_known("option", each, self.envs.task.reset_options)
        super().set_options(options)

    def reset(self) -> VecEnvObs:
        # The batch takes each option in the plural, as a list with an entry for each env.
        options = {
            name.removesuffix("s") + "s": [each[name] for each in self._options if name in each]
            for name in {name for each in self._options for name in each}
        }
        observations, info = self.envs.reset(seed=self._seeds[0], options=options)
        self.reset_infos = self._per_env(info, range(self.num_envs))
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray[Any, Any]) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        dones = terminated | truncated
        infos = self._per_env(info, range(self.num_envs))
        if dones.any():
            ended = np.flatnonzero(dones).tolist()
            for row, last in zip(ended, self._per_env(info["final_info"], ended), strict=True):
                self.reset_infos[row] = infos[row]
                infos[row] = last | {
                    "terminal_observation": info["final_obs"][row],
                    "TimeLimit.truncated": bool(truncated[row]),
                }
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> Sequence[np.ndarray[Any, Any] | None]:
        return self.envs.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        values = self.envs.get_attr(attr_name)
        return [values[index] for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        self.env_method("configure", indices=indices, **{attr_name: value})

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: object
    ) -> list[Any]:
        rows = list(self._get_indices(indices))
        if method_name == "configure" and len(set(rows)) != self.num_envs:
            raise InputError(f"all {self.num_envs} envs of a batch take new settings together")
        if method_name == "set_wrapper_attr":  # the way through to an env that SB3 documents
            return self.env_method("configure", indices=indices, **{args[0]: args[1]})
        values = self.envs.call(method_name, *args, **kwargs)
        return [values[row] for row in rows]

    def env_is_wrapped(self, wrapper_class: type[Any], indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    @staticmethod
    def _per_env(info: dict[str, Any], rows: Sequence[int]) -> list[dict[str, Any]]:
        """Split the batch's info into an info for each of the envs `rows`."""
        keys = [key for key in info if not key.startswith(("_", "final_"))]
        return [{key: info[key][row] for key in keys if info[f"_{key}"][row]} for row in rows]


class FlatGraphs(VecEnvWrapper):
    """A `VecEnv` whose observations are graphs, with each graph as one vector.

    So the libraries' learners need no policy and no buffer for dicts.
    """

    def __init__(self, envs: VecEnv) -> None:
        super().__init__(envs, gymnasium.spaces.flatten_space(envs.observation_space))

    def reset(self) -> VecEnvObs:
        return flat_graphs(self.venv.reset())

    def step_wait(self) -> VecEnvStepReturn:
        graphs, rewards, dones, infos = self.venv.step_wait()
        for row in np.flatnonzero(dones):
            infos[row]["terminal_observation"] = flat_graphs(infos[row]["terminal_observation"])
        return flat_graphs(graphs), rewards, dones, infos
