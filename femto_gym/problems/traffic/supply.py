"""Where an episode's networks and files come from: the user, a function, or random draws."""

import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.arrivals import Arrivals
from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import InputError
from femto_gym.generation.sampling import draw_networks
from femto_gym.network import Network
from femto_gym.problems.traffic import load
from femto_gym.problems.traffic.demand import Demand, Presence, draw_changing, draw_steady
from femto_gym.problems.traffic.episodes import Traffic
from femto_gym.problems.traffic.mobility import Mobility, Roster, homes_in, too_many_frames
from femto_gym.problems.traffic.rates import Rate
from femto_gym.scenario import Scenario
from femto_gym.support.functions import as_function

GivenArrivals = Arrivals | Callable[[Network, np.random.Generator], Arrivals] | str
"""Files, or a function that makes an episode's files on a network, or its "module:name"."""


class EpisodeNetworks(NamedTuple):
    """The networks of some episodes that have no files yet."""

    batch: NetworkBatch
    given: Sequence[Network] = ()  # the same networks, if they are the user's own
    mobility: Sequence[Mobility] = ()

    @property
    def roster(self) -> Roster | None:
        return self.mobility[0].roster if self.mobility else None


def draw_networks_for(
    source: Scenario | Network, roster: Roster | None, rng: np.random.Generator, count: int
) -> EpisodeNetworks:
    """Draw the networks of `count` episodes. `roster` is None where the users stand still."""
    if isinstance(source, Network):  # a trace's is its fullest frame
        copies = NetworkBatch.of([source]).take(np.zeros(count, dtype=np.int64))
        mobility = [] if roster is None else [Mobility(roster, 0)] * count
        return EpisodeNetworks(copies, [source] * count, mobility)
    if roster is None:
        return EpisodeNetworks(draw_networks(source, rng, count))
    mobility = [Mobility(roster, seed) for seed in rng.integers(2**63, size=count).tolist()]
    batch = reduce(NetworkBatch.joined, (each.fullest_network() for each in mobility))
    return EpisodeNetworks(batch, mobility=mobility)


def with_random_files(
    demand: Demand, rate: Rate, networks: EpisodeNetworks, rng: np.random.Generator
) -> Traffic:
    batch, roster = networks.batch, networks.roster
    n_users = batch.service_times.shape[2]
    files_per_s = _files_per_s(demand, rate, networks)
    if demand.duration_s is None and not demand.surges and not (roster and roster.has_absent):
        drawn = draw_steady(demand, rng, files_per_s, n_users)
        counts = np.full(len(batch), demand.n_files)
        return Traffic(batch, *drawn, counts, tuple(networks.mobility))
    files = [
        draw_changing(demand, rng, each, n_users, partial(_presences, demand, networks, index))
        for index, each in enumerate(files_per_s.tolist())
    ]
    return Traffic.stacked(batch, files, networks.mobility)


def _files_per_s(demand: Demand, rate: Rate, networks: EpisodeNetworks) -> Floats:
    if demand.load is None:
        return np.full(len(networks.batch), demand.files_per_s)
    if networks.given:
        by_network = {id(network): network for network in networks.given}
        solved = {
            key: load.round_seconds_of(network, rate, demand.file_bits)
            for key, network in by_network.items()
        }
        seconds = np.array([solved[id(network)] for network in networks.given])
    else:
        seconds = load.round_seconds(networks.batch, rate, demand.file_bits)
    return np.asarray(demand.load * networks.batch.service_times.shape[2] / seconds)


def _presences(demand: Demand, networks: EpisodeNetworks, index: int) -> Iterable[Presence]:
    roster = networks.roster
    if roster and (demand.surges or roster.has_absent):
        return networks.mobility[index].presences(with_homes=bool(demand.surges))
    _, n_stations, n_users = networks.batch.service_times.shape
    homes = homes_in(networks.batch, index)
    return [Presence(math.inf, np.arange(n_users), homes, n_stations)]


def with_given_files(
    demand: Demand,
    networks: EpisodeNetworks,
    given: Sequence[GivenArrivals],
    rng: np.random.Generator,
) -> Traffic:
    batch, roster = networks.batch, networks.roster
    files = []
    for index, each in enumerate(given):
        if isinstance(each, Arrivals):
            arrivals = each
        else:
            network = networks.given[index] if networks.given else batch.network(index)
            arrivals = _from_function(each, network, roster, rng)
        if roster is not None:
            arrivals = arrivals.for_users(roster.n_users, roster.names)
        else:
            names = networks.given[index].user_names if networks.given else batch.user_names
            arrivals = arrivals.for_users(batch.service_times.shape[2], names)
        files.append(played_part(arrivals, demand, roster))
    return Traffic.stacked(batch, files, networks.mobility)


def _from_function(
    given: object, network: Network, roster: Roster | None, rng: np.random.Generator
) -> Arrivals:
    function = as_function("arrivals", given)
    arrivals = function(network, rng)
    if not isinstance(arrivals, Arrivals):
        raise InputError(
            "a function given as arrivals must return an Arrivals(times_s, users, bits), and "
            f"{getattr(function, '__name__', function)} returned {type(arrivals).__name__}"
        )
    if roster is None:
        return arrivals
    # The function knows only the users of the frame that it was given.
    own = arrivals.for_network(network)
    return Arrivals(own.times_s, roster.users(roster.fullest)[own.users], own.bits)


def played_part(arrivals: Arrivals, demand: Demand, roster: Roster | None) -> Arrivals:
    """Return those of some given files that arrive within `duration_s`, for users who are there."""
    if demand.duration_s is not None:
        early = arrivals.times_s < demand.duration_s
        if not early.any():
            raise InputError(
                f"the first of the given arrivals is at {arrivals.times_s[0]:g} s, past the "
                f"episode's end at duration_s={demand.duration_s:g}"
            )
        arrivals = _selected(arrivals, early)
    if roster is not None:
        present = roster.are_present(arrivals.times_s, arrivals.users)
        if not present.any():
            raise InputError("none of the given arrivals is for a user who is present at its time")
        if not present.all():
            warnings.warn(
                "some of the given arrivals are for users who are absent at their time, and are "
                "left out",
                stacklevel=1,
            )
        arrivals = _selected(arrivals, present)
    return arrivals


def check_span(last_s: float, demand: Demand, roster: Roster | None) -> None:
    """Check an episode's last arrival against the warm-up, and against the frames."""
    if last_s < demand.warm_up_s:
        raise InputError(
            f"warm_up_s={demand.warm_up_s:g} is past the episode's end, as its last file arrives "
            f"at {last_s:g} s; give more files, or duration_s"
        )
    if roster is None or last_s <= roster.recorded_s:
        return
    if not roster.is_recorded:
        raise too_many_frames(last_s, roster.movement.motion.frame_s)
    warnings.warn(
        f"files arrive after the given frames end at {roster.recorded_s:g} s, and the users then "
        "stand still; set duration_s to stop sooner",
        stacklevel=1,
    )


def _selected(arrivals: Arrivals, kept: Bools) -> Arrivals:
    if kept.all():
        return arrivals
    return Arrivals(arrivals.times_s[kept], arrivals.users[kept], arrivals.bits[kept])
