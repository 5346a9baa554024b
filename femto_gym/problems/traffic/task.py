"""The settings, episodes and measures of arriving files."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from femto_gym.arrivals import Arrivals
from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import InputError, one_of, positive_number, real_number
from femto_gym.core.movement import Movement
from femto_gym.core.simulator import Simulator
from femto_gym.core.sources import as_arrivals, as_network
from femto_gym.core.task import Measure, Spaces, Task, check_fits
from femto_gym.core.training import ShortlistHints, Training
from femto_gym.network import LONGEST_TIME, Network
from femto_gym.problems.offline.observations import is_unscaled
from femto_gym.problems.traffic import graph, rates, supply
from femto_gym.problems.traffic.demand import Demand
from femto_gym.problems.traffic.episodes import Traffic
from femto_gym.problems.traffic.mobility import Roster
from femto_gym.problems.traffic.queues import Queues, check_files_at_once
from femto_gym.problems.traffic.simulator import FEATURE_NAMES, Reward, TrafficSimulator
from femto_gym.scenario import Scenario
from femto_gym.support.fields import set_fields
from femto_gym.support.functions import as_function, names_a_function

_OF_DRAWN_FILES = (
    *("load", "files_per_s", "n_files", "file_bits"),
    *("profile", "surges", "surge_s", "file_spread"),
)
# `arguments` leaves out their defaults, so that stored runs and sweep cells keep their keys.
_STORED_ONLY_IF_SET = ("warm_up_s", "surges", "surge_s", "file_spread", "idle_power", "observation")
_ALTERNATIVES = (("load", "files_per_s"), ("n_files", "duration_s"))


@dataclass(frozen=True, kw_only=True)
class TrafficTask(Demand, Task[Traffic]):
    """The settings of the traffic env, which docs/traffic.md and docs/demand.md explain.

    A problem on the same queues derives from this class, and so takes the same settings and draws
    the same episodes. It overrides `simulator` with one that plays on `queues(n_rows)`.
    """

    name = "traffic"
    env_id = "FemtoAssocTraffic-v0"
    topic = "arriving files"
    measures: ClassVar[Mapping[str, Measure]] = {
        "mean_delay": Measure("Delay", "s"),
        "p95_delay": Measure("95% delay", "s"),
        "mean_throughput": Measure("Throughput", "bit/s", more_is_better=True),
        "p5_throughput": Measure("5% throughput", "bit/s", more_is_better=True),
        "dropped": Measure("Dropped", "%"),
    }
    sources = ("scenario", "network", "trace")
    reset_options = ("network", "arrivals")
    model_settings = ("observation",)
    action_settings = ("candidate_db",)

    rate: rates.Rate = "attenuated"
    interference: str = "load"
    candidate_db: float = 20.0
    drop_s: float = 8.0
    arrivals: supply.GivenArrivals | None = None
    idle_power: float = 0.0
    observation: str = "stations"
    reward: Reward | str | None = None
    movement: Movement = Movement.optional()

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("interference", self.interference, ("load", "full"))
        one_of("observation", self.observation, FEATURE_NAMES)
        set_fields(
            self,
            rate=rates.checked_rate(self.rate),
            idle_power=real_number("idle_power", self.idle_power, 0, 1),
            # These two may be infinite, which JSON could not hold.
            candidate_db=min(real_number("candidate_db", self.candidate_db, 0), 1e3),
            drop_s=min(positive_number("drop_s", self.drop_s), LONGEST_TIME),
        )
        _check_source(self.source, self.movement)
        if self.reward is not None:
            as_function("reward", self.reward)
        roster = self._roster
        if self.duration_s is not None and roster is not None:
            roster.check_lasts(self.duration_s)
        if self.arrivals is not None:
            set_fields(self, arrivals=_checked_arrivals(self.arrivals))
            if isinstance(self.arrivals, Arrivals):  # fail before the first reset
                everyone = roster or Roster(self.movement, self.source)
                files = self.arrivals.for_users(everyone.n_users, everyone.names)
                supply.check_span(supply.played_part(files, self, roster).times_s[-1], self, roster)
        elif self.files_per_s is not None:
            self.check_size(self.files_per_s)

    @classmethod
    def _built(cls, own: dict[str, Any], rest: dict[str, Any]) -> Self:
        """Refuse settings that would have no effect, which shows only in those that are given."""
        given = {name for name, value in own.items() if value is not None}
        if "arrivals" in given and (clashes := [n for n in _OF_DRAWN_FILES if n in given]):
            raise InputError(f"{clashes[0]} cannot be set beside given arrivals")
        if {"n_files", "duration_s"} <= given:
            raise InputError("give n_files or duration_s, not both")
        if "surge_s" in given and "surges" not in given:
            raise InputError("surge_s has no effect without surges")
        if own.get("interference") == "full" and own.get("idle_power", 1) != 1:
            raise InputError(
                f'interference="full" is idle_power=1, not {own["idle_power"]!r}; give one of them'
            )
        trace = rest.get("trace")
        if not given & {"speed_mps", "paths"} and trace is None:
            if unused := sorted(given & {"frame_s", "decorrelation_m"}):
                raise InputError(f"{unused[0]} has no effect without speed_mps, paths or a trace")
        elif not given & {"speed_mps", "n_files", "duration_s", "arrivals"}:
            # Files then arrive for as long as the given frames last.
            moving = {name: own[name] for name in given & {"frame_s", "paths"}}
            movement = cls.movement.with_settings(moving, trace)
            own["duration_s"] = movement.motion.n_frames * movement.motion.frame_s
            if trace is not None:
                rest["trace"] = movement.trace  # the user's may be an iterator
        return super()._built(own, rest)

    @classmethod
    def settings_kept_with(cls, new: Mapping[str, Any]) -> tuple[str, ...]:
        gone = set(_OF_DRAWN_FILES) if "arrivals" in new else set()
        for alternatives in _ALTERNATIVES:
            if new.keys() & alternatives:
                gone.update(alternatives)
        return tuple(name for name in super().settings_kept_with(new) if name not in gone)

    def arguments(self) -> dict[str, Any]:
        unused = {
            name for name in _STORED_ONLY_IF_SET if getattr(self, name) == getattr(type(self), name)
        }
        if self.arrivals is not None:
            unused.update(_OF_DRAWN_FILES)
        if self.duration_s is not None:
            unused.add("n_files")
        if not self.surges:
            unused.add("surge_s")
        return {name: value for name, value in super().arguments().items() if name not in unused}

    @property
    def feature_names(self) -> tuple[str, ...]:
        return FEATURE_NAMES[self.observation]

    @property
    def edge_feature_names(self) -> tuple[str, ...]:
        return graph.EDGE_NAMES if self.observation == "graph" else ()

    def spaces(self) -> Spaces:
        actions, rows = super().spaces()
        if not self.edge_feature_names:
            return actions, rows
        return actions, graph.graph_space(self.source.n_stations, self.feature_names)

    def is_unscaled(self, observations: object) -> bool:
        usual = FEATURE_NAMES["graph" if self.edge_feature_names else "stations"]
        if self.feature_names[: len(usual)] != usual:  # a derived problem's own tell nothing
            return True
        if self.edge_feature_names and isinstance(observations, Mapping):
            observations = observations.get("stations", ())
        return is_unscaled(observations, len(self.feature_names))

    @property
    def training(self) -> Training:
        return Training(
            steps=4_000_000,
            width=32,
            depth=1,
            discount=0.97,
            horizon=2.0 * self.source.n_stations,  # more stations take more files in the same time
            shortlist=ShortlistHints(
                ranked_by="power_below",
                mask="within_guard" if "within_guard" in self.feature_names else "allowed",
                # A real site's tier is often a guess, and the other two depend on `drop_s`.
                ignored=("macro", "lateness", "backlog"),
            ),
            n_rounds=math.ceil(self._usual_files / self.n_users),
        )

    def queues(self, n_rows: int) -> Queues:
        """Return empty queues with these settings, for `n_rows` episodes at a time."""
        if self.arrivals is None and self.duration_s is None:
            check_files_at_once(n_rows, self.n_files)
        return Queues(
            n_rows,
            self.source.n_stations,
            rate=self.rate,
            idle_power=1.0 if self.interference == "full" else self.idle_power,
            candidate_db=self.candidate_db,
            drop_s=self.drop_s,
            warm_up_s=self.warm_up_s,
        )

    @property
    def reward_function(self) -> Reward | None:
        """The function that the setting `reward` is or names, if it is set."""
        return None if self.reward is None else as_function("reward", self.reward)

    def simulator(self, n_rows: int) -> Simulator[Traffic]:
        return TrafficSimulator(self.queues(n_rows), self.observation, self.reward_function)

    def draw(self, rng: np.random.Generator, count: int) -> Traffic:
        networks = supply.draw_networks_for(self.source, self._roster, rng, count)
        return self._with_files(networks, [self.arrivals] * count, rng)

    def episodes_from_options(
        self, options: Sequence[Mapping[str, Any]], rng: np.random.Generator, any_users: bool
    ) -> Traffic:
        if "network" in options[0]:
            if self._roster is not None:
                raise InputError("the option network cannot be given to an env whose users move")
            given = [as_network(option["network"]) for option in options]
            for network in given:
                check_fits(self, network, any_users)
                _check_network(network)
            networks = supply.EpisodeNetworks(NetworkBatch.of(given), given=given)
        else:
            networks = supply.draw_networks_for(self.source, self._roster, rng, len(options))
            if self.arrivals is None:  # as `draw` would, so that later resets keep their episodes
                rng.random((len(options), self.n_files, 2))
        if "arrivals" not in options[0]:
            return self._with_files(networks, [self.arrivals] * len(options), rng)
        files = [_checked_arrivals(option["arrivals"]) for option in options]
        return self._with_files(networks, files, rng)

    def _with_files(
        self,
        networks: supply.EpisodeNetworks,
        arrivals: Sequence[supply.GivenArrivals | None],
        rng: np.random.Generator,
    ) -> Traffic:
        if given := [each for each in arrivals if each is not None]:
            traffic = supply.with_given_files(self, networks, given, rng)
        else:
            traffic = supply.with_random_files(self, self.rate, networks, rng)
        if self.warm_up_s or self._roster:
            for times_s, count in zip(traffic.times_s, traffic.counts, strict=True):
                supply.check_span(times_s[count - 1], self, self._roster)
        return traffic

    @cached_property
    def _roster(self) -> Roster | None:
        return None if self.movement.is_still else Roster(self.movement, self.source)

    @cached_property
    def _usual_files(self) -> int:
        """The number of files in an episode, or in a sample of one where that varies."""
        if self.arrivals is None and self.duration_s is None:
            return self.n_files
        return int(self.draw(np.random.default_rng(0), 1).counts[0])


def _checked_arrivals(arrivals: object) -> supply.GivenArrivals:
    """Return files as an `Arrivals`. A function stays as it is, and so does a function's name."""
    if isinstance(arrivals, str) and names_a_function(arrivals):
        as_function("arrivals", arrivals)
        return arrivals
    return arrivals if callable(arrivals) else as_arrivals(arrivals)


def _check_source(source: Scenario | Network, movement: Movement) -> None:
    if isinstance(source, Scenario):
        for name in ("packet_bits", "packet_spread"):
            if getattr(source, name) != getattr(Scenario, name):
                hint = "file_bits" if name == "packet_bits" else "file_bits and file_spread"
                raise InputError(f"{name} has no effect on arriving files; set {hint}")
        return
    for number, frame in enumerate(movement.trace or ()):
        if frame and (frame.received_dbm is None or frame.band != source.band):
            raise InputError(
                "the traffic env needs received powers in one band, which frame "
                f"{number} of the trace does not have"
            )
    _check_network(source)


def _check_network(network: Network) -> None:
    if network.received_dbm is None:
        raise InputError(
            "the traffic env needs received powers, and this network has service times alone"
        )
    if network.handover_s:
        raise InputError("the network holds a handover_s, and arriving files make no handovers")
    batch = NetworkBatch.of([network])
    heard = (network.allowed & (rates.snr(batch)[0] > 0)).any(axis=0)
    if not heard.all():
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
