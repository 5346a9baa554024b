"""How an agent plays with the station-set network: one user at a time, in the simulator."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from agents.architecture import AgentSettings, Architecture, Forward, Sampler
from agents.station_set.forward import compiled_forward
from agents.station_set.inputs import KIND, LINK_COLUMNS, check_raw
from agents.station_set.search import beam_search, play_greedily
from femto_gym import InputError, Network, Scenario, Schedule
from femto_gym.arrays import Floats32, Ints
from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import MAX_LINKS
from femto_gym.core.registry import problem_named
from femto_gym.core.simulator import Simulator
from femto_gym.problems.offline.features import N_FEATURES
from femto_gym.problems.offline.task import TurnTask


class StationSet(Architecture):
    """Its forward pass maps (batch, stations, features) to logits, (batch, stations)."""

    kind, format_version = KIND, 1

    def shapes(self) -> dict[str, tuple[int, ...]]:
        width = self.width
        layers = {"embed": (width, self.n_features), "score": (1, width)}
        for block in range(self.depth):
            layers |= {f"own.{block}": (width, width), f"pooled.{block}": (width, 2 * width)}
        biases = {f"{name}.bias": shape[:1] for name, shape in layers.items()}
        return {**{f"{name}.weight": shape for name, shape in layers.items()}, **biases}

    def forward(self, arrays: dict[str, Floats32]) -> Forward:
        return compiled_forward(arrays, self.width, self.depth, LINK_COLUMNS)

    def predict(
        self, forward: Forward, observation: Any, sampler: Sampler, agent: AgentSettings
    ) -> Ints:
        shape: tuple[int, ...] = () if isinstance(observation, Mapping) else np.shape(observation)
        width = self.n_features or N_FEATURES  # a user's own module may not say
        if len(shape) not in (1, 2) or not shape[-1] or shape[-1] % width:
            raise InputError(
                f'{agent.name} takes observation="stations" of objective="{agent.objective}", '
                f"{width} to a station"
            )
        check_raw(observation, width)
        rows = np.array(observation, np.float32, order="C").reshape(-1, shape[-1] // width, width)
        return sampler.choose(forward(rows).reshape(*shape[:-1], -1))

    def solve(self, forward: Forward, network: Network, agent: AgentSettings) -> Schedule:
        if agent.search * max(network.n_users, network.n_stations**2) > 2 * MAX_LINKS:
            raise InputError(f"search={agent.search} is past the memory limit for {network}")
        if (task := _task(agent.env_id, agent.order, agent.objective)) is None:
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
        if _task(agent.env_id, agent.order, agent.objective) is not None:
            tiny = NetworkBatch.of([Scenario(n_users=8, n_stations=3).sample(0)])
            self.solve(
                forward, tiny.after(np.zeros((1, 8), dtype=np.int64), 1e-3).network(0), agent
            )

    def module_class(self) -> Any:
        from agents.station_set.network import StationSetNetwork

        return StationSetNetwork


@functools.cache
def _task(env_id: str, order: str, objective: str) -> TurnTask | None:
    """None unless the problem has a simulator for one network, which reads no scenario."""
    problem = problem_named(env_id)
    return problem(order=order, objective=objective) if issubclass(problem, TurnTask) else None
