"""Which stations may go dark, and what is left of a network when one does."""

from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.association.batch import NetworkBatch
from femto_gym.support.jit import in_place

_TIE_DB = 1e-6  # between powers that are closer, rounding may decide which link is faster


class Running(NamedTuple):
    """Some networks before their outage, when every user is on its fastest link."""

    fastest: Ints  # (networks, users)
    candidates: Bools  # (networks, stations): those that may go dark
    n_unusable: int  # the networks that have none
    lead: float  # the least by which a user's fastest link is ahead of its second


def running_by_time(networks: NetworkBatch) -> Running:
    """Return the networks' state before an outage, from their service times."""
    return _running(networks.service_times, networks.is_macro)


def running_by_power(networks: NetworkBatch) -> Running:
    """Return the state before an outage from powers alone, as the strongest link is the fastest."""
    assert networks.received_dbm is not None
    running = _running(networks.service_times - networks.received_dbm, networks.is_macro)
    if running.lead > _TIE_DB:
        return running
    return _running(networks.times_at(networks.received_dbm), networks.is_macro)


def with_outage(networks: NetworkBatch, running: Running, rng: np.random.Generator) -> NetworkBatch:
    """Switch off one of each network's candidates. Users of other stations keep their one link."""
    assert networks.received_dbm is not None
    fastest, candidates = running.fastest, running.candidates
    dark = np.where(candidates, rng.random(candidates.shape), -1.0).argmax(axis=1)
    received_dbm = networks.received_dbm.copy()
    staying, kept = np.empty(fastest.shape, bool), np.empty(received_dbm.shape, bool)
    _switch_off(dark, fastest, received_dbm, staying, kept)
    times = networks.times_at(received_dbm, kept)
    return networks.replace(service_times=times, received_dbm=received_dbm, staying=staying)


def _running(costs: Floats, is_macro: Bools) -> Running:
    """Put users on their cheapest links of (networks, stations, users). A missing one costs inf."""
    fastest, candidates = np.empty(costs.shape[::2], np.int64), np.zeros(is_macro.shape, bool)
    lead = np.empty(fastest.shape)
    _find_fastest(costs, fastest, lead)
    n_unusable = _find_candidates(fastest, lead, is_macro, candidates)
    return Running(fastest, candidates, n_unusable, lead.min())


@in_place
def _find_fastest(costs: Floats, fastest: Ints, lead: Floats) -> None:
    """Fill in each user's cheapest station, and by how much the next one costs more."""
    for network in range(len(costs)):
        for user in range(costs.shape[2]):
            home, best, second = 0, np.inf, np.inf
            for station in range(costs.shape[1]):
                cost = costs[network, station, user]
                home = station if cost < best else home
                best, second = min(best, cost), min(second, max(best, cost))
            fastest[network, user], lead[network, user] = home, second - best


@in_place
def _find_candidates(fastest: Ints, lead: Floats, is_macro: Bools, candidates: Bools) -> int:
    """Flag the femtocells that are someone's fastest link and nobody's only one.

    In a network without femtocells, any macro can be one. Returns how many networks have none.
    """
    n_unusable = 0
    for network in range(len(fastest)):
        may_fail, macro = candidates[network], is_macro[network]
        for station in fastest[network]:
            may_fail[station] = True
        for user, station in enumerate(fastest[network]):
            if lead[network, user] == np.inf:
                may_fail[station] = False
        only_macros = macro.all()
        for station in range(len(macro)):
            may_fail[station] &= only_macros or not macro[station]
        n_unusable += not may_fail.any()
    return n_unusable


@in_place
def _switch_off(
    dark: Ints, fastest: Ints, received_dbm: Floats, staying: Bools, kept: Bools
) -> None:
    """Silence each network's `dark` station, and flag who stays and which links are kept."""
    for network, off in enumerate(dark):
        homes = fastest[network]
        for user in range(len(homes)):
            received_dbm[network, off, user] = -np.inf
            staying[network, user] = homes[user] != off
        for station in range(kept.shape[1]):
            for user in range(len(homes)):
                kept[network, station, user] = (homes[user] == station) | (homes[user] == off)
