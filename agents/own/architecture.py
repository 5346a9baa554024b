"""The architecture whose layers are the user's own. Unlike the others, it needs torch to play."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from agents.architecture import AgentSettings, Architecture, Forward, Observations, Sampler
from agents.flat import flat_graphs, flat_observations
from agents.own.model import OwnModel
from agents.station_set.base import SetArchitecture
from agents.station_set.forms import SET_ARCHITECTURES
from agents.station_set.inputs import OWN_KIND, FeatureColumns
from femto_gym import InputError, Network, Schedule
from femto_gym.arrays import Floats32
from femto_gym.checks import one_of
from femto_gym.core.actions import ActionKind
from femto_gym.core.simulator import Simulator
from femto_gym.core.task import Task
from femto_gym.support.extras import require_extra

if TYPE_CHECKING:
    from agents.own.network import OwnNetwork

_HEADS = {head.kind: head for head in SET_ARCHITECTURES.values()}


@dataclass(frozen=True, kw_only=True)
class OwnArchitecture(Architecture):
    """The user's module, whose scores are masked and decoded as a station-set network's are.

    The forward pass maps a batch of observations, each flat or in rows, to (batch, stations).

    Attributes:
        model: What builds the user's module.
        head: The station-set architecture for the same features and kind of action. It turns
            scores into actions, and its layers serve the learners that need a critic.
        n_edge_features: The number of an edge's features, or 0 if the observation is no graph.
        n_stations: The number of stations on which a new module's lazy layers learn their sizes.
    """

    kind = OWN_KIND
    format_version = 3

    model: OwnModel
    head: SetArchitecture
    n_edge_features: int
    n_stations: int

    @classmethod
    def for_model(cls, model: OwnModel, task: Task, width: int, depth: int) -> Self:
        """Return the architecture of `model` on `task`. `width` and `depth` size any critic."""
        names, roles = task.feature_names, task.training.features
        pooling = roles.pooling if roles.pooling in names else None  # only a critic uses it
        columns = FeatureColumns.by_name(roles._replace(pooling=pooling, slowdown=None), names)
        return cls(
            width,
            depth,
            len(names),
            model=model,
            head=SET_ARCHITECTURES[task.action_kind](width, depth, len(names), columns),
            n_edge_features=len(task.edge_feature_names),
            n_stations=task.source.n_stations,
        )

    @classmethod
    def from_module(cls, module: object) -> Self:
        architecture = getattr(module, "architecture", None)
        assert isinstance(architecture, cls)
        return architecture

    def details(self) -> dict[str, object]:
        return {
            "model": self.model.to_json(),
            "head": self.head.kind,
            "columns": self.head.columns._asdict(),
            "edge_features": self.n_edge_features,
            "stations": self.n_stations,
        }

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        head = _HEADS[one_of("head", description["head"], _HEADS)].from_description(description)
        return cls(
            head.width,
            head.depth,
            head.n_features,
            model=OwnModel.from_json(description["model"]),
            head=head,
            n_edge_features=description["edge_features"],
            n_stations=description["stations"],
        )

    @property
    def action_kind(self) -> ActionKind:
        """The kind of action that the scores are decoded into."""
        return self.head.action_kind

    def shapes(self) -> dict[str, tuple[int, ...]]:
        tensors = self.module_class().unseeded(self).state_dict()
        return {name: tuple(tensor.shape) for name, tensor in tensors.items()}

    def checked(self, arrays: Mapping[str, NDArray[Any]]) -> dict[str, Floats32]:
        """Return the arrays in their own dtypes, which a module's counters and flags need."""
        stored, wanted = {name: array.shape for name, array in arrays.items()}, self.shapes()
        for name in (*wanted, *stored):
            if stored.get(name) != wanted.get(name):
                raise InputError(
                    f"the weights do not fit {self.model.name}: {name} is "
                    f"{stored.get(name, 'absent')} here, and {wanted.get(name, 'absent')} there"
                )
        return dict(arrays)

    def forward(self, arrays: dict[str, Floats32]) -> Forward:
        return partial(self.module_class().on_arrays, self.module_with(arrays))

    def predict(
        self, forward: Forward, observation: Observations, sampler: Sampler, agent: AgentSettings
    ) -> NDArray[Any]:
        if not self.n_edge_features:
            return self.head.predict(forward, observation, sampler, agent)
        graphs = self._checked_graphs(observation, agent)
        stations = graphs["stations"]
        scores = forward(np.atleast_2d(flat_graphs(graphs)))
        rows = stations.reshape(*stations.shape[:-2], -1)
        return self.head.predict(lambda _: scores, rows, sampler, agent)

    def solve(self, forward: Forward, network: Network, agent: AgentSettings) -> Schedule:
        return self.head.solve(forward, network, agent)

    def play(self, forward: Forward, simulator: Simulator) -> int:
        played = 0
        while steps := simulator.steps_left():
            for _ in range(steps):
                scores = forward(flat_observations(simulator, bool(self.n_edge_features)))
                simulator.step(self.action_kind.decode(scores))
            played += steps
        return played * len(simulator.rewards)

    def warm_up(self, forward: Forward, agent: AgentSettings) -> None:
        # The user's module may not take so few stations, so the mask stands in for its scores.
        column = self.head.columns.mask or 0
        self.head.warm_up(lambda rows: rows[..., column].copy(), agent)

    def module_class(self) -> type[OwnNetwork]:
        require_extra("rl", "a network of your own")
        from agents.own.network import OwnNetwork

        return OwnNetwork

    def new_module(self) -> OwnNetwork:
        return self.module_class()(self)

    def module_with(self, arrays: Mapping[str, Floats32]) -> OwnNetwork:
        return self.module_class().unseeded(self, arrays)

    def _checked_graphs(
        self, observation: Observations, agent: AgentSettings
    ) -> dict[str, Floats32]:
        if isinstance(observation, Mapping) and observation.keys() == {"stations", "edges"}:
            graphs = {key: np.asarray(part, np.float32) for key, part in observation.items()}
            shape = graphs["stations"].shape
            is_rows = len(shape) in (2, 3) and shape[-1] == self.n_features
            if is_rows and graphs["edges"].shape == (*shape[:-1], shape[-2], self.n_edge_features):
                return graphs
        raise InputError(
            f'{agent.name} takes observation="{agent.observation}": a dict of stations with '
            f"{self.n_features} features each, and edges with {self.n_edge_features}"
        )
