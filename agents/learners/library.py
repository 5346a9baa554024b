"""PPO, MaskablePPO, A2C and DQN from their libraries, on the network of the run."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.vec_env import VecEnv
from torch import Tensor

from agents.learners import dqn
from agents.learners.base import Learner, TrainingPlan
from agents.modules import PolicyNetwork
from agents.sb3_policies import MaskableStationSetPolicy, StationSetPolicy, StationSetQPolicy
from agents.vec_env import BatchedVecEnv, FlatGraphs

N_ENVS = 32
# Returns are about a tenth, so the value loss needs more weight than the libraries' default.
_ACTOR_CRITIC = {"gae_lambda": 0.9, "vf_coef": 10.0}
_PPO = {**_ACTOR_CRITIC, "n_steps": 64, "batch_size": 256, "n_epochs": 4}
_A2C = {**_ACTOR_CRITIC, "n_steps": 8, "normalize_advantage": True, "use_rms_prop": False}


class LibraryAlgorithm(NamedTuple):
    """A library's algorithm with our policy for it, and the settings under which we run it."""

    model_type: Callable[..., PPO | MaskablePPO | A2C | DQN]
    policy_type: type[BasePolicy]
    learning_rate: float
    settings: Mapping[str, Any]
    needs_station: bool = False  # whether it can learn no other kind of action


LIBRARY = {
    "ppo": LibraryAlgorithm(PPO, StationSetPolicy, 2e-3, _PPO),
    "maskable-ppo": LibraryAlgorithm(
        MaskablePPO, MaskableStationSetPolicy, 2e-3, _PPO, needs_station=True
    ),
    "a2c": LibraryAlgorithm(A2C, StationSetPolicy, 2e-3, _A2C),
    "dqn": LibraryAlgorithm(
        DQN, StationSetQPolicy, dqn.LEARNING_RATE, dqn.SETTINGS, needs_station=True
    ),
}


class LibraryLearner(Learner):
    """The learners in `LIBRARY`, each on a batch of envs of one task."""

    def __init__(self, plan: TrainingPlan) -> None:
        (task,) = plan.tasks
        algorithm = LIBRARY[plan.algo]
        if algorithm.needs_station:
            plan.require_station_actions()
        settings = dict(algorithm.settings)
        if algorithm.model_type is DQN:
            settings["buffer_size"] = dqn.replay_size(task)
            if dqn.is_multi_step(task):
                algorithm = algorithm._replace(model_type=dqn.MultiStepDQN)
                settings["n_steps"] = dqn.N_STEPS
        self._done = 0
        self._env: VecEnv = BatchedVecEnv(N_ENVS, task.env_id, **task.arguments())
        if task.edge_feature_names:
            self._env = FlatGraphs(self._env)
        # The library's own progress restarts with every interval, so schedules follow the run's.
        self._model = model = algorithm.model_type(
            algorithm.policy_type,
            self._env,
            learning_rate=lambda _: plan.rate(algorithm.learning_rate, self._done),
            gamma=task.training.discount,
            policy_kwargs={"architecture": plan.architecture()},
            device=plan.device,
            **settings,
        )
        model.set_logger(Logger(None, []))
        if isinstance(model, DQN):
            model.exploration_schedule = lambda _: dqn.plain_exploration_rate(
                self._done / plan.steps
            )
        self._trained = model.policy
        self._optimizer = model.policy.optimizer
        modules = model.policy.modules()
        self.network = next(module for module in modules if isinstance(module, PolicyNetwork))

    def learn(self, done: int, until: int, rng: np.random.Generator) -> int:
        model = self._model
        model.set_random_seed(int(rng.integers(2**31)))
        self._env.seed(int(rng.integers(2**62, 2**63)))  # beyond any seed of a comparison
        model.set_env(self._env, force_reset=True)
        model.num_timesteps = done
        self._follow_progress()
        if isinstance(model, DQN):
            model._n_calls = done // N_ENVS
            model.exploration_rate = model.exploration_schedule(0)
        model.learn(until - done, callback=self._follow_progress, reset_num_timesteps=False)
        if (replay := getattr(model, "replay_buffer", None)) is not None:
            dqn.end_sums(replay)  # as the next interval begins new episodes
        return int(model.num_timesteps)

    def state(self) -> dict[str, Tensor]:
        state = super().state()
        if (replay := getattr(self._model, "replay_buffer", None)) is not None:
            state |= dqn.replay_state(replay)
        return state

    def restore(self, state: Mapping[str, Tensor]) -> None:
        super().restore(state)
        if (replay := getattr(self._model, "replay_buffer", None)) is not None:
            dqn.restore_replay(replay, state)

    def _follow_progress(self, *_: object) -> bool:
        """Note the steps done, for the schedules. As a callback it lets training go on."""
        self._done = self._model.num_timesteps
        return True
