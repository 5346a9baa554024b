"""One sweep of simulated annealing over the stations of an episode's files.

A sweep plays the episode from its first file to its last. At each file it tries one move on a copy
of the queues: the copy plays a *window* of the next files, and then drains. So a move costs the
same however long the episode is.
"""

from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.problems.traffic.events import place_and_serve
from femto_gym.problems.traffic.records import NONE, QueueArrays, Totals
from femto_gym.support.jit import in_place, kernel


class TrialMoves(NamedTuple):
    """The move to try at each file. Each array is (files,).

    Attributes:
        station: The station that the file gets.
        followers: How many of the files after it get that station too, if they may take it.
        allowance_s: The most that the move may add to the sum of the delays and still be kept.
    """

    station: Ints
    followers: Ints
    allowance_s: Floats


@kernel
def sweep(
    queues: QueueArrays,
    copy: QueueArrays,
    totals: Totals,
    stations: Ints,
    moves: TrialMoves,
    stride: int,
    until: int,
) -> None:
    """Try each file's move and then place the file, from the next one to the one before `until`.

    Args:
        queues: One row, whose users stand still.
        copy: Scratch queues that were started with the same episode.
        totals: Scratch space for both.
        stations: (files,). Each file's station. The moves that are kept change it.
        moves: The move at each file.
        stride: A window has two to three times so many files. Its end moves on in strides, as the
            cost without a move must be found anew each time.
        until: The index of a file, or the number of files.
    """
    files, candidates = queues.files[0], queues.candidates[0]
    tried = stations.copy()
    pending, replaced = np.empty_like(stations), np.zeros(1, np.bool_)
    end, cost_s = 0, 0.0  # the window's end, and the time that files have yet to spend in it
    for file in range(queues.rows[0].next, until):
        new_end = min((file // stride + 3) * stride, len(stations))
        if new_end != end:
            end = new_end
            _copy_window(queues, copy, end, pending)
            cost_s = _play(copy, totals, replaced, stations, end)

        run = range(file, min(file + 1 + moves.followers[file], end))
        is_change = False
        for moved in run:
            if candidates[files[moved].user, moves.station[file]]:
                tried[moved] = moves.station[file]
                is_change |= tried[moved] != stations[moved]
        if is_change:
            _copy_window(queues, copy, end, pending)
            tried_s = _play(copy, totals, replaced, tried, end)
            if tried_s < cost_s + moves.allowance_s[file]:
                cost_s = tried_s
                for moved in run:
                    stations[moved] = tried[moved]
            for moved in run:
                tried[moved] = stations[moved]
        cost_s -= _play(queues, totals, replaced, stations, file + 1)


@kernel
def _play(queues: QueueArrays, totals: Totals, replaced: Bools, stations: Ints, end: int) -> float:
    """Place the files before the index `end`, and return the time that files spend meanwhile."""
    file_seconds = 0.0
    for file in range(queues.rows[0].next, end):
        place_and_serve(queues, totals, stations[file : file + 1], replaced, False)
        file_seconds += totals.file_seconds[0]
    return file_seconds


@in_place
def _copy_window(queues: QueueArrays, copy: QueueArrays, end: int, pending: Ints) -> None:
    """Give `copy` the state of `queues`, in an episode whose last file is the one before `end`.

    Files that have left need no copying, as `copy` has drained them in an earlier window.
    `pending` is scratch space with an entry for each file.
    """
    row, files = queues.rows[0], queues.files[0]
    copy.rows[0] = row
    copy.rows[0].n_files = end
    for station in range(queues.stations.shape[1]):
        copy.stations[0, station] = queues.stations[0, station]
    for file in range(row.next, end):
        copy.files[0, file] = files[file]
    for slot in range(row.n_links):
        copy.links[0, slot] = queues.links[0, slot]
        pending[slot] = queues.links[0, slot].first
    n_pending = row.n_links
    while n_pending:  # a walk through the links' heaps
        n_pending -= 1
        file = pending[n_pending]
        copy.files[0, file] = files[file]
        for child in (files[file].left, files[file].right):
            if child != NONE:
                pending[n_pending] = child
                n_pending += 1
