"""The observation: a row of features for each station, from the present and the past alone.

docs/traffic.md defines each feature. None has a unit, so one agent can play any bandwidth and file
size.
"""

import math
from collections.abc import Sequence

import numpy as np

from femto_gym.arrays import Bools, Floats, Floats32, Ints
from femto_gym.problems.offline.features import LIMIT
from femto_gym.problems.traffic.estimates import (
    Estimate,
    Losses,
    above_zero,
    find_costs,
    find_rates,
    find_work,
)
from femto_gym.problems.traffic.events import prefetch_row, rate_at, strongest
from femto_gym.problems.traffic.records import NONE, QueueArrays, Records, Row, Station
from femto_gym.support.jit import in_place, inlined
from femto_gym.support.prefetch import prefetch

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


@in_place
def observe(
    arrays: QueueArrays,
    estimates: Records,
    masks: Bools,
    losses: Losses,
    scratch: Ints,
    seen: Floats32,
    first_row: int,
) -> None:
    """Fill the `"stations"` features of `seen`, and those rows' `masks` and `estimates`.

    `seen` is (rows, stations, features), begins at `first_row`, and must hold zeros. `scratch` has
    an entry for each station.
    """
    for index in range(len(seen)):
        at = first_row + index
        if index + 1 < len(seen):
            prefetch_row(arrays, at + 1)
            n_links = arrays.rows[at + 1].n_links
            prefetch(losses.shares[at + 1, :n_links])
            prefetch(losses.revisions[at + 1, :n_links])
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
        find_work(row, stations, links, estimates[at], alone_s)
        find_rates(row, stations, estimates[at], snr[row.user], mask)
        find_costs(arrays, at, estimates[at], losses, mask, scratch)
        _describe_links(row, estimates[at], snr[row.user], mask, seen[index])
        _describe_stations(row, stations, estimates[at], alone_s, seen[index])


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
def squashed(value: float) -> float:
    return value * LIMIT / (LIMIT + abs(value))
