"""What the three forms of the station-set architecture share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from agents.architecture import AgentSettings, Architecture, Forward
from agents.station_set.inputs import FeatureColumns
from agents.station_set.problems import check_unscaled, default_task
from femto_gym import InputError
from femto_gym.arrays import Floats32
from femto_gym.checks import whole_number
from femto_gym.core.actions import ActionKind
from femto_gym.core.task import PROBLEMS, Task

if TYPE_CHECKING:
    from agents.station_set.network import StationSetNetwork


@dataclass(frozen=True)
class SetArchitecture(Architecture):
    """Deep Sets layers that give a score to each station, for one kind of action.

    The forward pass maps (batch, stations, features) to (batch, stations), which `action_kind`
    decodes into actions.

    Attributes:
        action_kind: The kind of action that the network produces.
        unusable_role: The role of a feature that means nothing for this kind of action, if any.
        columns: Where the features with a role stand. A subclass gives them a default.
    """

    action_kind: ClassVar[ActionKind]
    unusable_role: ClassVar[str | None] = None

    columns: FeatureColumns = FeatureColumns()  # noqa: RUF009  # a named tuple cannot change

    def __post_init__(self) -> None:
        for role, column in self.columns._asdict().items():
            if column is not None and role == self.unusable_role:
                raise InputError(
                    f"a {role} feature has no use where the action is "
                    f"{self.action_kind.description}; set FeatureRoles({role}=None)"
                )
            if column is not None and self.n_features:  # the kernels check no index
                whole_number(f"the column of the {role} feature", column, 0, self.n_features - 1)

    @classmethod
    def for_task(cls, task: Task, width: int, depth: int) -> Self:
        columns = FeatureColumns.by_name(task.training.features, task.feature_names)
        return cls(width, depth, len(task.feature_names), columns)

    @classmethod
    def from_module(cls, module: object) -> Self:
        columns = getattr(module, "columns", None)
        width, depth, n_features = (getattr(module, n, 0) for n in ("width", "depth", "n_features"))
        if isinstance(columns, FeatureColumns):
            return cls(width, depth, n_features, columns)
        return cls(width, depth, n_features)

    def details(self) -> dict[str, object]:
        if self.columns == type(self).columns:
            return {}
        return {"columns": self.columns._asdict()}

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> Self:
        columns = FeatureColumns(**description.get("columns", cls.columns._asdict()))
        return cls(description["width"], description["depth"], description["features"], columns)

    def shapes(self) -> dict[str, tuple[int, ...]]:
        width = self.width
        layers = {"embed": (width, self.n_features), "score": (1, width)}
        for block in range(self.depth):
            layers |= {f"own.{block}": (width, width), f"pooled.{block}": (width, 2 * width)}
        biases = {f"{name}.bias": shape[:1] for name, shape in layers.items()}
        return {**{f"{name}.weight": shape for name, shape in layers.items()}, **biases}

    def warm_up(self, forward: Forward, agent: AgentSettings) -> None:
        forward(np.zeros((1, 2, self.n_features), np.float32))

    @abstractmethod
    def module_class(self) -> type[StationSetNetwork]: ...

    def new_module(self) -> StationSetNetwork:
        return self.module_class()(self.width, self.depth, self.n_features, self.columns)


def check_observations(observations: Floats32, n_features: int, agent: AgentSettings) -> None:
    """Have the agent's problem refuse observations that are another env's, or were rescaled.

    The problem cannot judge them if it is not imported, or if the agent's features depend on
    another setting than `objective` and `observation`.
    """
    if (problem := PROBLEMS.get(agent.env_id)) is not None:
        task = default_task(problem, agent.objective, agent.observation)
        if len(task.feature_names) == n_features:
            check_unscaled(observations, task)
