"""Event A3 with an offset for each cell, and with no time to trigger."""

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.support.jit import inlined, kernel


@kernel
def hand_over(
    power_dbm: Floats, times: Floats, serving: Ints, offsets_db: Floats, margin_db: float
) -> Ints:
    """Return each user's next station, (networks, users).

    The powers and times are (networks, stations, users), and a link is allowed where its time is
    finite. A user who has appeared takes the largest power + offset, with no margin.
    """
    stations, n_users = np.empty_like(serving), serving.shape[1]
    own_dbm, rival_dbm = np.empty(n_users), np.empty(n_users)
    for row in range(len(serving)):
        links = (power_dbm[row], times[row], serving[row], offsets_db[row])
        find_rivals(*links, own_dbm, rival_dbm, stations[row])
        for user in range(n_users):
            if serving[row, user] >= 0 and not rival_dbm[user] > own_dbm[user] + margin_db:
                stations[row, user] = serving[row, user]
    return stations


@kernel
def find_rivals(
    power_dbm: Floats,
    times: Floats,
    serving: Ints,
    offsets_db: Floats,
    own_dbm: Floats,
    rival_dbm: Floats,
    rivals: Ints,
) -> None:
    """Fill in each user's power + offset at its station, and at the strongest other one."""
    for user, station in enumerate(serving):
        own_dbm[user] = level(power_dbm[station, user], times[station, user], offsets_db[station])
        rival_dbm[user], rivals[user] = -np.inf, station
        if station < 0:
            own_dbm[user], rivals[user] = -np.inf, times[:, user].argmin()
    for station, offset_db in enumerate(offsets_db):
        for user in range(len(serving)):
            dbm = level(power_dbm[station, user], times[station, user], offset_db)
            stronger = (dbm > rival_dbm[user]) & (station != serving[user])
            rival_dbm[user] = dbm if stronger else rival_dbm[user]
            rivals[user] = station if stronger else rivals[user]


@inlined
def level(power_dbm: float, time: float, offset_db: float) -> float:
    """Return a link's power + offset, or minus infinity if the link is not allowed."""
    return power_dbm + offset_db if time < np.inf else -np.inf
