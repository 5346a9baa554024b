"""A problem with episodes of its own and a bound: each job pays the toll of its station."""

from dataclasses import dataclass

import numpy as np

from baselines import Catalogue, Reference
from femto_gym import Measure, ProblemEnv, ProblemVectorEnv, Simulator, Task, register


class TollSimulator(Simulator):
    def __init__(self, task, n_rows):
        n_stations = task.source.n_stations
        self.tolls = np.ones((n_rows, task.n_jobs + 1, n_stations))  # with one past the last job
        self.job = np.zeros(n_rows, dtype=int)
        self.paid, self.rewards = np.zeros((2, n_rows))
        self.masks = np.ones((n_rows, n_stations), dtype=bool)

    def start(self, rows, episodes, rng):
        self.tolls[rows, :-1], self.job[rows], self.paid[rows] = episodes, 0, 0

    def step(self, actions):
        playing = ~self.finished
        self.rewards = -self.tolls[np.arange(len(playing)), self.job, actions] * playing
        self.paid -= self.rewards
        self.job += playing

    @property
    def finished(self):
        return self.job == self.tolls.shape[1] - 1

    def observe(self):
        tolls = self.tolls[np.arange(len(self.job)), self.job]
        closeness = tolls.min(axis=1, keepdims=True) / tolls
        rows = np.stack([np.ones_like(tolls), 1 / closeness - 1, closeness], axis=2)
        return (rows / (1 + rows / 4)).astype(np.float32)

    def values(self):
        return self.paid

    def outcomes(self, rows):
        return {"toll": self.paid[rows]}

    def decision_state(self, row):
        return None if self.finished[row] else self.tolls[row, self.job[row]]


@dataclass(frozen=True, kw_only=True)
class TollTask(Task):
    name, env_id, topic = "tolls", "Tolls-v0", "tolls"
    measures = {"toll": Measure("Toll")}  # noqa: RUF012
    feature_names = ("allowed", "slowdown", "closeness")

    n_jobs: int = 5

    def simulator(self, n_rows):
        return TollSimulator(self, n_rows)

    def draw(self, rng, count):
        return rng.uniform(0.01, 0.1, (count, self.n_jobs, self.source.n_stations))


class TollEnv(ProblemEnv):
    task_type = TollTask


class TollVectorEnv(ProblemVectorEnv):
    task_type = TollTask


class TollReference(Reference):
    def bounds(self):
        return self.data.min(axis=2).sum(axis=1)


class TollCatalogue(Catalogue):
    task_type = TollTask
    reference_type = TollReference
    algorithms = {"cheapest": lambda state: state.argmin(), "first": lambda state: 0}  # noqa: RUF012


register(TollEnv, TollVectorEnv)
