"""The features that the mobile env adds to each station's row. docs/mobile.md defines them.

*Free* times are those without the cost of a handover: what links will take once users are on them.
"""

from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Floats, Floats32, Ints
from femto_gym.association.turns import Rows
from femto_gym.problems.mobile import candidates
from femto_gym.problems.mobile.candidates import AWAY, HOME, NOBODY, Candidates
from femto_gym.problems.offline.features import FAR, squash
from femto_gym.problems.offline.tallies import WORK, Tallies
from femto_gym.support.jit import kernel

N_FEATURES = 13
(
    SERVING,
    FREE_TIME,
    FREE_SLOWDOWN,
    FREE_CLOSENESS,
    FREE_LOAD,
    NATURAL_LOAD,
    FREE_REGRET,
    COST,
    LEAVER_GAIN,
    LEAVER_TIME,
    LEAVER_OVERSHOOT,
    COMER_GAIN,
    COMER_HOME,
) = range(N_FEATURES)
NAMES = (
    *("serving", "free_time", "free_slowdown", "free_closeness", "free_load", "natural_load"),
    *("free_regret", "cost", "leaver_gain", "leaver_time", "leaver_overshoot", "comer_gain"),
    "comer_home",
)
_LEAST_GAIN = -8.0


class Handovers(NamedTuple):
    """The running state behind the mobile env's features. No two rows share a slot here."""

    free: Floats  # (turns, rows, stations): the reported times without the cost
    serving: Ints  # (turns, rows): the station of each turn's user in the frame before
    cost: Floats  # (rows,), in seconds
    projected: Floats  # (rows, stations): free loads, with waiting users where it is quickest now
    natural: Floats  # (rows, stations): free loads with everyone on its best free link
    per_unit: Floats  # (rows,): turns seconds into the unit, twice the mean best free time
    counted: Ints  # (rows,): how many turns `projected` has passed
    waiting: Candidates

    @classmethod
    def zeros(cls, n_rows: int, n_stations: int, n_users: int) -> "Handovers":
        return cls(
            np.zeros((n_users, n_rows, n_stations)),
            np.zeros((n_users, n_rows), dtype=np.int64),
            np.zeros(n_rows),
            np.zeros((n_rows, n_stations)),
            np.zeros((n_rows, n_stations)),
            np.zeros(n_rows),
            np.zeros(n_rows, dtype=np.int64),
            Candidates.zeros(n_rows, n_stations, n_users),
        )


@kernel
def start_handovers(state: Handovers, reported: Floats, indices: Ints) -> None:
    """Begin a frame in the rows `indices`. The `reported` times include the cost of handovers."""
    free, _, _, projected, natural, per_unit, counted, waiting = state
    stations, times, _, _ = waiting
    for row in indices:
        projected[row], natural[row], counted[row] = 0.0, 0.0, -1
    candidates.find(waiting, free, reported, indices)
    for turn in range(len(free)):
        for row in indices:
            projected[row, stations[turn, row, HOME]] += times[turn, row, HOME]
            side = HOME if times[turn, row, HOME] <= times[turn, row, AWAY] else AWAY
            natural[row, stations[turn, row, side]] += times[turn, row, side]
    for row in indices:
        per_unit[row] = 0.5 * len(free) / natural[row].sum()


@kernel
def observe(state: Handovers, rows: Rows, tallies: Tallies) -> Floats32:
    """Return the features, (rows, stations, features), from current tallies; 0 once finished."""
    table = np.zeros((*state.projected.shape, N_FEATURES), np.float32)
    playing = np.flatnonzero(rows.turn < len(state.free))
    _catch_up(state, rows, playing)
    _link_features(table, state, rows.turn, playing)
    _candidate_features(table, state, rows.reported_loads, tallies.shares, playing)
    squash(table.reshape(-1))
    return table


@kernel
def _catch_up(state: Handovers, rows: Rows, playing: Ints) -> None:
    """Bring the candidates and the projected loads up to the present turn of each row."""
    free, _, _, projected, _, _, counted, (stations, times, next_best, best) = state
    for row in playing:
        for turn in range(counted[row] + 1, rows.turn[row] + 1):
            for side in (HOME, AWAY):
                best[row, stations[turn, row, side], side] = next_best[turn, row, side]
            projected[row, stations[turn, row, HOME]] -= times[turn, row, HOME]
            if turn:
                taken = rows.chosen[row, turn - 1]
                projected[row, taken] += free[turn - 1, row, taken]
        counted[row] = rows.turn[row]


@kernel
def _link_features(table: Floats32, state: Handovers, turns: Ints, playing: Ints) -> None:
    free, serving, cost, projected, natural, per_units, _, _ = state
    n_users, _, n_stations = free.shape
    for row in playing:
        turn, per_unit = turns[row], per_units[row]
        best, least_rise, mean_load = np.inf, np.inf, 0.0
        for station in range(n_stations):
            time, load = free[turn, row, station] * per_unit, projected[row, station] * per_unit
            best, least_rise = min(best, time), min(least_rise, _rise(load, time))
            mean_load += load / n_stations
        mean_natural = 0.5 * n_users / n_stations
        for station in range(n_stations):
            time, load = free[turn, row, station] * per_unit, projected[row, station] * per_unit
            regret = (_rise(load, time) - least_rise) / (2 * mean_natural)
            table[row, station, SERVING] = station == serving[turn, row]
            table[row, station, FREE_TIME] = min(time, FAR)
            table[row, station, FREE_SLOWDOWN] = min(time / best - 1, FAR)
            table[row, station, FREE_CLOSENESS] = best / time
            table[row, station, FREE_LOAD] = load - mean_load
            table[row, station, NATURAL_LOAD] = natural[row, station] * per_unit - mean_natural
            table[row, station, FREE_REGRET] = min(regret, FAR)
            table[row, station, COST] = min(cost[row] * per_unit, FAR)


@kernel
def _candidate_features(
    table: Floats32, state: Handovers, loads: Floats, shares: Floats, playing: Ints
) -> None:
    free, serving, cost, projected, _, per_units, _, (stations, times, _, best) = state
    n_users, _, n_stations = free.shape
    busy = np.empty(n_stations)  # the projected loads, with the costs
    for row in playing:
        per_unit, top = per_units[row], 0.0
        per_square = per_unit * per_unit * n_stations / n_users
        for station in range(n_stations):
            busy[station] = loads[row, station] + shares[row, WORK, station]
            top = max(top, busy[station])
        for station in range(n_stations):
            table[row, station, LEAVER_GAIN] = table[row, station, COMER_GAIN] = _LEAST_GAIN
            leaver, comer = best[row, station, HOME], best[row, station, AWAY]
            if leaver != NOBODY:
                away = stations[leaver, row, AWAY]
                here, there = times[leaver, row, HOME], times[leaver, row, AWAY]
                gain = _gain(projected[row, station], here, projected[row, away], there)
                before = serving[leaver, row]
                end = busy[away] + there + cost[row] * (away != before and before >= 0)
                table[row, station, LEAVER_GAIN] = min(max(gain * per_square, _LEAST_GAIN), FAR)
                table[row, station, LEAVER_TIME] = min(here * per_unit, FAR)
                table[row, station, LEAVER_OVERSHOOT] = min((end - top) * per_unit, FAR)
            if comer != NOBODY:
                home = stations[comer, row, HOME]
                here, there = times[comer, row, HOME], times[comer, row, AWAY]
                gain = _gain(projected[row, home], here, projected[row, station], there)
                table[row, station, COMER_GAIN] = min(max(gain * per_square, _LEAST_GAIN), FAR)
                table[row, station, COMER_HOME] = max((busy[home] - top) * per_unit, -FAR)


@kernel
def _gain(home_load: float, here: float, away_load: float, there: float) -> float:
    """Return the fall in the sum of the squared loads, if a user goes from home to away."""
    return _rise(home_load - here, here) - _rise(away_load, there)


@kernel
def _rise(load: float, time: float) -> float:
    """Return the rise in the square of a load when `time` is added to it."""
    return time * (2 * max(load, 0.0) + time)
