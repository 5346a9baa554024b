"""What is worked out for each station when a file arrives: its work, its rates and its harm.

The features and a `TrafficState` are both made of these estimates. The order of each sum is fixed,
as another would move the last bits of every seed's observations.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.problems.traffic.events import rate_at, strongest
from femto_gym.problems.traffic.records import Link, QueueArrays, Records, Row, Station
from femto_gym.support.jit import in_place, inlined

_FAINT = 0.05  # a part of a link's interference that is not worth a logarithm
_CRAWL = 1e-3  # the bit/s/Hz that stands for a rate of 0 where a feature must be finite
_LINKS_WITH_KEPT_LOSSES = 128


class Estimate:
    """The record of what is worked out for one station. `TrafficState` explains most fields."""

    work_s: float
    rate_now: float
    rate_all_on: float
    rate_expected: float
    harm: float
    harm_s: float
    expected_power: float  # the share of its power that it should send during the new file
    sending_s: float  # the time that the new file would take alone, at `rate_expected`
    cost_s: float  # the delay that the new file would add to all files, its own included
    home_share: float
    home_load: float
    home_s_all_on: float  # its time for each bit that the network is asked for, as its users' home
    home_s_alone: float  # the same without interference
    spill: float
    is_macro: int


class Losses(NamedTuple):
    """The share of its rate that each link loses while each station has a file.

    A share costs a logarithm, and in an overload it holds for many steps. So it is worked out when
    it is first needed, and kept until the link's rate is set anew.

    Attributes:
        shares: (rows, links, stations). NaN where it is not known. Any links past the last entry
            take turns in that one.
        revisions: (rows, links). The `Link.revision` that the shares belong to, or 0 for none.
    """

    shares: Floats
    revisions: Ints


def unknown_losses(n_rows: int, n_stations: int) -> Losses:
    shape = n_rows, _LINKS_WITH_KEPT_LOSSES
    return Losses(np.empty((*shape, n_stations)), np.zeros(shape, np.int64))


@in_place
def survey(arrays: QueueArrays, estimates: Records, rows: Ints, users: Ints) -> None:
    """Work out what follows from the powers alone, for these rows with these users present."""
    for at in rows:
        _survey(arrays.rows[at], estimates[at], arrays.snr[at], arrays.candidates[at], users)


@inlined
def _survey(
    row: Row, estimates: Sequence[Estimate], snr: Floats, candidates: Bools, users: Ints
) -> None:
    """Fill `spill` and the `home_` fields. A user's *home* is its strongest station."""
    n_users, n_stations = len(users), len(estimates)
    for at in range(n_stations):
        estimates[at].home_share = estimates[at].home_load = estimates[at].spill = 0.0
        estimates[at].home_s_alone = 0.0
    load = 0.0
    for user in users:
        home = strongest(snr[user], candidates[user])
        noise = 1.0
        for at in range(n_stations):
            noise += snr[user, at] * (at != home)
        alone = above_zero(row, rate_at(row, snr[user, home]))
        slowest = above_zero(row, rate_at(row, snr[user, home] / noise))
        estimates[home].home_share += n_stations / n_users
        estimates[home].home_load += 1 / slowest
        estimates[home].home_s_alone += 1 / (alone * n_users)
        load += 1 / slowest
        for at in range(n_stations):
            if at != home:  # it takes its part of the loss that all stations together cause
                part = snr[user, at] / max(noise - 1, 1e-9)
                estimates[at].spill += part * (1 - slowest / alone) * n_stations / n_users
    for at in range(n_stations):
        estimates[at].home_s_all_on = estimates[at].home_load / n_users
        estimates[at].home_load *= n_stations / load


@inlined
def find_work(
    row: Row,
    stations: Sequence[Station],
    links: Sequence[Link],
    estimates: Sequence[Estimate],
    alone_s: float,
) -> None:
    """Fill `work_s` and `expected_power`."""
    for at in range(len(stations)):
        estimates[at].work_s = 0.0
    for slot in range(row.n_links):
        link = links[slot]
        estimates[link.station].work_s += max(link.bits_left, 0.0) / above_zero(row, link.rate)
    for at in range(len(stations)):
        station, estimate = stations[at], estimates[at]
        lasting = estimate.work_s / (estimate.work_s + 2 * alone_s)
        busy = lasting + (1 - lasting) * station.busy_share
        estimate.expected_power = station.idle_power + (1 - station.idle_power) * busy


@inlined
def find_rates(
    row: Row, stations: Sequence[Station], estimates: Sequence[Estimate], snr: Floats, mask: Bools
) -> None:
    """Fill the three rates of the user whose powers are `snr`."""
    before = 1.0, 1.0, 1.0  # the noise and the stations before `at`, which later ones share
    for at in range(len(stations)):
        estimate = estimates[at]
        estimate.rate_now = estimate.rate_all_on = estimate.rate_expected = 0.0
        if mask[at]:
            noises = before
            for other in range(at + 1, len(stations)):
                noises = _with_station(noises, snr[other], stations[other], estimates[other])
            estimate.rate_now = rate_at(row, snr[at] / noises[0])
            estimate.rate_all_on = rate_at(row, snr[at] / noises[1])
            estimate.rate_expected = rate_at(row, snr[at] / noises[2])
        before = _with_station(before, snr[at], stations[at], estimate)


@inlined
def _with_station(
    noises: tuple[float, float, float], power: float, station: Station, estimate: Estimate
) -> tuple[float, float, float]:
    """Add a station's power to the noise now, with all stations on, and as it is expected."""
    now, all_on, expected = noises
    return now + power * station.sends, all_on + power, expected + power * estimate.expected_power


@inlined
def find_costs(
    arrays: QueueArrays,
    at: int,
    estimates: Sequence[Estimate],
    losses: Losses,
    mask: Bools,
    harmful: Ints,
) -> None:
    """Fill `sending_s`, `harm`, `harm_s` and `cost_s` for the row `at`.

    `harmful` is scratch space with an entry for each station.
    """
    row, stations = arrays.rows[at], arrays.stations[at]
    bits = arrays.files[at, row.next].bits
    n_harmful = 0
    for number in range(len(stations)):
        estimate = estimates[number]
        estimate.harm = estimate.harm_s = 0.0
        estimate.sending_s = bits / above_zero(row, estimate.rate_expected)
        harmful[n_harmful] = number
        n_harmful += mask[number] and stations[number].idle_power < 1
    for slot in range(row.n_links if n_harmful else 0):
        link = arrays.links[at, slot]
        kept = min(slot, losses.revisions.shape[1] - 1)
        shares = losses.shares[at, kept]
        if losses.revisions[at, kept] != link.revision:
            losses.revisions[at, kept] = link.revision
            for number in range(len(shares)):
                shares[number] = np.nan
        snr = arrays.snr[at, link.user]
        _add_harm(row, stations, estimates, link, snr, shares, harmful[:n_harmful])
    for number in range(len(stations)):
        estimate = estimates[number]
        # Under processor sharing, two files delay each other by the shorter one's time each.
        shared_s = min(stations[number].files * estimate.sending_s, estimate.work_s)
        estimate.cost_s = estimate.sending_s + 2 * shared_s + estimate.harm_s


@inlined
def _add_harm(
    row: Row,
    stations: Sequence[Station],
    estimates: Sequence[Estimate],
    link: Link,
    snr: Floats,
    shares: Floats,
    harmful: Ints,
) -> None:
    """Add what one link would suffer to the harms of each station in `harmful`."""
    files, files_beside = float(link.files), float(stations[link.station].files)
    work_s = estimates[link.station].work_s
    for index in range(len(harmful)):
        at: int = np.uint64(harmful[index])  # type: ignore[assignment]  # spares a test of the sign
        station, estimate = stations[at], estimates[at]
        if math.isnan(shares[at]):
            shares[at] = _loss(row, link, station, snr[link.station], snr[at])
        lost = shares[at] * files
        if not station.files:
            estimate.harm += lost * files_beside
        # A busy station adds harm only for as long as the link would outlast its work.
        estimate.harm_s += lost * min(estimate.sending_s, max(work_s - estimate.work_s, 0.0))


@inlined
def _loss(row: Row, link: Link, station: Station, power: float, interference: float) -> float:
    """Return the share of its rate that a link loses while a station has a file.

    `power` and `interference` are what its user gets from its own station and from that one.
    """
    added = (1 - station.idle_power) * interference
    if not station.files:
        return _share_lost(link.rate, rate_at(row, power / (link.noise + added)))
    if added > _FAINT * link.noise:
        return _share_lost(rate_at(row, power / max(link.noise - added, 1.0)), link.rate)
    return 0.0


@inlined
def above_zero(row: Row, rate: float) -> float:
    return rate if rate > 0 else _CRAWL * row.bandwidth_hz


@inlined
def _share_lost(before: float, after: float) -> float:
    return 1 - after / before if before > 0 else 0.0
