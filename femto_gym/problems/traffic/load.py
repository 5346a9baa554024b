"""What the setting `load` means: a share of the files that a network could carry."""

import warnings
from weakref import WeakKeyDictionary

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import InputError
from femto_gym.network import Network
from femto_gym.problems.traffic import rates
from femto_gym.problems.traffic.capacity import lp_bounds

_SLOW_LP = 5e9  # stations times links, at which the LP takes about half a minute
_SOLVED: WeakKeyDictionary[Network, dict[tuple[rates.Rate, float], float]] = WeakKeyDictionary()


def round_seconds(networks: NetworkBatch, rate: rates.Rate, file_bits: float) -> Floats:
    """Return the least time in which each network sends every user a file, with all stations on.

    It is the LP bound, so a file may be split among stations. A user who has no rate at all
    beside the other stations, as under `rate="lte"`, takes no time.
    """
    assert networks.band is not None
    assert networks.received_dbm is not None
    _, n_stations, n_users = networks.service_times.shape
    if n_stations**2 * n_users > _SLOW_LP:
        warnings.warn(
            f"load needs an LP for each new network, which can take minutes with {n_stations:,} "
            f"stations and {n_users:,} users; give files_per_s to do without it",
            stacklevel=1,
        )
    all_on = rates.link_rates(networks, networks.band.sinr(networks.received_dbm), rate)
    with np.errstate(divide="ignore", over="ignore"):
        times = file_bits / all_on
    covered = all_on.max(axis=1) > 0
    if covered.all():
        return lp_bounds(times)
    if not covered.any(axis=1).all():
        raise InputError(
            f"no user has a rate above 0 under rate={rate!r} when all stations send, so load has "
            "no meaning on this network; give files_per_s"
        )
    each = zip(times, covered, strict=True)
    return np.concatenate([lp_bounds(one[None, :, users]) for one, users in each])


def round_seconds_of(network: Network, rate: rates.Rate, file_bits: float) -> float:
    """Return `round_seconds` for a given network, whose LP is solved only the first time."""
    solved = _SOLVED.setdefault(network, {})
    if (rate, file_bits) not in solved:
        solved[rate, file_bits] = round_seconds(NetworkBatch.of([network]), rate, file_bits).item()
    return solved[rate, file_bits]
