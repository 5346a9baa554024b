"""The "stations" observation: a row of features for each station, from reported times alone.

docs/environment.md defines each feature. Times are in units of twice the mean best time, which
keeps most of them within ±1.
"""

from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats, Floats32
from femto_gym.association.turns import Rows
from femto_gym.core.simulator import FEATURE_LIMIT
from femto_gym.problems.offline.tallies import (
    SHED,
    SOFT_WORK,
    TAKE,
    WORK,
    Tallies,
    compare_links,
    tally,
)
from femto_gym.support.jit import in_place, inlined

N_FEATURES = 16
(
    ALLOWED,
    SLOWDOWN,
    CLOSENESS,
    TIME,
    LOAD,
    PROJECTED,
    SOFTLY_PROJECTED,
    OVERSHOOT,
    PROJECTED_OVERSHOOT,
    CAN_SHED,
    CAN_TAKE,
    SHED_TO,
    TAKE_FROM,
    USERS_LEFT,
    USERS_PER_STATION,
    WASTE,
) = range(N_FEATURES)
# The other objectives add these; see observations.py.
USERS, PROJECTED_USERS, SOFTLY_PROJECTED_USERS, REGRET, PROJECTED_REGRET, SOFT_REGRET = range(
    16, 22
)
NAMES = (
    *("allowed", "slowdown", "closeness", "time", "load", "projected", "softly_projected"),
    *("overshoot", "projected_overshoot", "can_shed", "can_take", "shed_to", "take_from"),
    *("users_left", "users_per_station", "waste", "users", "projected_users"),
    *("softly_projected_users", "regret", "projected_regret", "soft_regret"),
)
LIMIT = FEATURE_LIMIT
FAR = 1e6  # stands in for the time of a missing link


class _Turn(NamedTuple):
    """What the features of all stations in a row have in common."""

    known: int  # the users assigned, and the one whose turn it is
    over: bool
    best: float  # this user's best time
    per_unit: float  # turns seconds into the unit
    per_tally: float  # turns a tally into the waiting users' work


class _Loads(NamedTuple):
    """A row's loads in sum. `level` is what each station would have if all work spread evenly."""

    mean: float
    top: float
    top_projected: float
    level: float


@in_place
def observe(
    tallies: Tallies,
    rows: Rows,
    reported: Floats,
    online: bool,
    masks: Bools,
    scratch: Floats,
    table: Floats32,
    flat: Floats32,
) -> None:
    """Fill `masks`, and `table`, (rows, stations, features), of which `flat` is a view.

    `scratch`, (2, stations), is room to work in.
    """
    n_users, _, n_stations = reported.shape
    closeness, projected = scratch[0], scratch[1]
    for row in range(len(rows.turn)):
        turn = _catch_up(tallies, rows, reported, row, online, closeness)
        times, row_loads = reported[turn.known - 1, rows.slot[row]], rows.reported_loads[row]
        shares, movable = tallies.shares[row], tallies.movable[row]
        loads = _project(shares, row_loads, turn, projected)
        for station in range(n_stations):
            seconds = np.inf if turn.over else times[station]
            time, load = min(seconds * turn.per_unit, FAR), row_loads[station] * turn.per_unit
            soft_load = load + turn.per_tally * shares[SOFT_WORK, station]
            projected_end = projected[station] + loads.level + time
            masks[row, station] = seconds < np.inf or turn.over
            out = table[row, station]
            out[ALLOWED] = seconds < np.inf
            out[SLOWDOWN] = min(2 * (time * (1 / turn.best) - 1), FAR)
            out[CLOSENESS] = 0.0 if turn.over else closeness[station]
            out[TIME] = time
            out[LOAD] = load - loads.mean
            out[PROJECTED] = projected[station]
            out[SOFTLY_PROJECTED] = soft_load - loads.level
            out[OVERSHOOT] = max(0.0, load + time - max(loads.top, loads.level))
            out[PROJECTED_OVERSHOOT] = projected_end - loads.top_projected
            _room_features(out, turn.per_tally, shares, movable, station, projected)
            out[USERS_LEFT] = (n_users - turn.known) / n_users
            out[USERS_PER_STATION] = n_users / n_stations / 8
            out[WASTE] = 2 * loads.level - n_users / n_stations
    squash(flat)


@in_place
def squash(values: Floats32) -> None:
    """Bring `values` within ±`LIMIT` in place, with small ones almost unchanged and no clip."""
    for at in range(len(values)):
        values[at] /= np.float32(1) + abs(values[at]) * np.float32(1 / LIMIT)


@inlined
def _catch_up(
    tallies: Tallies, rows: Rows, reported: Floats, row: int, online: bool, closeness: Floats
) -> _Turn:
    """Bring the tallies up to this turn, and fill `closeness` for its user."""
    n_users, best, sign = len(reported), 0.0, 1.0 if online else -1.0
    known, counted = min(rows.turn[row] + 1, n_users), tallies.counted[row]
    for turn in range(min(counted, known - 1), known):
        home, best = compare_links(reported[turn, rows.slot[row]], closeness)
        if turn >= counted:
            tally(tallies.shares[row], tallies.movable[row, home], closeness, home, best, sign)
            tallies.best_total[row] += best if online else 0.0
    tallies.counted[row], left = known, n_users - known
    per_unit = 0.5 * (known if online else n_users) / tallies.best_total[row]
    per_tally = per_unit * (left / known if online else min(left, 1))
    return _Turn(known, rows.turn[row] == n_users, best * per_unit, per_unit, per_tally)


@inlined
def _project(shares: Floats, loads: Floats, turn: _Turn, projected: Floats) -> _Loads:
    """Fill `projected` with each station's projected load less the level."""
    n_stations = len(projected)
    mean = top = top_projected = 0.0
    level = 0.0 if turn.over else turn.best
    for station in range(n_stations):
        load = loads[station] * turn.per_unit
        projected[station] = end = load + turn.per_tally * shares[WORK, station]
        mean, level = mean + load, level + end
        top, top_projected = max(top, load), max(top_projected, end)
    mean, level = mean / n_stations, level / n_stations
    for station in range(n_stations):
        projected[station] -= level
    return _Loads(mean, top, top_projected, level)


@inlined
def _room_features(
    out: Floats32,
    per_tally: float,
    shares: Floats,
    movable: Floats,
    station: int,
    projected: Floats,
) -> None:
    """Fill in how much waiting work could leave or come, and how full its other stations are."""
    shed_to = take_from = 0.0
    for other in range(len(projected)):
        shed_to += movable[station, other] * projected[other]
        take_from += movable[other, station] * projected[other]
    shed, take = shares[SHED, station] * per_tally, shares[TAKE, station] * per_tally
    out[CAN_SHED], out[CAN_TAKE] = 2 * shed, 2 * take
    out[SHED_TO] = shed_to * per_tally / (0.1 + shed)
    out[TAKE_FROM] = take_from * per_tally / (0.1 + take)
