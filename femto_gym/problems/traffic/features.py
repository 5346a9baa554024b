"""The observation: a row of features for each station, from the present and the past alone.

docs/traffic.md defines each feature. None has a unit, so one agent can play any bandwidth and file
size.
"""

import math
from collections.abc import Sequence

import numpy as np

from femto_gym.arrays import Bools, Floats, Floats32, Ints
from femto_gym.problems.offline.features import LIMIT
from femto_gym.problems.traffic.events import rate_at, strongest
from femto_gym.problems.traffic.records import NONE, Link, QueueArrays, Records, Row, Station
from femto_gym.support.jit import in_place, inlined

_OF_THE_LINK = (
    "allowed",
    "slowdown",
    "closeness",
    "rate_now",
    "rate_all_on",
    "rate_expected",
    "power_below",
    "harm",
    "harm_share",
    "regret",
    "lateness",
)
_OF_THE_STATION = (
    "busy",
    "files",
    "work",
    "busy_share",
    "macro",
    "home_share",
    "home_load",
    "spill",
    "files_per_station",
    "mean_busy_share",
)
NAMES = (*_OF_THE_LINK, *_OF_THE_STATION)

_FIRST_OF_THE_STATION = len(_OF_THE_LINK)
_FAINT = 0.05  # a part of a link's interference that is not worth a logarithm
_CRAWL = 1e-3  # the bit/s/Hz that stands for a rate of 0 where a feature must be finite


class Estimate:
    """The record of what is worked out for one station. `TrafficState` explains most fields."""

    work_s: float
    rate_now: float
    rate_all_on: float
    rate_expected: float
    harm: float
    harm_s: float
    expected_power: float  # the share of its power that it should send during the new file
    cost_s: float  # the delay that the new file would add to all files, its own included
    home_share: float
    home_load: float
    spill: float
    is_macro: int


@in_place
def survey(arrays: QueueArrays, estimates: Records, rows: Ints, users: Ints) -> None:
    """Work out what follows from the powers alone, for these rows with these users present."""
    for at in rows:
        _survey(arrays.rows[at], estimates[at], arrays.snr[at], arrays.candidates[at], users)


@inlined
def _survey(
    row: Row, estimates: Sequence[Estimate], snr: Floats, candidates: Bools, users: Ints
) -> None:
    """Fill `home_share`, `home_load` and `spill`. A user's *home* is its strongest station."""
    n_users, n_stations = len(users), len(estimates)
    for at in range(n_stations):
        estimates[at].home_share = estimates[at].home_load = estimates[at].spill = 0.0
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
        load += 1 / slowest
        for at in range(n_stations):
            if at != home:  # it takes its part of the loss that all stations together cause
                part = snr[user, at] / max(noise - 1, 1e-9)
                estimates[at].spill += part * (1 - slowest / alone) * n_stations / n_users
    for at in range(n_stations):
        estimates[at].home_load *= n_stations / load


@in_place
def observe(
    arrays: QueueArrays,
    estimates: Records,
    masks: Bools,
    hurt: Ints,
    seen: Floats32,
    first_row: int,
) -> None:
    """Fill the `"stations"` features of `seen`, and those rows' `masks` and `estimates`.

    `seen` is (rows, stations, features), begins at `first_row`, and must hold zeros. `hurt` is
    scratch space with an entry for each link.
    """
    for index in range(len(seen)):
        at = first_row + index
        row, mask = arrays.rows[at], masks[at]
        for station in range(len(mask)):
            mask[station] = row.user == NONE or arrays.candidates[at, row.user, station]
            seen[index, station, 0] = squashed(mask[station])
        if row.user == NONE:
            continue
        stations, links, snr = arrays.stations[at], arrays.links[at], arrays.snr[at]
        bits = arrays.files[at, row.next].bits
        # The time that the file would take with no queue and no interference.
        best_snr = snr[row.user, strongest(snr[row.user], mask)]
        alone_s = bits / above_zero(row, rate_at(row, best_snr))
        _find_work(row, stations, links, estimates[at], alone_s)
        _find_rates(row, stations, estimates[at], snr[row.user], mask)
        _find_costs(row, stations, links, estimates[at], snr, mask, bits, hurt)
        _describe_links(row, estimates[at], snr[row.user], mask, seen[index])
        _describe_stations(row, stations, estimates[at], alone_s, seen[index])


@inlined
def _find_work(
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
def _find_rates(
    row: Row, stations: Sequence[Station], estimates: Sequence[Estimate], snr: Floats, mask: Bools
) -> None:
    """Fill the three rates of the user whose powers are `snr`."""
    for at in range(len(stations)):
        estimate = estimates[at]
        estimate.rate_now = estimate.rate_all_on = estimate.rate_expected = 0.0
        if not mask[at]:
            continue
        now = all_on = expected = 1.0
        for other in range(len(stations)):
            power = snr[other] * (other != at)
            all_on += power
            now += power * stations[other].sends
            expected += power * estimates[other].expected_power
        estimate.rate_now = rate_at(row, snr[at] / now)
        estimate.rate_all_on = rate_at(row, snr[at] / all_on)
        estimate.rate_expected = rate_at(row, snr[at] / expected)


@inlined
def _find_costs(
    row: Row,
    stations: Sequence[Station],
    links: Sequence[Link],
    estimates: Sequence[Estimate],
    snr: Floats,
    mask: Bools,
    bits: float,
    hurt: Ints,
) -> None:
    """Fill `harm`, `harm_s` and `cost_s`."""
    for at in range(len(stations)):
        station, estimate = stations[at], estimates[at]
        estimate.harm = estimate.harm_s = 0.0
        if not mask[at]:
            continue
        idle, work_s = station.files == 0, estimate.work_s
        extra_power = 1 - station.idle_power
        # A busy station adds harm only to links that would outlast its work. They are listed
        # without a branch, which the processor could not predict.
        n_hurt = 0
        for slot in range(row.n_links if extra_power else 0):
            link = links[slot]
            hurt[n_hurt] = slot
            felt = extra_power * snr[link.user, at] > _FAINT * link.noise
            n_hurt += idle | (felt & (estimates[link.station].work_s > work_s))
        seconds = bits / above_zero(row, estimate.rate_expected)
        harm = harm_s = 0.0
        for index in range(n_hurt):
            link = links[hurt[index]]
            power, added = snr[link.user, link.station], extra_power * snr[link.user, at]
            if idle:
                loss = _share_lost(link.rate, rate_at(row, power / (link.noise + added)))
                harm += loss * link.files * stations[link.station].files
            else:
                loss = _share_lost(rate_at(row, power / max(link.noise - added, 1.0)), link.rate)
            harm_s += loss * link.files * min(seconds, estimates[link.station].work_s - work_s)
        estimate.harm, estimate.harm_s = harm, harm_s
        # Under processor sharing, two files delay each other by the shorter one's time each.
        shared_s = min(station.files * seconds, work_s)
        estimate.cost_s = seconds + 2 * shared_s + harm_s


@inlined
def _describe_links(
    row: Row, estimates: Sequence[Estimate], snr: Floats, mask: Bools, seen: Floats32
) -> None:
    best_all_on = best_now = best_snr = 0.0
    least_s = np.inf
    for at in range(len(estimates)):
        if mask[at]:
            best_all_on = max(best_all_on, above_zero(row, estimates[at].rate_all_on))
            best_now = max(best_now, above_zero(row, estimates[at].rate_now))
            best_snr = max(best_snr, snr[at])
            least_s = min(least_s, estimates[at].cost_s)
    per_hz = 1 / row.bandwidth_hz
    for at in range(len(estimates)):
        if mask[at]:
            estimate = estimates[at]
            now = above_zero(row, estimate.rate_now)
            all_on = above_zero(row, estimate.rate_all_on)
            values = (
                best_all_on / all_on - 1,
                now / best_now,
                math.log(now * per_hz),
                math.log(all_on * per_hz),
                math.log(above_zero(row, estimate.rate_expected) * per_hz),
                math.log(best_snr / snr[at]) if snr[at] < best_snr else 0.0,
                math.sqrt(max(estimate.harm, 0.0)),
                estimate.harm_s / estimate.cost_s * 2,
                math.log(estimate.cost_s / least_s) * 2,
                math.sqrt(estimate.cost_s / row.drop_s) * 2,
            )
            for feature in range(len(values)):
                seen[at, 1 + feature] = squashed(values[feature])


@inlined
def _describe_stations(
    row: Row,
    stations: Sequence[Station],
    estimates: Sequence[Estimate],
    alone_s: float,
    seen: Floats32,
) -> None:
    busy_share = 0.0
    for at in range(len(stations)):
        busy_share += stations[at].busy_share
    for at in range(len(stations)):
        station, estimate = stations[at], estimates[at]
        values = (
            1.0 * (station.files > 0),
            station.files / 2,
            math.sqrt(estimate.work_s / alone_s) / 2,
            2 * station.busy_share,
            1.0 * estimate.is_macro,
            estimate.home_share,
            estimate.home_load,
            2 * estimate.spill,
            row.in_service / len(stations),
            2 * busy_share / len(stations),
        )
        for feature in range(len(values)):
            seen[at, _FIRST_OF_THE_STATION + feature] = squashed(values[feature])


@inlined
def above_zero(row: Row, rate: float) -> float:
    return rate if rate > 0 else _CRAWL * row.bandwidth_hz


@inlined
def _share_lost(before: float, after: float) -> float:
    return 1 - after / before if before > 0 else 0.0


@inlined
def squashed(value: float) -> float:
    return value * LIMIT / (LIMIT + abs(value))
