"""Distances and directions, with or without wrap-around, and points in a disc."""

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.support.jit import in_place, kernel


def distances(
    stations: Floats, users: Floats, at_least: Floats, wrap_around_m: Floats | None
) -> Floats:
    """Compute the links' distances over the ground, (networks, stations, users).

    `at_least` is (stations,), the least distance from each station. With `wrap_around_m`,
    (copies, 2), a user's distance is to the nearest copy of the station.
    """
    if wrap_around_m is None:
        apart = np.empty((len(users), stations.shape[1], users.shape[1]))
        _fill_distances(stations, users.transpose(0, 2, 1).copy(), at_least, apart)
        return apart
    east, north = offsets(stations, users, wrap_around_m)
    return np.maximum(np.sqrt(east**2 + north**2), at_least[:, None])


def offsets(stations: Floats, users: Floats, wrap_around_m: Floats | None) -> tuple[Floats, Floats]:
    """Compute how far east and north each user is of the nearest copy of each station.

    Both results are (networks, stations, users).
    """
    return _offsets(stations, users, np.zeros((0, 2)) if wrap_around_m is None else wrap_around_m)


@kernel
def _offsets(stations: Floats, users: Floats, shifts: Floats) -> tuple[Floats, Floats]:
    east = np.empty((len(users), stations.shape[1], users.shape[1]))
    north = np.empty(east.shape)
    for network in range(len(users)):
        for station in range(stations.shape[1]):
            for user in range(users.shape[1]):
                x = users[network, user, 0] - stations[network, station, 0]
                y = users[network, user, 1] - stations[network, station, 1]
                best_x, best_y = x, y
                least = x * x + y * y
                for copy in range(len(shifts)):
                    copy_x, copy_y = x - shifts[copy, 0], y - shifts[copy, 1]
                    squared = copy_x * copy_x + copy_y * copy_y
                    if squared < least:
                        best_x, best_y, least = copy_x, copy_y, squared
                east[network, station, user], north[network, station, user] = best_x, best_y
    return east, north


@in_place
def _fill_distances(stations: Floats, users: Floats, at_least: Floats, apart: Floats) -> None:
    """Fill `apart` with the distances. `users` is (networks, 2, users), which vectorises."""
    for network in range(len(apart)):
        for station in range(apart.shape[1]):
            x, y = stations[network, station, 0], stations[network, station, 1]
            floor = at_least[station]
            for user in range(apart.shape[2]):
                east, north = users[network, 0, user] - x, users[network, 1, user] - y
                apart[network, station, user] = max(np.sqrt(east * east + north * north), floor)


def in_disc(rng: np.random.Generator, shape: tuple[int, int], radius_m: float) -> Floats:
    """Draw points uniformly in a disc around the origin, (networks, points, 2)."""
    uniform = rng.random((2, *shape))
    # One tangent, of half the angle, gives cosine and sine at a tenth of their cost.
    points = np.empty((*shape, 2))
    _from_polar(uniform[0], np.tan(np.pi * uniform[1]), radius_m, points)
    return points


@in_place
def _from_polar(area_share: Floats, half_tangent: Floats, radius_m: float, points: Floats) -> None:
    """Fill `points` from the share of the disc within each one's radius, and tan(angle / 2)."""
    for network in range(len(points)):
        for index in range(points.shape[1]):
            tangent = half_tangent[network, index]
            scale = radius_m * np.sqrt(area_share[network, index]) / (1 + tangent * tangent)
            points[network, index, 0] = scale * (1 - tangent * tangent)
            points[network, index, 1] = scale * 2 * tangent
