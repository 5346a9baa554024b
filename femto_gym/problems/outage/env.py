"""FemtoAssocOutage-v0: its task, and its single and batched env."""

from dataclasses import dataclass

import numpy as np

from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import InputError
from femto_gym.generation.sampling import draw_scene, networks_of
from femto_gym.problems.offline.env import FemtoAssocEnv, FemtoAssocVectorEnv
from femto_gym.problems.offline.objective_task import Networks
from femto_gym.problems.offline.task import OfflineTask
from femto_gym.problems.outage.failure import running_by_power, running_by_time, with_outage
from femto_gym.scenario import Scenario

_MAX_REDRAWS = 1000


@dataclass(frozen=True, kw_only=True)
class OutageTask(OfflineTask):
    """The users of a femtocell that has gone dark. docs/outage.md explains the problem."""

    name = "outage"
    env_id = "FemtoAssocOutage-v0"

    def __post_init__(self) -> None:
        if self.source.n_stations < 2:
            raise InputError(f"n_stations must be at least 2 in {self.env_id}")
        super().__post_init__()

    def prepare(self, networks: NetworkBatch, rng: np.random.Generator) -> Networks:
        """Switch off a femtocell, unless staying users show that an outage has happened."""
        if networks.staying is None:
            running = running_by_time(networks)
            if running.n_unusable:
                raise InputError("no femtocell of this network has users that could be reassigned")
            networks.powers_for("an outage")  # refuses times that do not follow from them
            networks = with_outage(networks, running, rng)
        return super().prepare(networks, rng)

    def _sample(self, scenario: Scenario, rng: np.random.Generator, count: int) -> NetworkBatch:
        """Draw networks in which some femtocell has failed."""

        def draw(count: int) -> NetworkBatch:
            return networks_of(scenario, *draw_scene(scenario, rng, count), timed=False)

        networks, drawn, fruitless = draw(count), count, 0
        while missing := (running := running_by_power(networks)).n_unusable:
            fruitless = fruitless + drawn if missing == drawn else 0
            if fruitless > _MAX_REDRAWS:
                raise InputError("no femtocell of this scenario has users that could be reassigned")
            usable = networks.take(np.flatnonzero(running.candidates.any(axis=1)))
            networks, drawn = usable.joined(draw(missing)), missing
        return with_outage(networks, running, rng)


class FemtoAssocOutageEnv(FemtoAssocEnv):
    """A femtocell goes dark, and its users must be reassigned while the others stay."""

    task_type = OutageTask


class FemtoAssocOutageVectorEnv(FemtoAssocVectorEnv):
    """A batch of `FemtoAssocOutageEnv`s, as `gym.make_vec` makes it."""

    task_type = OutageTask
