"""The station-set network for an action that is one station."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from agents.architecture import AgentSettings, Forward, Observations, Sampler
from agents.station_set.base import SetArchitecture, check_observations
from agents.station_set.forward import FIXED_ORDER_IF_CLOSE, compiled_forward
from agents.station_set.inputs import KIND, LINK_COLUMNS, FeatureColumns
from agents.station_set.search import beam_search, play_greedily
from femto_gym import InputError, Network, Scenario, Schedule
from femto_gym.arrays import Floats32, Ints
from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import MAX_LINKS
from femto_gym.core.actions import STATION
from femto_gym.core.registry import problem_named
from femto_gym.core.simulator import Simulator
from femto_gym.problems.offline.features import N_FEATURES
from femto_gym.problems.offline.task import TurnTask

if TYPE_CHECKING:
    from agents.station_set.network import StationSetNetwork


@dataclass(frozen=True)
class StationSet(SetArchitecture):
    """The network whose output is each station's logit, or MASKED where it may not be chosen."""

    kind = KIND
    action_kind = STATION
    unusable_role = "last_action"
    format_version = 1

    columns: FeatureColumns = LINK_COLUMNS

    def forward(self, arrays: dict[str, Floats32]) -> Forward:
        return compiled_forward(arrays, self.width, self.depth, self.columns, FIXED_ORDER_IF_CLOSE)

    def predict(
        self, forward: Forward, observation: Observations, sampler: Sampler, agent: AgentSettings
    ) -> Ints:
        shape: tuple[int, ...] = () if isinstance(observation, Mapping) else np.shape(observation)
        n_features = self.n_features or N_FEATURES  # a user's own module may not say
        if len(shape) not in (1, 2) or not shape[-1] or shape[-1] % n_features:
            raise InputError(
                f'{agent.name} takes observation="{agent.observation}" of '
                f'objective="{agent.objective}", {n_features} to a station'
            )
        values = np.array(observation, np.float32, order="C")
        check_observations(values, n_features, agent)
        rows = values.reshape(-1, shape[-1] // n_features, n_features)
        return sampler.choose(forward(rows).reshape(*shape[:-1], -1))

    def solve(self, forward: Forward, network: Network, agent: AgentSettings) -> Schedule:
        if agent.search * max(network.n_users, network.n_stations**2) > 2 * MAX_LINKS:
            raise InputError(f"search={agent.search} is past the memory limit for {network}")
        if (task := _turn_task(agent.env_id, agent.order, agent.objective)) is None:
            return super().solve(forward, network, agent)
        batch = NetworkBatch.of([network])
        simulator = task.simulator_on((batch, batch), np.random.default_rng(0))
        if agent.search:
            return Schedule(network, beam_search(forward, simulator, agent.search))
        play_greedily(forward, simulator)
        return Schedule(network, simulator.assignments()[0])

    def play(self, forward: Forward, simulator: Simulator) -> int:
        return play_greedily(forward, simulator)

    def warm_up(self, forward: Forward, agent: AgentSettings) -> None:
        forward(np.zeros((1, 2, self.n_features or N_FEATURES), np.float32))
        if _turn_task(agent.env_id, agent.order, agent.objective) is not None:
            tiny = NetworkBatch.of([Scenario(n_users=8, n_stations=3).sample(0)])
            with_handovers = tiny.after(np.zeros((1, 8), dtype=np.int64), 1e-3)
            self.solve(forward, with_handovers.network(0), agent)

    def module_class(self) -> type[StationSetNetwork]:
        from agents.station_set.network import StationSetNetwork

        return StationSetNetwork


@functools.cache
def _turn_task(env_id: str, order: str, objective: str) -> TurnTask | None:
    """Return a task that can simulate any one network, or None if the problem has no such task."""
    problem = problem_named(env_id)
    return problem(order=order, objective=objective) if issubclass(problem, TurnTask) else None
