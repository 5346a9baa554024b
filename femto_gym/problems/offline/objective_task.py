"""The settings of every problem in which whole networks are judged by an objective."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from femto_gym.association.batch import NetworkBatch
from femto_gym.association.order import ORDERS
from femto_gym.association.turns import REWARDS
from femto_gym.checks import one_of, real_number
from femto_gym.core.simulator import EpisodesT
from femto_gym.core.task import Measure, Task
from femto_gym.network import Network
from femto_gym.objectives import DEFAULT_OBJECTIVE, objective_named
from femto_gym.support.fields import set_fields

DEFAULT_ORDER = "default"  # longest, or given where users arrive

Networks = tuple[NetworkBatch, NetworkBatch]
"""The true networks, and the same networks as users report them to a policy."""

RATES = {
    "geometric_mean_rate": Measure("Geo. mean rate", "bit/s", more_is_better=True),
    "fifth_percentile_rate": Measure("5% rate", "bit/s", more_is_better=True),
    "total_rate": Measure("Total rate", "bit/s", more_is_better=True),
}


@dataclass(frozen=True, kw_only=True)
class ObjectiveTask(Task[EpisodesT]):
    """A problem whose users each get one station. docs/environment.md explains the settings."""

    measures: ClassVar[Mapping[str, Measure]] = {
        "makespan": Measure("Makespan", "s"),
        "mean_wait": Measure("Wait", "s"),
        "fairness": Measure("Fairness", more_is_better=True),
        **RATES,
    }

    reward: str = "log"
    csi_error_db: float = 0.0
    objective: str = DEFAULT_OBJECTIVE

    def __post_init__(self) -> None:
        one_of("reward", self.reward, REWARDS)
        objective_named(self.objective)
        real_number("csi_error_db", self.csi_error_db, 0, 30)
        if isinstance(self.source, Network):
            self.prepare(NetworkBatch.of([self.source]), np.random.default_rng(0))  # fail early

    def arguments(self) -> dict[str, Any]:
        arguments = super().arguments()
        if self.objective == DEFAULT_OBJECTIVE:  # so that stored sweep cells keep their digest
            del arguments["objective"]
        return arguments

    def prepare(self, networks: NetworkBatch, rng: np.random.Generator) -> Networks:
        """Return the networks that are played in place of these, true and as reported."""
        return networks, networks.as_reported(self.csi_error_db, rng)


@dataclass(frozen=True, kw_only=True)
class TurnSettings(ObjectiveTask[EpisodesT]):
    """The settings by which a `TurnSimulator` gives one user a station at each step.

    Attributes:
        online: Whether the users whose turns are still to come are hidden.
    """

    model_settings = ("order", "reward", "observation", "objective")
    online: ClassVar[bool] = False

    order: str = DEFAULT_ORDER
    observation: str = "stations"

    def __post_init__(self) -> None:
        if self.order == DEFAULT_ORDER:
            set_fields(self, order="given" if self.online else "longest")
        one_of("order", self.order, ORDERS)
        one_of("observation", self.observation, ("stations", "full"))
        super().__post_init__()
