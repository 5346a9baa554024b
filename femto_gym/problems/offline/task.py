"""The settings, episodes and measures of the paper's problem."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from femto_gym.arrays import Floats
from femto_gym.association.batch import NetworkBatch
from femto_gym.association.order import ORDERS
from femto_gym.association.turns import REWARDS
from femto_gym.checks import one_of, real_number
from femto_gym.core.simulator import Simulator
from femto_gym.core.sources import as_network
from femto_gym.core.task import Measure, Played, Task
from femto_gym.generation.sampling import draw_networks
from femto_gym.network import Network
from femto_gym.objectives import DEFAULT_OBJECTIVE, OBJECTIVES, objective_named
from femto_gym.problems.offline import features, observations
from femto_gym.problems.offline.simulator import Networks, TurnSimulator
from femto_gym.problems.offline.team import Users
from femto_gym.scenario import Scenario
from femto_gym.support.fields import set_fields

DEFAULT_ORDER = "default"  # longest, or given where users arrive
RATES = {
    "geometric_mean_rate": Measure("Geo. mean rate", "bit/s", more_is_better=True),
    "fifth_percentile_rate": Measure("5% rate", "bit/s", more_is_better=True),
    "total_rate": Measure("Total rate", "bit/s", more_is_better=True),
}


@dataclass(frozen=True, kw_only=True)
class OfflineTask(Task):
    """docs/environment.md explains the settings. Its episodes are `Networks`."""

    name, env_id, topic = "offline", "FemtoAssoc-v0", "users who stand still"
    measures: ClassVar[Mapping[str, Measure]] = {
        "makespan": Measure("Makespan", "s"),
        "mean_wait": Measure("Wait", "s"),
        "fairness": Measure("Fairness", more_is_better=True),
        **RATES,
    }
    reset_options = ("network",)
    model_settings = ("order", "reward", "observation", "objective")
    team: ClassVar[Any] = Users
    simulator_type: ClassVar[type[TurnSimulator]] = TurnSimulator  # which plays one network
    online: ClassVar[bool] = False  # whether later users are hidden
    no_search_reason: ClassVar[str] = ""

    order: str = DEFAULT_ORDER
    reward: str = "log"
    observation: str = "stations"
    csi_error_db: float = 0.0
    objective: str = DEFAULT_OBJECTIVE

    def __post_init__(self) -> None:
        if self.order == DEFAULT_ORDER:
            set_fields(self, order="given" if self.online else "longest")
        one_of("order", self.order, ORDERS)
        one_of("reward", self.reward, REWARDS)
        one_of("observation", self.observation, ("stations", "full"))
        objective_named(self.objective)
        real_number("csi_error_db", self.csi_error_db, 0, 30)
        if isinstance(self.source, Network):
            self.prepare(NetworkBatch.of([self.source]), np.random.default_rng(0))  # fail early

    def arguments(self) -> dict[str, Any]:
        arguments = super().arguments()
        if self.objective == DEFAULT_OBJECTIVE:  # so that stored sweep cells keep their digest
            del arguments["objective"]
        return arguments

    @property
    def feature_names(self) -> tuple[str, ...]:
        return features.NAMES[: features.N_FEATURES + OBJECTIVES[self.objective].n_features]

    def spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        n_stations, n_users = self.source.n_stations, self.n_users
        if self.observation == "stations":
            size = n_stations * len(self.feature_names)
            return spaces.Discrete(n_stations), spaces.Box(-features.LIMIT, features.LIMIT, (size,))
        parts = self.simulator_type.full_spaces(n_stations, n_users)
        if OBJECTIVES[self.objective].n_features:
            parts |= observations.crowding_spaces(n_stations)
        return spaces.Discrete(n_stations), spaces.Dict(list(parts.items()))

    def is_unscaled(self, seen: Any) -> bool:
        return observations.is_unscaled(seen, len(self.feature_names))

    def simulator(self, n_rows: int) -> Simulator:
        return self.simulator_type(self, n_rows, self.source.n_stations, self.source.n_users)

    def simulator_on(self, networks: Networks, rng: np.random.Generator) -> TurnSimulator:
        """A row for each of these networks, whatever their size, ready for its first step."""
        simulator = self.simulator_type(self, *networks[0].service_times.shape)
        simulator.start(np.arange(len(networks[0])), networks, rng)
        return simulator

    def draw(self, rng: np.random.Generator, count: int) -> Any:
        if isinstance(self.source, Scenario):
            return self.prepare(self._sample(self.source, rng, count), rng)
        copies = NetworkBatch.of([self.source]).take(np.zeros(count, dtype=np.int64))
        return self.prepare(copies, rng)

    def episodes_from_options(
        self, options: Sequence[Mapping[str, Any]], rng: np.random.Generator, any_users: bool
    ) -> Any:
        networks = [as_network(each["network"]) for each in options]
        for network in networks:
            self.check_fits(network, any_users)
        return self.prepare(NetworkBatch.of(networks), rng)

    def prepare(self, networks: NetworkBatch, rng: np.random.Generator) -> Networks:
        """The episodes that are played on these networks."""
        return networks, networks.as_reported(self.csi_error_db, rng)

    def loss(self, values: Floats) -> Floats:
        return OBJECTIVES[self.objective].loss(values)

    def play_groups(
        self, play: Callable[[Simulator], Played], rng: np.random.Generator, count: int, size: int
    ) -> Iterator[tuple[Played, Floats]]:
        simulator = self.simulator_on(self.draw(rng, count), rng)
        simulator.branch(np.arange(count).repeat(size))
        yield play(simulator), simulator.log_loss()

    def _sample(self, scenario: Scenario, rng: np.random.Generator, count: int) -> NetworkBatch:
        return draw_networks(scenario, rng, count)
