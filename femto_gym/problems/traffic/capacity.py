"""The paper's LP bound, solved quickly enough for every reset.

The LP minimises T over shares x[s, u] >= 0 that sum to 1 for each user, with each station's load,
the sum of x[s, u] times[s, u], at most T. This is the simplex method with generalised upper bounds
(Dantzig and Van Slyke): each user has a *key* station that takes what its other links leave, so the
basis has a row for each station alone. Its first variable is T, and the others are slacks or links.

The bound sets the rate of arrivals, so a change to the path of the pivots would move the last bits
of every seed's episode.
"""

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.support.jit import kernel

_SLACK = -1  # in place of a user
_NO_ROW = 0  # row 0 holds T, which never leaves the basis
_TOLERANCE = 1e-9
# A link this much slower than a whole schedule could lower T by a millionth at most.
_USELESS = 1e6
_PIVOTS_PER_ROW = 200


def lp_bounds(times: Floats) -> Floats:
    """Return each network's LP bound.

    `times` is (networks, stations, users). It is infinite where there is no link, and every user
    needs one link.
    """
    by_user = np.array(times.transpose(0, 2, 1), order="C")
    return _solve_each(by_user, by_user.argsort(axis=2))


@kernel
def _solve_each(times: Floats, fastest_first: Ints) -> Floats:
    bounds = np.empty(len(times))
    for network in range(len(times)):
        bounds[network] = _solve(times[network], fastest_first[network])
    return bounds


@kernel
def _solve(times: Floats, fastest_first: Ints) -> float:
    """Return one network's bound, and overwrite `times`.

    Both arrays are (users, stations), and `fastest_first` lists each user's stations by their time.
    """
    n_users, n = times.shape
    key = np.empty(n_users, np.int64)
    loads = np.zeros(n)
    for user in range(n_users):
        key[user] = times[user].argmin()
        loads[key[user]] += times[user, key[user]]
    top = loads.argmax()
    unit = loads[top]
    sorted_times = np.empty((n_users, n))
    for user in range(n_users):
        for rank in range(n):
            station = fastest_first[user, rank]
            time = times[user, station] / unit
            times[user, station] = sorted_times[user, rank] = time if time < _USELESS else np.inf

    # Each variable's row of the inverse basis, with its value in one more column.
    table = np.zeros((n, n + 1))
    users = np.full(n, _SLACK)
    stations = np.arange(n)
    stations[0], stations[top] = top, 0
    for row in range(n):
        table[row, top] = -1.0
        table[row, n] = 1.0
        if row:
            table[row, stations[row]] = 1.0
            table[row, n] -= loads[stations[row]] / unit

    column = np.empty(n)
    prices = np.empty(n)
    user_sums = np.empty((n_users, 2))
    bound = 0.0
    for _ in range(_PIVOTS_PER_ROW * (n + n_users)):
        for station in range(n):
            prices[station] = -table[0, station]
        user, station = _SLACK, int(prices.argmin())
        if prices[station] > -_TOLERANCE:
            user, station, bound = _best_link(times, sorted_times, fastest_first, key, prices)
            if user == _SLACK or bound > table[0, n] * (1 - 10 * _TOLERANCE):
                break
        _enter(user, station, times, key, table, users, stations, column, user_sums)
    return float(bound * unit)


@kernel
def _best_link(
    times: Floats, sorted_times: Floats, fastest_first: Ints, key: Ints, prices: Floats
) -> tuple[int, int, float]:
    """Find the link that most undercuts its user's key at these prices of the stations' time.

    Returns its user, or _SLACK if there is no such link, its station, and the prices' bound.
    """
    lowest_price = np.inf
    for station in range(len(prices)):
        # Among stations that cost nothing, this favours the fast links.
        prices[station] = max(prices[station], 0.0) + 1e-12
        lowest_price = min(lowest_price, prices[station])
    best_user, best_station = _SLACK, 0
    best_ratio = 1 - _TOLERANCE
    bound = 0.0
    for user in range(len(times)):
        now = least = prices[key[user]] * times[user, key[user]]
        for rank in range(len(prices)):
            time = sorted_times[user, rank]
            if lowest_price * time >= least:
                break  # no slower link can be cheaper
            least = min(least, prices[fastest_first[user, rank]] * time)
        bound += least
        if least < best_ratio * now and now - least > 1e-11:
            best_user, best_ratio = user, least / now
    if best_user != _SLACK:
        best_station = int((prices * times[best_user]).argmin())
    return best_user, best_station, bound / prices.sum()


@kernel
def _enter(
    user: int,
    station: int,
    times: Floats,
    key: Ints,
    table: Floats,
    users: Ints,
    stations: Ints,
    column: Floats,
    user_sums: Floats,
) -> None:
    """Bring a link or a station's slack into the basis. The last two arrays are scratch space."""
    n = len(column)
    for row in range(n):
        column[row] = table[row, station]
        if user != _SLACK:
            column[row] *= times[user, station]
            column[row] -= table[row, key[user]] * times[user, key[user]]
    leaving, is_key, step = _ratio_test(user, table, users, column, user_sums)
    if is_key:
        # The key is swapped with another of its user's links, and then leaves as that link would.
        owner = users[leaving]
        for row in range(1, n):
            if row != leaving and users[row] == owner:
                column[leaving] += column[row]
                for at in range(n + 1):
                    table[leaving, at] += table[row, at]
        for at in range(n + 1):
            table[leaving, at] = (at == n) - table[leaving, at]
        column[leaving] = (owner == user) - column[leaving]
        key[owner], stations[leaving] = stations[leaving], key[owner]
    if leaving == _NO_ROW:  # the whole user moves
        key[user] = station
        for row in range(n):
            table[row, n] -= column[row]
        return
    for at in range(n):
        table[leaving, at] /= column[leaving]
    table[leaving, n] = step
    users[leaving], stations[leaving] = user, station
    for row in range(n):
        factor = column[row]
        if row != leaving and factor != 0:
            for at in range(n + 1):
                table[row, at] -= factor * table[leaving, at]


@kernel
def _ratio_test(
    user: int, table: Floats, users: Ints, column: Floats, user_sums: Floats
) -> tuple[int, bool, float]:
    """Find the variable that first falls to 0 as `user`'s link enters.

    Returns its row or _NO_ROW, whether it is the key of that row's user, and the entering share.
    """
    n = len(column)
    leaving, is_key, step = _NO_ROW, False, np.inf
    for row in range(1, n):
        if column[row] > _TOLERANCE and max(table[row, n], 0.0) < step * column[row]:
            leaving, is_key, step = row, False, max(table[row, n], 0.0) / column[row]

    # For each user in the basis: the share that its key has, and how fast that falls.
    for row in range(1, n):
        if users[row] != _SLACK:
            user_sums[users[row], 0] = 1.0
            user_sums[users[row], 1] = 1.0 if users[row] == user else 0.0
    for row in range(1, n):
        if users[row] != _SLACK:
            user_sums[users[row], 0] -= table[row, n]
            user_sums[users[row], 1] -= column[row]
    for row in range(1, n):
        if users[row] != _SLACK:
            share, fall = max(user_sums[users[row], 0], 0.0), user_sums[users[row], 1]
            if fall > _TOLERANCE and share < step * fall:
                leaving, is_key, step = row, True, share / fall
    if user != _SLACK and step >= 1 and user not in users:
        return _NO_ROW, False, 1.0
    return leaving, is_key, step
