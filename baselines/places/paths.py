"""The Hungarian method by shortest augmenting paths, as in Jonker and Volgenant (1987).

Users enter one at a time, and the matrix of costs is never written out. A station's places never
get cheaper as k grows, so only its first free one can matter. Each place has a price, its dual
variable, which is 0 while it is free. Each matched user holds its least place in cost + price.
Prices only rise, so a link's last such least stays a lower bound, which rules out most stations.
"""

from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Floats, Ints
from femto_gym.support.jit import inlined, kernel


class Costs(NamedTuple):
    """The places' costs. Place k at station s costs user u `size[u, s] * weight[k] + extra[k]`."""

    size: Floats  # (users, stations)
    weight: Floats  # (users + 1,)
    extra: Floats  # (users + 1,)


class Matching(NamedTuple):
    """The places of the users who have entered, and the prices that prove them optimal."""

    taken: Ints  # (stations,): how many places have a user; they are the station's first
    owner: Ints  # (stations, users + 1): the user at each place
    price: Floats  # (stations, users + 1)
    station: Ints  # (users,): -1 until it has entered
    place: Ints  # (users,)
    least: Floats  # (users, stations): a lower bound on the link's cost + price

    @classmethod
    def empty(cls, costs: Costs) -> "Matching":
        """Return the matching that no user has entered yet."""
        n_users, n_stations = costs.size.shape
        return cls(
            np.zeros(n_stations, dtype=np.int64),
            np.zeros((n_stations, n_users + 1), dtype=np.int64),
            np.zeros((n_stations, n_users + 1)),
            np.full(n_users, -1),
            np.zeros(n_users, dtype=np.int64),
            costs.size * costs.weight[0] + costs.extra[0],
        )


class _PathSearch(NamedTuple):
    """The state of Dijkstra's search from one entering user to the nearest free place."""

    distance: Floats  # (stations, users + 1): inf if unreached, -inf once settled
    via: Ints  # (stations, users + 1): the user who would move to the place
    nearest: Floats  # (stations,): the least distance of its unsettled places; inf if unvisited
    nearest_place: Ints  # (stations,): the place at that distance
    visited: Ints  # (stations,): the last entrant whose search reached it


@kernel
def augment(costs: Costs, matching: Matching, entrants: Ints, work: int) -> int:
    """Match `entrants` in their order until about `work` is spent, and return how many entered."""
    n_users, n_stations = costs.size.shape
    shape = matching.price.shape
    places = np.zeros(n_stations, np.int64)
    search = _PathSearch(
        np.empty(shape), np.empty(shape, np.int64), np.empty(n_stations), places, places - 1
    )
    settled, reached_at = np.empty(n_users, np.int64), np.empty(n_users)
    for index, entrant in enumerate(entrants):
        if work <= 0:
            return index
        search.nearest[:] = np.inf
        user, offset = entrant, 0.0
        shortest, n_settled = np.inf, 0
        while True:  # Dijkstra's search for the nearest free place
            shortest, spent = _relax(costs, matching, search, entrant, user, offset, shortest)
            station = int(search.nearest.argmin())
            place, distance = search.nearest_place[station], search.nearest[station]
            work -= spent + matching.taken[station]
            if place == matching.taken[station]:
                break
            user = matching.owner[station, place]
            settled[n_settled], reached_at[n_settled] = user, distance
            n_settled += 1
            paid = costs.size[user, station] * costs.weight[place] + costs.extra[place]
            offset = distance - (paid + matching.price[station, place])
            search.distance[station, place] = -np.inf
            _find_nearest(search, station, matching.taken[station])
        for at in range(n_settled):
            user = settled[at]
            rise = max(0.0, distance - reached_at[at])
            matching.price[matching.station[user], matching.place[user]] += rise
        _shift_along_path(matching, search.via, station)
    return len(entrants)


@inlined
def _relax(
    costs: Costs,
    matching: Matching,
    search: _PathSearch,
    entrant: int,
    user: int,
    offset: float,
    shortest: float,
) -> tuple[float, int]:
    """Relax the edges from `user` to every place that could lie on a path below `shortest`.

    Returns the length of the shortest path to a free place so far, and the work done.
    """
    spent = len(matching.taken)
    for station in range(len(matching.taken)):
        if offset + matching.least[user, station] >= shortest:
            continue
        size, free = costs.size[user, station], matching.taken[station]
        least = np.inf
        if search.visited[station] != entrant:
            search.visited[station] = entrant
            search.distance[station, : free + 1] = np.inf
        for place in range(free + 1):
            total = size * costs.weight[place] + costs.extra[place] + matching.price[station, place]
            least = min(least, total)
            if offset + total < search.distance[station, place]:
                search.distance[station, place], search.via[station, place] = offset + total, user
                if offset + total < search.nearest[station]:
                    search.nearest[station], search.nearest_place[station] = offset + total, place
        matching.least[user, station] = least
        spent += free
        shortest = min(shortest, search.distance[station, free])
    return shortest, spent


@inlined
def _find_nearest(search: _PathSearch, station: int, free: int) -> None:
    """Note the station's nearest unsettled place. A tie goes to the free one."""
    nearest, nearest_place = search.distance[station, free], free
    for place in range(free):
        if -np.inf < search.distance[station, place] < nearest:
            nearest, nearest_place = search.distance[station, place], place
    search.nearest[station], search.nearest_place[station] = nearest, nearest_place


@inlined
def _shift_along_path(matching: Matching, via: Ints, station: int) -> None:
    """Move each user on the path to its next place, from the station's free place backwards."""
    place = matching.taken[station]
    matching.taken[station] += 1
    while station >= 0:
        user = matching.owner[station, place] = via[station, place]
        station, matching.station[user] = matching.station[user], station
        place, matching.place[user] = matching.place[user], place


@kernel
def dual_bound(costs: Costs, count: Ints, price: Floats) -> float:
    """Return a lower bound on the optimum: the sum of the users' least cost + price, less prices.

    It holds at any `price`. `count` is the number of places taken at each station.
    """
    bound = 0.0
    for user in range(len(costs.size)):
        least = np.inf
        for station in range(len(count)):
            size = costs.size[user, station]
            if size * costs.weight[0] + costs.extra[0] < least:
                for place in range(count[station] + 1):
                    total = size * costs.weight[place] + costs.extra[place] + price[station, place]
                    least = min(least, total)
        bound += least
    for station in range(len(count)):
        bound -= price[station, : count[station]].sum()
    return bound


@kernel
def completed(costs: Costs, matching: Matching, entrants: Ints) -> Ints:
    """Return each user's station, once `entrants` in turn have taken the cheapest free place."""
    stations, count = matching.station.copy(), matching.taken.copy()
    for user in entrants:
        least = np.inf
        for station, free in enumerate(count):
            cost = costs.size[user, station] * costs.weight[free] + costs.extra[free]
            if cost < least:
                least, stations[user] = cost, station
        count[stations[user]] += 1
    return stations
