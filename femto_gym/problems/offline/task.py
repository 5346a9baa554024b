"""The settings and episodes of the paper's problem, in which users take turns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from femto_gym.arrays import Floats
from femto_gym.association.batch import NetworkBatch
from femto_gym.core.simulator import EpisodesT, Simulator
from femto_gym.core.sources import as_network
from femto_gym.core.task import Spaces, check_fits
from femto_gym.core.training import Played, Training
from femto_gym.generation.sampling import draw_networks
from femto_gym.objectives import OBJECTIVES
from femto_gym.problems.offline import features
from femto_gym.problems.offline.objective_task import Networks, TurnSettings
from femto_gym.problems.offline.observations import crowding_spaces, is_unscaled
from femto_gym.problems.offline.simulator import TurnSimulator
from femto_gym.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class TurnTask(TurnSettings[EpisodesT]):
    """A problem in which a step gives one user a station.

    Attributes:
        simulator_type: The simulator that plays one network in each row.
    """

    simulator_type: ClassVar[type[TurnSimulator]] = TurnSimulator

    @property
    def feature_names(self) -> tuple[str, ...]:
        return features.NAMES[: features.N_FEATURES + OBJECTIVES[self.objective].n_features]

    def spaces(self) -> Spaces:
        if self.observation == "stations":
            return super().spaces()
        n_stations = self.source.n_stations
        parts = self.simulator_type.full_spaces(n_stations, self.n_users)
        if OBJECTIVES[self.objective].n_features:
            parts |= crowding_spaces(n_stations)
        return self.action_kind.space(n_stations), spaces.Dict(list(parts.items()))

    def is_unscaled(self, observations: object) -> bool:
        return is_unscaled(observations, len(self.feature_names))

    def simulator_on(self, networks: Networks, rng: np.random.Generator) -> TurnSimulator:
        """Return a started simulator with a row for each of these networks, of any size."""
        return self.simulator_type.started_on(self, networks, rng)


@dataclass(frozen=True, kw_only=True)
class OfflineTask(TurnTask[Networks]):
    """Users who stand still, and are all known. docs/environment.md explains the settings."""

    name = "offline"
    env_id = "FemtoAssoc-v0"
    topic = "users who stand still"
    reset_options = ("network",)

    @property
    def training(self) -> Training:
        loss = OBJECTIVES[self.objective].loss
        return Training(no_search_reason="", loss=loss, play_groups=self._play_groups)

    def simulator(self, n_rows: int) -> TurnSimulator:
        return TurnSimulator(self, n_rows, self.source.n_stations, self.source.n_users)

    def draw(self, rng: np.random.Generator, count: int) -> Networks:
        if isinstance(self.source, Scenario):
            return self.prepare(self._sample(self.source, rng, count), rng)
        copies = NetworkBatch.of([self.source]).take(np.zeros(count, dtype=np.int64))
        return self.prepare(copies, rng)

    def episodes_from_options(
        self, options: Sequence[Mapping[str, Any]], rng: np.random.Generator, any_users: bool
    ) -> Networks:
        networks = [as_network(each["network"]) for each in options]
        for network in networks:
            check_fits(self, network, any_users)
        return self.prepare(NetworkBatch.of(networks), rng)

    def _play_groups(
        self, play: Callable[[Simulator], Played], rng: np.random.Generator, count: int, size: int
    ) -> Iterator[tuple[Played, Floats]]:
        """Play groups whose rows branch from one network, which is then laid out only once."""
        simulator = self.simulator_on(self.draw(rng, count), rng)
        simulator.branch(np.arange(count).repeat(size))
        yield play(simulator), simulator.log_loss()

    def _sample(self, scenario: Scenario, rng: np.random.Generator, count: int) -> NetworkBatch:
        return draw_networks(scenario, rng, count)
