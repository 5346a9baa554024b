"""The compiled queues, which go from event to event: a file arrives, is done or is dropped.

`Queues` is their readable front. A row that reaches the end of a frame stops there and sets
`needs_frame`. Once it has the new powers, the same kernel is called again with `resume`.
"""

import math
from collections.abc import Sequence

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.problems.traffic import heap
from femto_gym.problems.traffic.rates import efficiency
from femto_gym.problems.traffic.records import (
    NONE,
    File,
    Link,
    QueueArrays,
    Row,
    RowState,
    Station,
    Totals,
)
from femto_gym.support.jit import in_place, inlined
from femto_gym.support.prefetch import prefetch

SMOOTHING_S = 3.0
# The clock starts anew before its rounding can reach a billionth of a file's delay.
_LONGEST_CLOCK = 2.0**22


@in_place
def place_and_serve(
    arrays: QueueArrays, totals: Totals, stations: Ints, replaced: Bools, resume: bool
) -> bool:
    """Place each row's next file at its entry of `stations`, and serve until the file after it.

    A station that is no candidate is `replaced` by the strongest. Returns whether any row needs a
    frame.
    """
    frame_needed = False
    for at in range(len(arrays.rows)):
        row, state = arrays.rows[at], _row_state(arrays, totals, at)
        if at + 1 < len(arrays.rows):
            prefetch_row(arrays, at + 1)
        if resume:
            if not row.needs_frame:
                continue
        else:
            _clear(totals, at)
            replaced[at] = False
            if row.user == NONE:
                continue
            station, candidates = stations[at], arrays.candidates[at, row.user]
            if not candidates[station]:
                replaced[at] = True
                station = strongest(arrays.snr[at, row.user], candidates)
            _place(state, station)
        _serve(state, _next_arrival_s(row, arrays.files[at]))
        frame_needed |= row.needs_frame == 1
    return frame_needed


@in_place
def serve_until(
    arrays: QueueArrays, totals: Totals, until_s: Floats, accepting: Bools, resume: bool
) -> bool:
    """Serve each row until its entry of `until_s`, which is on the clock of the arrivals.

    A file that arrives before then goes to its strongest candidate that is `accepting`, and is
    dropped at once if there is none. Returns whether any row needs a frame.
    """
    frame_needed = False
    for at in range(len(arrays.rows)):
        row, state = arrays.rows[at], _row_state(arrays, totals, at)
        if not resume:
            _clear(totals, at)
        elif not row.needs_frame:
            continue
        end_s = until_s[at] - row.start_s
        while True:
            arrival_s = _next_arrival_s(row, arrays.files[at])
            _serve(state, min(arrival_s, end_s))
            if row.needs_frame or arrival_s >= end_s:
                break
            snr, candidates = arrays.snr[at, row.user], arrays.candidates[at, row.user]
            chosen = NONE
            for station in range(len(snr)):
                usable = candidates[station] and accepting[at, station]
                if usable and (chosen == NONE or snr[station] > snr[chosen]):
                    chosen = station
            if chosen == NONE:
                _turn_away(state)
            else:
                _place(state, chosen)
        frame_needed |= row.needs_frame == 1
    return frame_needed


@in_place
def take_new_powers(arrays: QueueArrays, totals: Totals, at: int) -> None:
    """Bring a row up to date once its `snr`, `candidates` or stations' `idle_power` have changed.

    The files of users who have left are dropped.
    """
    state = _row_state(arrays, totals, at)
    row, stations, links, files, snr, _, _ = state
    for number in range(row.oldest, row.next):
        file = files[number]
        if math.isnan(file.delay_s) and not arrays.candidates[at, file.user].any():
            slot = _slot(row, links, file.user, file.station)
            _remove(state, slot, file, _age_s(row, file), True)
    for number in range(len(stations)):
        stations[number].sends = 1.0 if stations[number].files else stations[number].idle_power
    for slot in range(row.n_links):
        _set_rate(row, stations, links[slot], snr)


@inlined
def strongest(snr: Floats, candidates: Bools) -> int:
    """Return the strongest of one user's candidate stations."""
    best, most = 0, -1.0
    for station in range(len(snr)):
        if candidates[station] and snr[station] > most:
            best, most = station, snr[station]
    return best


@inlined
def rate_at(row: Row, sinr: float) -> float:
    """Return the bit/s at this SINR with the whole of a station's time."""
    return row.bandwidth_hz * efficiency(sinr, row.share, row.ceiling, row.least_sinr)


@inlined
def prefetch_row(arrays: QueueArrays, at: int) -> None:
    """Start to load what a step of this row is sure to read."""
    row = arrays.rows[at]
    prefetch(arrays.links[at, : row.n_links + 1])
    prefetch(arrays.files[at, row.next : row.next + 2])
    prefetch(arrays.files[at, row.oldest : row.oldest + 1])
    prefetch(arrays.snr[at, row.user])
    prefetch(arrays.candidates[at, row.user])


@inlined
def _row_state(arrays: QueueArrays, totals: Totals, at: int) -> RowState:
    rows, stations, links, files, snr, _ = arrays
    return rows[at], stations[at], links[at], files[at], snr[at], totals, at


@inlined
def _clear(totals: Totals, at: int) -> None:
    totals.elapsed_s[at] = totals.file_seconds[at] = totals.finished_delay_s[at] = 0.0
    totals.finished[at] = 0
    for station in range(totals.busy_s.shape[1]):
        totals.busy_s[at, station] = 0.0


@inlined
def _next_arrival_s(row: Row, files: Sequence[File]) -> float:
    return np.inf if row.user == NONE else files[row.next].time_s


@inlined
def _age_s(row: Row, file: File) -> float:
    return row.now_s - (file.time_s - row.epoch_s)


@inlined
def _place(state: RowState, station: int) -> None:
    """Put the file that has just arrived into service at this station."""
    row, stations, links, files, snr, _, _ = state
    file = files[row.next]
    slot = _slot(row, links, row.user, station)
    link = links[slot]
    if slot == row.n_links:
        link.user, link.station = row.user, station
        link.first = NONE
        link.files = 0
        link.sent_bits = link.bits_left = 0.0
        row.n_links += 1
        _set_rate(row, stations, link, snr)
    if row.now_s * link.rate > _LONGEST_CLOCK * file.bits:
        row.epoch_s, row.now_s = file.time_s, 0.0
    file.station = station
    file.due_bits = link.sent_bits + file.bits
    heap.push(link, files, row.next)
    link.bits_left += file.bits
    _change_count(state, link, 1)
    _go_to_next_file(row, files)


@inlined
def _turn_away(state: RowState) -> None:
    """Drop the file that has just arrived, and charge it the whole of `drop_s` at once."""
    row, _, _, files, _, totals, at = state
    file = files[row.next]
    file.station = NONE
    _finish(totals, at, file, row.drop_s, True)
    totals.file_seconds[at] += row.drop_s
    _go_to_next_file(row, files)


@inlined
def _go_to_next_file(row: Row, files: Sequence[File]) -> None:
    row.arrived_bits += files[row.next].bits
    row.next += 1
    row.user = files[row.next].user if row.next < row.n_files else NONE


@inlined
def _serve(state: RowState, until_s: float) -> None:
    """Serve the files until a moment or the end of the frame. Infinity drains the system."""
    row, stations, links, files, _, _, _ = state
    drains = until_s == np.inf
    row.needs_frame = row.frame_end_s < np.inf and row.frame_end_s <= until_s
    stop_s = min(until_s, row.frame_end_s) - row.epoch_s
    while row.n_links or not drains:
        seconds, leaving = stop_s - row.now_s, NONE
        for slot in range(row.n_links):
            link = links[slot]
            bits = link.due_bits - link.sent_bits
            speed = link.rate * stations[link.station].time_share
            if bits <= seconds * speed:
                seconds, leaving = bits / speed if bits > 0 else 0.0, slot
        dropped = False
        if row.n_links:
            while not math.isnan(files[row.oldest].delay_s):
                row.oldest += 1
            oldest = files[row.oldest]
            patience_s = row.drop_s - _age_s(row, oldest)
            if patience_s < seconds:
                seconds, dropped = patience_s, True
                leaving = _slot(row, links, oldest.user, oldest.station)
        _pass_time(state, max(seconds, 0.0))
        if leaving == NONE:
            row.now_s = stop_s
            return
        file = files[row.oldest if dropped else links[leaving].first]
        _remove(state, leaving, file, row.drop_s if dropped else _age_s(row, file), dropped)
    row.needs_frame = False


@inlined
def _pass_time(state: RowState, seconds: float) -> None:
    """Let time pass in which no file comes or goes."""
    row, stations, links, _, _, totals, at = state
    row.now_s += seconds
    totals.elapsed_s[at] += seconds
    totals.file_seconds[at] += seconds * row.in_service
    for slot in range(row.n_links):
        link = links[slot]
        bits = seconds * link.rate * stations[link.station].time_share
        link.sent_bits += bits
        link.bits_left -= bits * link.files
    measured_s = min(seconds, max(row.epoch_s - row.warm_up_s + row.now_s, 0.0))
    kept = math.exp(-seconds / SMOOTHING_S)
    for number in range(len(stations)):
        station = stations[number]
        busy = 1.0 if station.files else 0.0
        station.busy_share = kept * station.busy_share + (1 - kept) * busy
        station.measured_busy_s += measured_s * busy
        totals.busy_s[at, number] += seconds * busy


@inlined
def _remove(state: RowState, slot: int, file: File, delay_s: float, dropped: bool) -> None:
    """Take a file off the link at index `slot`, and give up the link if that was its last."""
    row, _, links, files, _, totals, at = state
    link = links[slot]
    _finish(totals, at, file, delay_s, dropped)
    link.bits_left -= file.due_bits - link.sent_bits
    _change_count(state, link, -1)
    if link.files:
        heap.pop_finished(link, files)
    else:
        row.n_links -= 1
        links[slot] = links[row.n_links]


@inlined
def _finish(totals: Totals, at: int, file: File, delay_s: float, dropped: bool) -> None:
    file.delay_s, file.dropped = delay_s, dropped
    totals.finished[at] += 1
    totals.finished_delay_s[at] += delay_s


@inlined
def _change_count(state: RowState, link: Link, change: int) -> None:
    """Count a file that comes or goes. If its station's power changes, so does every other rate."""
    row, stations, links, _, snr, _, _ = state
    station = stations[link.station]
    link.files += change
    station.files += change
    station.time_share = 1 / max(station.files, 1)
    row.in_service += change
    sends = 1.0 if station.files else station.idle_power
    if sends != station.sends:
        station.sends = sends
        for slot in range(row.n_links):
            if links[slot].station != link.station:
                _set_rate(row, stations, links[slot], snr)


@inlined
def _set_rate(row: Row, stations: Sequence[Station], link: Link, snr: Floats) -> None:
    # Summed anew, as taking a strong station's power off a total would leave rounding errors.
    noise = 1.0
    for other in range(len(stations)):
        noise += snr[link.user, other] * stations[other].sends * (other != link.station)
    row.revisions += 1
    link.noise, link.revision = noise, row.revisions
    link.rate = rate_at(row, snr[link.user, link.station] / noise)


@inlined
def _slot(row: Row, links: Sequence[Link], user: int, station: int) -> int:
    """Return the index of this user's link to this station, or else the first free index."""
    slot = 0
    while slot < row.n_links and (links[slot].user != user or links[slot].station != station):
        slot += 1
    return slot
