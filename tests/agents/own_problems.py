"""Three tiny problems, one for each kind of action, whose features stand in an order of their own.

In each step every station has a demand between 0 and 1, and may be broken. An episode costs 1, plus
what its actions miss, so the best cost is known.
"""

from dataclasses import dataclass

import numpy as np

from baselines import Catalogue, Reference
from femto_gym.core.actions import FLAG_PER_STATION, NUMBER_PER_STATION
from femto_gym.core.env import ProblemEnv
from femto_gym.core.registry import register
from femto_gym.core.simulator import Simulator
from femto_gym.core.task import Measure, Task
from femto_gym.core.training import FeatureRoles, Training
from femto_gym.core.vector_env import ProblemVectorEnv

N_STEPS = 4


class DemandSimulator(Simulator):
    def __init__(self, task, n_rows):
        self.task, n_stations = task, task.source.n_stations
        self.demands = np.ones((n_rows, N_STEPS + 1, n_stations))  # 0 where a station is broken
        self.last = np.zeros((n_rows, n_stations))
        self.turn = np.zeros(n_rows, dtype=int)
        self.cost, self.rewards = np.zeros((2, n_rows))

    def start(self, rows, episodes, rng):
        self.demands[rows, :-1], self.turn[rows], self.cost[rows] = episodes, 0, 1
        self.last[rows] = 0

    def now(self):
        return self.demands[np.arange(len(self.turn)), self.turn]

    def step(self, actions):
        playing = ~self.finished
        self.rewards = -self.task.missed(self.now(), actions) * playing
        if self.task.action_kind.head != "categorical":
            self.last[:] = actions
        self.cost -= self.rewards
        self.turn += playing

    @property
    def finished(self):
        return self.turn == N_STEPS

    def observe(self):
        demand = self.now()
        self.masks = demand > 0
        rows = np.stack([4 * demand - 2, demand, self.last, 3.0 * self.masks], axis=2)
        return rows.astype(np.float32).ravel()

    def values(self):
        return self.cost

    def outcomes(self, rows):
        return {"cost": self.cost[rows]}

    def decision_state(self, row):
        return None if self.finished[row] else self.now()[row]

    def decision_point(self, row):
        return int(self.turn[row]), None

    def last_decision(self, row):
        return self.last[row].copy()


@dataclass(frozen=True, kw_only=True)
class PickTask(Task):
    """Pick the station with the most demand."""

    name, env_id, topic = "picks", "Picks-v0", "picks"
    measures = {"cost": Measure("Cost")}  # noqa: RUF012
    feature_names = ("excess", "demand", "last", "works")
    training = Training(features=FeatureRoles("works", "demand", None))

    def simulator(self, n_rows):
        return DemandSimulator(self, n_rows)

    def draw(self, rng, count):
        demands = rng.random((count, N_STEPS, self.source.n_stations))
        demands[..., 1:] *= rng.random(demands[..., 1:].shape) > 0.2
        return demands

    def missed(self, demand, actions):
        return demand.max(axis=1) - demand[np.arange(len(demand)), actions]


class DialTask(PickTask):
    """Set each station's number to its demand."""

    name, env_id, action_kind = "dials", "Dials-v0", NUMBER_PER_STATION
    training = Training("es", features=FeatureRoles(None, None, None, last_action="last"))

    def missed(self, demand, actions):
        return np.abs(demand - actions).mean(axis=1)


class SwitchTask(PickTask):
    """Switch on the stations whose demand is above a half."""

    name, env_id, action_kind = "switches", "Switches-v0", FLAG_PER_STATION
    training = Training("es", discount=0.5, features=FeatureRoles("works", "demand", None, "last"))

    def missed(self, demand, actions):
        return (np.abs(demand - 0.5) * (actions != (demand > 0.5))).mean(axis=1)


class DemandReference(Reference):
    def bounds(self):
        return np.ones(len(self.data))


for problem in (PickTask, DialTask, SwitchTask):
    members = {"task_type": problem, "__module__": __name__}
    single = type(f"{problem.__name__}Env", (ProblemEnv,), members)
    batched = type(f"{problem.__name__}VectorEnv", (ProblemVectorEnv,), members)
    globals().update({single.__name__: single, batched.__name__: batched})  # for `gym.make`
    register(single, batched)
    rules = {"algorithms": {}, "reference_type": DemandReference}
    type(f"{problem.__name__}Catalogue", (Catalogue,), members | rules)
