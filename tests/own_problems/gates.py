"""A problem in periods on the queues: flags say which stations take files in the next second."""

from dataclasses import dataclass

import numpy as np
from gymnasium import spaces

import baselines
import femto_gym


class GateSimulator(femto_gym.Simulator):
    def __init__(self, task, n_rows):
        self.queues = task.queues(n_rows)
        self.n_periods = task.duration_s
        self.period = np.zeros(n_rows)
        self.rewards = np.zeros(n_rows)

    def start(self, rows, episodes, rng):
        self.queues.start(rows, episodes, from_zero=True)
        self.period[rows] = 0

    def step(self, actions):
        playing = ~self.finished
        self.period += playing
        self.queues.serve_until(np.where(self.finished, np.inf, self.period), actions)
        self.rewards = -self.queues.totals.file_seconds * playing

    @property
    def finished(self):
        return self.period >= self.n_periods

    def observe(self):
        return np.minimum(self.queues.files_in_service, 4).astype(np.float32)

    def outcomes(self, rows):
        return self.queues.measures(rows)

    def values(self):
        return self.outcomes(np.arange(len(self.rewards)))["mean_delay"]


@dataclass(frozen=True, kw_only=True)
class GateTask(femto_gym.TrafficTask):
    name, env_id, topic = "gates", "Gates-v0", "gates"
    action_kind = femto_gym.FLAG_PER_STATION
    unused_settings = ("observation", "reward")
    feature_names = ("files",)
    training = femto_gym.Training("es", features=femto_gym.FeatureRoles(None, None, None))

    duration_s: float = 3

    def simulator(self, n_rows):
        return GateSimulator(self, n_rows)


class GateEnv(femto_gym.ProblemEnv):
    task_type = GateTask


class GateVectorEnv(femto_gym.ProblemVectorEnv):
    task_type = GateTask


class Gatekeepers(femto_gym.Team):
    action = "0 or 1"
    feature_names = GateTask.feature_names

    def __init__(self, task):
        self.names = [f"station_{station}" for station in range(task.source.n_stations)]
        self.action_space = spaces.Discrete(2)
        self.observation_space = spaces.Box(0, 4, (1,))
        self.state_space = task.spaces()[1]

    def reset(self, env, seed, options):
        return self.views(*env.reset(seed=seed, options=options))

    def step(self, env, actions):
        observation, reward, terminated, truncated, info = env.step(actions)
        return self.views(observation, info), reward, terminated, truncated

    def state(self):
        return self.seen

    def views(self, observation, info):
        self.seen = observation
        return observation[:, None], [dict(info) for _ in self.names]


class GateCatalogue(baselines.Catalogue):
    task_type = GateTask
    algorithms = {"open": lambda files: np.ones(len(files))}  # noqa: RUF012


femto_gym.register(GateEnv, GateVectorEnv, Gatekeepers)
