"""The station-set network for actions that have a part for each station: a number or a flag."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from agents.architecture import AgentSettings, Forward, Observations, Sampler
from agents.station_set.base import SetArchitecture, check_observations
from agents.station_set.forward import ANY_ORDER, FIXED_ORDER, compiled_forward
from agents.station_set.inputs import CELL_COLUMNS, CELL_KIND, FLAG_KIND, LEAN, STEP, FeatureColumns
from femto_gym import InputError
from femto_gym.arrays import Floats32
from femto_gym.core.actions import FLAG_PER_STATION, NUMBER_PER_STATION
from femto_gym.core.simulator import Simulator

if TYPE_CHECKING:
    from agents.station_set.network import StationSetNetwork


class _PartPerStation(SetArchitecture):
    """The play that the networks for a number and for a flag share."""

    def play(self, forward: Forward, simulator: Simulator) -> int:
        n_rows = len(simulator.rewards)
        steps = 0
        while simulator.steps_left():
            rows = simulator.observe().reshape(n_rows, -1, self.n_features)
            simulator.step(self.action_kind.decode(forward(rows)))
            steps += n_rows
        return steps

    def _outputs(
        self, forward: Forward, observation: Observations, agent: AgentSettings
    ) -> Floats32:
        """Check one observation or a batch, and return the network's outputs, (..., stations)."""
        shape = np.shape(np.asarray(observation))
        if len(shape) not in (1, 2) or not shape[-1] or shape[-1] % self.n_features:
            raise InputError(f"{agent.name} takes {agent.env_id}'s observations")
        values = np.array(observation, np.float32, order="C")
        check_observations(values, self.n_features, agent)
        rows = values.reshape(-1, shape[-1] // self.n_features, self.n_features)
        return forward(rows).reshape(*shape[:-1], -1)


@dataclass(frozen=True)
class CellSet(_PartPerStation):
    """The network whose output is each station's number, which is yet to be clipped to ±1.

    Where a feature holds the station's last number, a score of 1 adds `STEP` to that number.
    """

    kind = CELL_KIND
    action_kind = NUMBER_PER_STATION
    unusable_role = "mask"

    columns: FeatureColumns = CELL_COLUMNS

    def forward(self, arrays: dict[str, Floats32]) -> Forward:
        scores = compiled_forward(arrays, self.width, self.depth, self.columns, ANY_ORDER)
        if (last := self.columns.last_action) is None:
            return scores
        return lambda rows: rows[..., last] + STEP * scores(rows)

    def predict(
        self, forward: Forward, observation: Observations, sampler: Sampler, agent: AgentSettings
    ) -> NDArray[Any]:
        """Return each station's number. The network learns no spread, so it never draws."""
        return self.action_kind.decode(self._outputs(forward, observation, agent))

    def module_class(self) -> type[StationSetNetwork]:
        from agents.station_set.network import CellSetNetwork

        return CellSetNetwork


class FlagSet(_PartPerStation):
    """The network whose output is the logit of each station's flag. A masked station gets a 0.

    Where a feature holds the station's last flag, the logit leans by `LEAN` towards that flag.
    """

    kind = FLAG_KIND
    action_kind = FLAG_PER_STATION
    format_version = 3

    def forward(self, arrays: dict[str, Floats32]) -> Forward:
        scores = compiled_forward(arrays, self.width, self.depth, self.columns, FIXED_ORDER)
        if (last := self.columns.last_action) is None:
            return scores
        lean = np.float32(LEAN)
        return lambda rows: scores(rows) + np.where(rows[..., last] > 0, lean, -lean)

    def predict(
        self, forward: Forward, observation: Observations, sampler: Sampler, agent: AgentSettings
    ) -> NDArray[Any]:
        if sampler.masks is not None:
            raise InputError(f"{agent.name} sets a flag for each station, and takes no masks")
        logits = self._outputs(forward, observation, agent)
        if sampler.deterministic:
            return self.action_kind.decode(logits)
        off_or_on = np.stack([np.zeros_like(logits), logits], axis=-1)
        return sampler.choose(off_or_on).astype(np.int8)

    def module_class(self) -> type[StationSetNetwork]:
        from agents.station_set.network import FlagSetNetwork

        return FlagSetNetwork
