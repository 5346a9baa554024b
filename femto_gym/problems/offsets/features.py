"""Each station's row of the observation, from the frame just played. docs/offsets.md defines it."""

import numpy as np

from femto_gym.arrays import Bools, Floats, Floats32, Ints
from femto_gym.problems.offline.features import FAR, LIMIT, squash
from femto_gym.problems.offsets.event_a3 import find_rivals, level
from femto_gym.support.jit import inlined, kernel

STEPS_DB = (-1, 1, 4)
BLUR_DB = 3.0  # powers will change before the offsets apply, so a user near a border counts in part
_REACH_DB = STEPS_DB[-1] + BLUR_DB
_OF_A_STATION = (
    *("offset", "free_load", "load", "users", "handovers_in", "handovers_out", "is_macro", "cost"),
)
_OF_A_STEP = ("users_out", "load_out", "gain_out", "users_in", "load_in", "gain_in")
NAMES = (
    *_OF_A_STATION,
    *(f"{name}_{step}" for step in range(len(STEPS_DB)) for name in _OF_A_STEP),
)
OFFSET, FREE_LOAD, LOAD, USERS, HANDOVERS_IN, HANDOVERS_OUT, IS_MACRO, COST, _OUT = range(9)
N_FEATURES, _IN, _PER_STEP = len(NAMES), _OUT + 3, len(_OF_A_STEP)


@kernel
def observe(
    power_dbm: Floats,
    times: Floats,
    is_macro: Bools,
    before: Ints,
    serving: Ints,
    offsets_db: Floats,
    settings: tuple[float, float, float],
) -> Floats32:
    """Return the features, (rows, stations, features), of the frame that was just played.

    Its users went from `before` to `serving`, and `times` are free of the cost of handovers.
    """
    margin_db, max_offset_db, handover_s = settings
    n_rows, n_stations, n_users = times.shape
    table = np.zeros((n_rows, n_stations, N_FEATURES), np.float32)
    loads, rivals = np.empty(n_stations), np.empty(n_users, np.int64)
    own_dbm, rival_dbm = np.empty(n_users), np.empty(n_users)
    per_user = n_stations / max(n_users, 1)
    for row in range(n_rows):
        rows, offsets = table[row], offsets_db[row]
        unit = _count(rows, loads, times[row], before[row], serving[row])
        mean_db, cost = offsets.mean(), min(handover_s / unit, FAR)
        for station in range(n_stations):
            rows[station, FREE_LOAD] = loads[station]
            rows[station, LOAD] = loads[station] + cost * rows[station, HANDOVERS_IN]
            rows[station, USERS] *= per_user
            rows[station, HANDOVERS_IN] *= per_user
            rows[station, HANDOVERS_OUT] *= per_user
            rows[station, OFFSET] = (offsets[station] - mean_db) / max_offset_db
            rows[station, IS_MACRO], rows[station, COST] = is_macro[row, station], cost
        links = (power_dbm[row], times[row], serving[row], offsets)
        find_rivals(*links, own_dbm, rival_dbm, rivals)
        _what_if(rows, loads, 1 / unit, *links, own_dbm, rival_dbm, rivals, margin_db)
    squash(table.reshape(-1))
    return table


@kernel
def _count(rows: Floats32, loads: Floats, times: Floats, before: Ints, serving: Ints) -> float:
    """Count users and handovers, and fill in the free loads over their mean, which it returns."""
    loads[:] = 0.0
    for user, station in enumerate(serving):
        loads[station] += times[station, user]
        rows[station, USERS] += 1
        if station != before[user] and before[user] >= 0:
            rows[station, HANDOVERS_IN] += 1
            rows[before[user], HANDOVERS_OUT] += 1
    if not len(serving):  # nobody is present in frame 0, so the loads are even
        loads[:] = 1.0
        return np.inf
    unit = loads.mean()
    loads /= unit
    return float(unit)


@kernel
def _what_if(
    rows: Floats32,
    loads: Floats,
    per_unit: float,
    power_dbm: Floats,
    times: Floats,
    serving: Ints,
    offsets_db: Floats,
    own_dbm: Floats,
    rival_dbm: Floats,
    rivals: Ints,
    margin_db: float,
) -> None:
    """Add up who would leave each station at a lower offset, and who would come at a higher."""
    for user, home in enumerate(serving):
        bar_dbm = own_dbm[user] + margin_db
        if bar_dbm - rival_dbm[user] >= _REACH_DB:
            continue
        here = times[home, user] * per_unit
        for away in range(len(loads)):
            short_db = bar_dbm - level(power_dbm[away, user], times[away, user], offsets_db[away])
            if short_db >= _REACH_DB or away == home:
                continue
            there = min(times[away, user] * per_unit, FAR)
            # Half the fall in the sum of the squared loads.
            gain = here * (loads[home] - here / 2) - there * (loads[away] + there / 2)
            _add(rows, away, _IN, short_db, there, gain)
            if away == rivals[user]:
                _add(rows, home, _OUT, short_db, here, gain)


@inlined
def _add(rows: Floats32, station: int, at: int, short_db: float, load: float, gain: float) -> None:
    for step in range(len(STEPS_DB)):
        share = min(max(0.5 + (STEPS_DB[step] - short_db) * (0.5 / BLUR_DB), 0.0), 1.0)
        rows[station, at + step * _PER_STEP] += share
        rows[station, at + step * _PER_STEP + 1] += share * load
        rows[station, at + step * _PER_STEP + 2] += share * gain


def is_unscaled(observations: object, width: int) -> bool:
    """Return whether the free loads still have a mean of 1, which scaling or shifting spoils.

    `width` is the number of features of a station.
    """
    values = np.asarray(observations)
    if not values.ndim or not values.size or values.shape[-1] % width:
        return False
    loads = values[..., FREE_LOAD::width].astype(float)
    if not ((loads >= 0) & (loads < LIMIT)).all():
        return False
    return bool((np.abs((loads / (1 - loads / LIMIT)).mean(axis=-1) - 1) < 1e-3).all())
