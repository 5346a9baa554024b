"""The settings, episodes and measures of arriving files."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from gymnasium import spaces

from femto_gym.arrays import Floats
from femto_gym.arrivals import MAX_BITS, MAX_FILES, Arrivals
from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import InputError, one_of, positive_number, real_number, whole_number
from femto_gym.core.sources import as_arrivals, as_network
from femto_gym.core.task import Measure, Task, check_fits
from femto_gym.core.training import Training
from femto_gym.generation.sampling import draw_networks
from femto_gym.network import LONGEST_TIME, Network
from femto_gym.problems.offline.features import LIMIT
from femto_gym.problems.offline.observations import is_unscaled
from femto_gym.problems.traffic import features, rates
from femto_gym.problems.traffic.capacity import lp_bounds
from femto_gym.problems.traffic.simulator import Traffic, TrafficSimulator
from femto_gym.scenario import Scenario
from femto_gym.support.fields import set_fields

DEFAULT_LOAD = 0.8
_OF_DRAWN_FILES = ("load", "files_per_s", "n_files", "file_bits")
_MOST_FILES_AT_ONCE = 20_000_000  # in a batch, where each takes about 100 bytes


@dataclass(frozen=True, kw_only=True)
class TrafficTask(Task[Traffic]):
    """docs/traffic.md explains the settings. Its episodes are `Traffic`."""

    name, env_id, topic = "traffic", "FemtoAssocTraffic-v0", "arriving files"
    measures: ClassVar[Mapping[str, Measure]] = {
        "mean_delay": Measure("Delay", "s"),
        "p95_delay": Measure("95% delay", "s"),
        "mean_throughput": Measure("Throughput", "bit/s", more_is_better=True),
        "p5_throughput": Measure("5% throughput", "bit/s", more_is_better=True),
        "dropped": Measure("Dropped", "%"),
    }
    reset_options = ("network", "arrivals")
    action_settings = ("candidate_db",)

    load: float | None = None
    files_per_s: float | None = None
    n_files: int = 400
    file_bits: float = 4e6
    rate: str = "attenuated"
    interference: str = "load"
    candidate_db: float = 20.0
    drop_s: float = 8.0
    arrivals: Arrivals | None = None

    def __post_init__(self) -> None:
        if self.load is not None and self.files_per_s is not None:
            raise InputError("give load or files_per_s, not both")
        if self.files_per_s is None:
            load = DEFAULT_LOAD if self.load is None else self.load
            set_fields(self, load=real_number("load", load, 1e-4, 1e6))
        else:
            set_fields(self, files_per_s=real_number("files_per_s", self.files_per_s, 1e-4, 1e12))
        one_of("rate", self.rate, rates.RATES)
        one_of("interference", self.interference, ("load", "full"))
        set_fields(
            self,
            n_files=whole_number("n_files", self.n_files, 1, MAX_FILES),
            file_bits=real_number("file_bits", self.file_bits, 1, MAX_BITS),
            # These two may be infinite, which JSON could not hold.
            candidate_db=min(real_number("candidate_db", self.candidate_db, 0), 1e3),
            drop_s=min(positive_number("drop_s", self.drop_s), LONGEST_TIME),
        )
        if isinstance(self.source, Network):
            _check_network(self.source)
        else:
            for name in ("packet_bits", "packet_spread"):
                if getattr(self.source, name) != getattr(Scenario, name):
                    raise InputError(f"{name} has no effect on arriving files; set file_bits")
        if self.arrivals is not None:
            set_fields(self, arrivals=_for_users(self.arrivals, self.source.n_users))

    @classmethod
    def _built(cls, own: dict[str, Any], rest: dict[str, Any]) -> Self:
        for name in _OF_DRAWN_FILES if own.get("arrivals") is not None else ():
            if own.get(name) is not None:
                raise InputError(f"{name} cannot be set beside given arrivals")
        return super()._built(own, rest)

    @classmethod
    def settings_kept_with(cls, new: Mapping[str, Any]) -> tuple[str, ...]:
        amounts = ("load", "files_per_s")
        gone = _OF_DRAWN_FILES if "arrivals" in new else amounts * bool(new.keys() & amounts)
        return tuple(name for name in cls.own_settings() if name not in gone)

    def arguments(self) -> dict[str, Any]:
        """Without the settings that given arrivals leave nothing to do."""
        idle = _OF_DRAWN_FILES if self.arrivals else ()
        return {name: value for name, value in super().arguments().items() if name not in idle}

    @property
    def feature_names(self) -> tuple[str, ...]:
        return features.NAMES

    def spaces(self) -> tuple[spaces.Space[Any], spaces.Space[Any]]:
        size = self.source.n_stations * len(features.NAMES)
        return spaces.Discrete(self.source.n_stations), spaces.Box(-LIMIT, LIMIT, (size,))

    def is_unscaled(self, observations: object) -> bool:
        return is_unscaled(observations, len(features.NAMES))

    @property
    def n_steps(self) -> int:
        return len(self.arrivals) if self.arrivals else self.n_files

    @property
    def training(self) -> Training:
        return Training(
            steps=4_000_000,
            width=32,
            depth=1,
            discount=0.97,
            horizon=2.0 * self.source.n_stations,  # more stations take more files in the same time
            n_rounds=-(-self.n_steps // self.source.n_users),
        )

    def simulator(self, n_rows: int) -> TrafficSimulator:
        if n_rows * self.n_steps > _MOST_FILES_AT_ONCE:
            raise InputError(
                f"{n_rows:,} episodes with n_files={self.n_steps:,} are past the limit of "
                f"{_MOST_FILES_AT_ONCE:,} files at once"
            )
        return TrafficSimulator(self, n_rows)

    def draw(self, rng: np.random.Generator, count: int) -> Traffic:
        if isinstance(self.source, Scenario):
            networks = draw_networks(self.source, rng, count)
        else:
            networks = NetworkBatch.of([self.source]).take(np.zeros(count, dtype=np.int64))
        return self._with_files(networks, [self.arrivals] * count, rng)

    def episodes_from_options(
        self, options: Sequence[Mapping[str, Any]], rng: np.random.Generator, any_users: bool
    ) -> Traffic:
        if "network" in options[0]:
            each = [as_network(option["network"]) for option in options]
            for network in each:
                check_fits(self, network, any_users)
                _check_network(network)
            networks = NetworkBatch.of(each)
        else:
            networks = self.draw(rng, len(options)).networks
        files = [option.get("arrivals", self.arrivals) for option in options]
        if "arrivals" in options[0] or self.arrivals:
            files = [_for_users(each, networks.service_times.shape[2]) for each in files]
        return self._with_files(networks, files, rng)

    def _with_files(
        self, networks: NetworkBatch, given: Sequence[Any], rng: np.random.Generator
    ) -> Traffic:
        if given[0] is not None:
            counts = np.array([len(each) for each in given])
            times_s, users, bits = (
                np.array([np.resize(getattr(each, name), counts.max()) for each in given])
                for name in ("times_s", "users", "bits")
            )
            return Traffic(networks, times_s, users, bits, counts)
        shape, n_users = (len(networks), self.n_files), networks.service_times.shape[2]
        # File by file, so that a longer episode begins as a shorter one does.
        draws = rng.random((*shape, 2))
        gaps_s = -np.log1p(-draws[..., 0]) / self.files_per_s_on(networks)[:, None]
        users, bits = (n_users * draws[..., 1]).astype(np.int64), np.full(shape, self.file_bits)
        return Traffic(networks, gaps_s.cumsum(axis=1), users, bits, np.full(*shape))

    def files_per_s_on(self, networks: NetworkBatch) -> Floats:
        """The rate of arrivals on each."""
        if self.load is None:
            return np.full(len(networks), self.files_per_s)
        assert networks.band is not None
        assert networks.received_dbm is not None
        all_on = rates.link_rates(networks, networks.band.sinr(networks.received_dbm), self.rate)
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(self.load * all_on.shape[2] / lp_bounds(self.file_bits / all_on))


def _for_users(given: object, n_users: int) -> Arrivals:
    arrivals = as_arrivals(given)
    if arrivals.users[file := arrivals.users.argmax()] >= n_users:
        raise InputError(
            f"file {file} of the arrivals is for user {arrivals.users[file]}, and the network's "
            f"users are 0 to {n_users - 1}"
        )
    return arrivals


def _check_network(network: Network) -> None:
    if network.received_dbm is None:
        raise InputError(
            "the traffic env needs received powers, and this network has service times alone"
        )
    if network.handover_s:
        raise InputError("the network holds a handover_s, and arriving files make no handovers")
    batch = NetworkBatch.of([network])
    if not (heard := (network.allowed & (rates.snr(batch)[0] > 0)).any(axis=0)).all():
        name = network.user_name(int(heard.argmin()))
        raise InputError(f"user {name} receives no power from any station that may serve it")
    try:
        batch.powers_for("the traffic env")
    except InputError:
        warnings.warn(
            "this network's service times are not Shannon's for its powers. The traffic env takes "
            "only the allowed links from them: rates follow from the powers and the setting rate",
            stacklevel=1,
        )
