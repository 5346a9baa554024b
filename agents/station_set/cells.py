"""The station-set network as it steers cells: a station's score is the change of its offset."""

from typing import Any

import numpy as np

from agents.architecture import AgentSettings, Architecture, Forward, Sampler
from agents.station_set.architecture import StationSet
from agents.station_set.forward import compiled_forward
from agents.station_set.inputs import CELL_COLUMNS, CELL_KIND, STEP, check_raw_cells
from femto_gym import InputError
from femto_gym.arrays import Floats32
from femto_gym.core.simulator import Simulator
from femto_gym.problems.offsets.features import OFFSET


class CellSet(Architecture):
    """Its forward pass maps (batch, stations, features) to actions that are yet to be clipped."""

    kind, shapes = CELL_KIND, StationSet.shapes

    def forward(self, arrays: dict[str, Floats32]) -> Forward:
        scores = compiled_forward(arrays, self.width, self.depth, CELL_COLUMNS)
        return lambda rows: rows[..., OFFSET] + STEP * scores(rows)

    def predict(
        self, forward: Forward, observation: Any, sampler: Sampler, agent: AgentSettings
    ) -> Floats32:
        """It has one action for an observation, and so never draws."""
        shape = np.shape(observation)
        if len(shape) not in (1, 2) or not shape[-1] or shape[-1] % self.n_features:
            raise InputError(f"{agent.name} takes {agent.env_id}'s observations")
        check_raw_cells(observation, self.n_features)
        rows = np.array(observation, np.float32, order="C", ndmin=2)
        return self._actions(forward, rows).reshape(*shape[:-1], -1)

    def play(self, forward: Forward, simulator: Simulator) -> int:
        played = 0
        while simulator.steps_left():
            simulator.step(self._actions(forward, simulator.observations()))
            played += len(simulator.rewards)
        return played

    def warm_up(self, forward: Forward, agent: AgentSettings) -> None:
        forward(np.zeros((1, 2, self.n_features), np.float32))

    def module_class(self) -> Any:
        from agents.station_set.network import CellSetNetwork

        return CellSetNetwork

    def _actions(self, forward: Forward, seen: Any) -> Floats32:
        return forward(seen.reshape(len(seen), -1, self.n_features)).clip(-1, 1)
