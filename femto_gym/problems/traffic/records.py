"""What the compiled queues keep of an episode, its stations, its links and its files.

Each class lists the fields of a numpy record, and `record_type` turns it into that record's dtype.
No instance of one is ever made.
"""

from collections.abc import MutableSequence, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femto_gym.arrays import Bools, Floats, Ints

Records = NDArray[np.void]

NONE = -1  # in place of a user, a station or a file


def record_type(fields: type) -> np.dtype[np.void]:
    """Return the dtype that has a class's annotated fields, each a float or an int."""
    kinds = {float: "f8", int: "i8"}
    return np.dtype([(name, kinds[kind]) for name, kind in fields.__annotations__.items()])


class Row:
    """One episode. Its times count from its first arrival, unless they say otherwise."""

    start_s: float  # the first arrival, on the clock of the arrivals
    epoch_s: float  # the moment from which `now_s` counts
    now_s: float
    warm_up_s: float  # when the measures begin
    frame_end_s: float  # when the powers next change; infinite if they never do
    drop_s: float
    bandwidth_hz: float
    share: float  # this and the next two are the fields of a `RateCurve`
    ceiling: float
    least_sinr: float
    arrived_bits: float  # the sum of the sizes of the files that were placed
    needs_frame: int  # 1 while it stands at `frame_end_s` and waits for the new powers
    n_files: int
    next: int  # the file to place
    user: int  # that file's user, or NONE after the last file
    oldest: int  # every file before this one has left
    n_links: int
    in_service: int
    revisions: int  # how many times a link's rate was set, in earlier episodes too


class Station:
    """One station of an episode."""

    sends: float  # the share of its power that it sends now
    idle_power: float  # the share that it sends when it has no file
    time_share: float  # of its time, for each of its files
    busy_share: float  # of the recent time, in which it had a file
    measured_busy_s: float  # the time with a file since the warm-up
    files: int


class Link:
    """The files of one user at one station, which all get the same rate.

    A link counts the bits that each of its files has been sent, and a file is done when that count
    reaches the file's `due_bits`. So an event costs as much as there are links in use, however many
    files wait.
    """

    rate: float  # in bit/s, with the whole of the station's time
    noise: float  # with the interference, over the noise alone
    sent_bits: float
    due_bits: float  # that of the file `first`
    bits_left: float  # over all its files
    user: int
    station: int
    files: int
    revision: int  # the row's `revisions` when the rate was set, so no two links share one
    first: int  # the file that is due soonest, which is the root of their heap


class File:
    """One file of an episode."""

    time_s: float
    bits: float
    due_bits: float
    delay_s: float  # NaN until it leaves
    user: int
    station: int  # NONE if no station took it
    left: int  # this and the next are its children in its link's heap
    right: int
    dropped: int


class Totals(NamedTuple):
    """What happened during the latest advance of the queues. Each array has an entry for each row.

    Attributes:
        elapsed_s: The time that passed.
        file_seconds: The time that all files together spent in the system.
        finished: How many files left, the dropped ones included.
        finished_delay_s: The sum of the delays of the files that left.
        busy_s: (rows, stations). The time for which each station had a file.
    """

    elapsed_s: Floats
    file_seconds: Floats
    finished: Ints
    finished_delay_s: Floats
    busy_s: Floats


class QueueArrays(NamedTuple):
    """The state of all episodes. The first axis of each array is the row."""

    rows: Records
    stations: Records
    links: Records  # the first `n_links` are in use
    files: Records
    snr: Floats  # (rows, users, stations)
    candidates: Bools  # (rows, users, stations); a user who is absent has none


RowState = tuple[Row, Sequence[Station], MutableSequence[Link], Sequence[File], Floats, Totals, int]
"""One row's part of `QueueArrays` from `rows` to `snr`, then all rows' totals and its index."""
