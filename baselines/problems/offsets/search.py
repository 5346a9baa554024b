"""The offsets that an operator would choose after seeing the coming frame.

Scores change in steps. As one station's offset rises, it gains users one by one, each at that
user's *edge*, so it is enough to score every *span* between two neighbouring edges.
"""

from typing import Protocol

import numpy as np

from baselines.algorithms.lookahead import score
from baselines.ties import TIED_WITHIN
from femto_gym import CellState, Network
from femto_gym.arrays import Floats, Ints
from femto_gym.checks import real_number, whole_number
from femto_gym.problems.mobile.frames import Frames
from femto_gym.problems.offsets.event_a3 import find_rivals, level
from femto_gym.support.jit import kernel

# As a share of the largest offset. A narrower span lies between edges that only rounding parts.
_NARROWEST_SPAN = 1e-7


class ComingFrame(Protocol):
    """The parts of a rollout that show the frame which is about to be played."""

    frames: Frames
    network: Network  # the true frame, with the cost of handovers


def best_offsets(
    state: CellState,
    rollout: ComingFrame,
    rng: np.random.Generator,
    weight: float = 2.0,
    starts: int = 24,
) -> Floats:
    """Search for the offsets, in dB, with the least `lookahead` score in the coming frame.

    A descent gives one station after another its best offset, until no station gains. The first
    descent starts from no offsets, the second from the present offsets, and the others from
    random changes to the best so far. Of scores that tie, the one found first is kept.
    Guarantee: none, so the result is no bound. Cost: O(starts · stations² · users) for each pass.
    """
    real_number("weight", weight, 0, 1e6)
    whole_number("starts", starts, 1, 1_000_000)
    true, reported = rollout.frames.free
    assert reported.received_dbm is not None
    serving = rollout.frames.serving[0].copy()  # numba would compile anew for a read-only array
    links = (reported.received_dbm[0], reported.service_times[0], serving)
    times = np.stack([rollout.network.service_times, true.service_times[0]])
    limit_db = state.max_offset_db
    settings = (state.margin_db, limit_db, float(weight))

    least, best_db = np.inf, np.zeros(len(state.offsets_db))
    for start in range(starts):
        if start == 0:
            offsets_db = best_db.copy()
        elif start == 1:
            offsets_db = state.offsets_db.copy()
        else:
            change_db = rng.normal(0, limit_db / 3, len(best_db))
            offsets_db = (best_db + change_db).clip(-limit_db, limit_db)
        found = _descend(offsets_db, *links, times, settings)
        # Most descents end at one assignment, under other offsets and with its loads summed in
        # another order. Rounding must not pick among them, as later frames start from the winner.
        if found < least * (1 - TIED_WITHIN):
            least, best_db = found, offsets_db
    return best_db


@kernel
def _descend(
    offsets_db: Floats,
    power_dbm: Floats,
    reported_times: Floats,
    serving: Ints,
    times: Floats,
    settings: tuple[float, float, float],
) -> float:
    """Improve `offsets_db` in place, one station at a time, and return the final score.

    `times` is (2, stations, users): the true times with the cost of handovers, and free of it.
    """
    margin_db, limit_db, weight = settings
    least = np.inf
    station = settled = 0  # `settled` counts the stations in a row that have their best offset
    while settled < len(offsets_db):
        edges_db, fallbacks = _edges(
            station, offsets_db, power_dbm, reported_times, serving, margin_db
        )
        found, offset_db = _best_offset(station, edges_db, fallbacks, times, limit_db, weight)
        settled += 1
        if found < least * (1 - TIED_WITHIN):
            least = found
            offsets_db[station] = offset_db
            settled = 1
        station = (station + 1) % len(offsets_db)
    return least


@kernel
def _edges(
    station: int,
    offsets_db: Floats,
    power_dbm: Floats,
    times: Floats,
    serving: Ints,
    margin_db: float,
) -> tuple[Floats, Ints]:
    """Return each user's edge at `station`, and the station that the user takes below its edge."""
    without_db = offsets_db.copy()
    without_db[station] = -np.inf
    own_dbm, rival_dbm = np.empty(len(serving)), np.empty(len(serving))
    fallbacks = np.empty_like(serving)
    find_rivals(power_dbm, times, serving, without_db, own_dbm, rival_dbm, fallbacks)
    edges_db = np.empty(len(serving))
    for user, home in enumerate(serving):
        to_beat_dbm = rival_dbm[user]
        if home == station:
            to_beat_dbm -= margin_db
        elif own_dbm[user] + margin_db >= to_beat_dbm:
            to_beat_dbm = own_dbm[user] + margin_db
            fallbacks[user] = home
        edges_db[user] = to_beat_dbm - level(power_dbm[station, user], times[station, user], 0.0)
    return edges_db, fallbacks


@kernel
def _best_offset(
    station: int, edges_db: Floats, fallbacks: Ints, times: Floats, limit_db: float, weight: float
) -> tuple[float, float]:
    """Return the least score that `station` can reach, and the middle of the lowest such span."""
    loads = np.zeros(times.shape[:2])  # at the lowest offset
    for user, fallback in enumerate(fallbacks):
        host = station if edges_db[user] <= -limit_db else fallback
        loads[0, host] += times[0, host, user]
        loads[1, host] += times[1, host, user]
    in_reach = np.flatnonzero(np.abs(edges_db) < limit_db)
    narrowest_db = _NARROWEST_SPAN * limit_db
    least, best_db = np.inf, 0.0
    low_db = -limit_db
    for user in in_reach[np.argsort(edges_db[in_reach])]:
        found = score(loads, weight)
        if found < least * (1 - TIED_WITHIN) and edges_db[user] - low_db >= narrowest_db:
            least, best_db = found, (low_db + edges_db[user]) / 2
        low_db = edges_db[user]
        for kind in range(2):
            loads[kind, fallbacks[user]] -= times[kind, fallbacks[user], user]
            loads[kind, station] += times[kind, station, user]
    found = score(loads, weight)
    if found < least * (1 - TIED_WITHIN) and limit_db - low_db >= narrowest_db:
        least, best_db = found, (low_db + limit_db) / 2
    return least, best_db
