"""The features that `observation="extended"` adds to each station's row.

docs/traffic.md defines each. Like the others, they have no unit and tell nothing of later files.
"""

import math
from collections.abc import Sequence

from femto_gym.arrays import Bools, Floats, Floats32
from femto_gym.problems.traffic import features
from femto_gym.problems.traffic.estimates import above_zero
from femto_gym.problems.traffic.events import rate_at, strongest
from femto_gym.problems.traffic.features import squashed
from femto_gym.problems.traffic.records import NONE, File, QueueArrays, Records, Row, Station
from femto_gym.support.jit import in_place, inlined

NAMES = (
    "file_size",
    "rate_idle",
    "idle_power",
    "candidates",
    "neighbours_busy",
    "backlog",
    "load_all_on",
    "load_alone",
    "within_guard",
)

_FIRST = len(features.NAMES)
_RECENT_FILES = 200  # enough to estimate the rate of arrivals within a tenth
_HEARD = 0.01  # a station is heard if it has this share of the strongest candidate's power
_GUARD_DB = 100.0


@in_place
def extend(
    arrays: QueueArrays, estimates: Records, masks: Bools, seen: Floats32, first_row: int
) -> None:
    """Fill the features that `"extended"` adds, once `observe` has filled the others."""
    for index in range(len(seen)):
        at = first_row + index
        row, stations, mask = arrays.rows[at], arrays.stations[at], masks[at]
        if row.user == NONE:
            continue
        snr, bits = arrays.snr[at, row.user], arrays.files[at, row.next].bits
        # The mean is of the files so far, as that of all files would tell of later ones.
        mean_bits = (row.arrived_bits + bits) / (row.next + 1)
        file_size = math.log(bits / mean_bits)
        bits_per_s = mean_bits * _recent_files_per_s(row, arrays.files[at])
        n_candidates = 0
        for station in range(len(mask)):
            n_candidates += mask[station]
        candidates = math.log(n_candidates)
        best = strongest(snr, mask)
        weakest_snr = _weakest_within_guard(snr, best)
        for station in range(len(mask)):
            rate_idle = neighbours_busy = 0.0
            if mask[station]:
                rate_idle, neighbours_busy = _among_neighbours(row, stations, snr, station)
            is_usable = snr[station] >= weakest_snr and estimates[at, station].rate_all_on > 0
            values = (
                file_size,
                rate_idle,
                stations[station].idle_power,
                candidates,
                2 * neighbours_busy,
                math.sqrt(estimates[at, station].work_s / row.drop_s) * 2,
                math.sqrt(estimates[at, station].home_s_all_on * bits_per_s) * 2,
                math.sqrt(estimates[at, station].home_s_alone * bits_per_s) * 4,
                1.0 * (station == best or (mask[station] and is_usable)),
            )
            for feature in range(len(values)):
                seen[index, station, _FIRST + feature] = squashed(values[feature])


@inlined
def _weakest_within_guard(snr: Floats, best: int) -> float:
    """Return the least power that the guard admits: 100 dB / stations heard below the best.

    Where a user hears dozens of stations, the few that are sending always look best for the next
    file. A policy that follows them onto weak links overloads them for good.
    """
    n_heard = 0
    for station in range(len(snr)):
        n_heard += snr[station] >= _HEARD * snr[best]
    return float(snr[best] * 10 ** (-_GUARD_DB / n_heard / 10))


@inlined
def _recent_files_per_s(row: Row, files: Sequence[File]) -> float:
    """Return the rate at which the latest files arrived, or 0 if they span no time."""
    count = min(row.next, _RECENT_FILES)
    span_s = files[row.next].time_s - files[row.next - count].time_s
    return count / span_s if span_s > 0 else 0.0


@inlined
def _among_neighbours(
    row: Row, stations: Sequence[Station], snr: Floats, station: int
) -> tuple[float, float]:
    """Return a link's `rate_idle`, and the other stations' busy share weighted by their powers."""
    idle = all_on = 1.0
    busy = 0.0
    for other in range(len(stations)):
        power = snr[other] * (other != station)
        idle += power * stations[other].idle_power
        busy += power * stations[other].busy_share
        all_on += power
    rate = above_zero(row, rate_at(row, snr[station] / idle))
    return math.log(rate / row.bandwidth_hz), busy / all_on
