"""Latitude and longitude, in degrees, as metres on a plane."""

import numpy as np

from femto_gym.arrays import Floats

EARTH_RADIUS_M = 6_371_008.8


def project(points: Floats, origin: Floats) -> Floats:
    """Project (points, 2) of latitude and longitude to metres east and north of `origin`.

    The projection is azimuthal equidistant. Distances from the origin are exact, and within 500 km
    of it all others are within 0.12%.
    """
    latitude, origin_latitude = np.radians(points[:, 0]), np.radians(origin[0])
    turn = np.radians(points[:, 1] - origin[1])
    sin, cos = np.sin(origin_latitude), np.cos(origin_latitude)
    east = np.cos(latitude) * np.sin(turn)
    north = cos * np.sin(latitude) - sin * np.cos(latitude) * np.cos(turn)
    up = sin * np.sin(latitude) + cos * np.cos(latitude) * np.cos(turn)
    distance = EARTH_RADIUS_M * np.arctan2(np.hypot(east, north), up)
    bearing = np.arctan2(east, north)
    return np.column_stack([distance * np.sin(bearing), distance * np.cos(bearing)])
