"""What a deployment provides, and those without a grid: a disc, clusters, and given sites."""

import math
from abc import ABC, abstractmethod

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError
from femto_gym.generation.deployment.geometry import in_disc
from femto_gym.layout import ALL_ROUND_DEG, Layout

_SMALLEST_BOX_M = 100.0
STATIONS_PER_CLUSTER = 8
CLUSTERED_SHARE = 2 / 3


class Deployment(ABC):
    """Some stations, and the area in which their users stand. Arrays are (stations,)."""

    is_macro: Bools
    diameter_m: float  # no two points of the area are farther apart
    site: Ints | None = None  # the index of each station's mast, where several share one
    azimuth_deg: Floats | None = None  # clockwise from north, where there are sectors
    beamwidth_deg: Floats | None = None  # 360 for a station that is no sector
    wrap_around_m: Floats | None = None  # (copies, 2): the shifts by which the area repeats

    @abstractmethod
    def place_stations(self, rng: np.random.Generator, count: int) -> Floats:
        """Return the stations' positions in `count` networks, (networks, stations, 2)."""

    @abstractmethod
    def in_area(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        """Draw points uniformly over the area: (networks, points, 2) for that `shape`."""

    def hotspot_centres(self, rng: np.random.Generator, stations: Floats, hotspots: int) -> Floats:
        """Draw the centres of the hotspots, (networks, hotspots, 2), given stations' positions."""
        return self.in_area(rng, (len(stations), hotspots))

    def folded(self, points: Floats) -> Floats:
        """Bring a hotspot's users, (networks, users, 2), back if they fell outside the area.

        By default, they stay where they fell.
        """
        return points


class Disc(Deployment):
    """A macro at the centre of a disc, and femtocells anywhere in it."""

    def __init__(self, n_stations: int, radius_m: float) -> None:
        self.is_macro = np.arange(n_stations) == 0
        self._n_stations, self._radius_m = n_stations, radius_m
        self.diameter_m = 2 * radius_m

    def place_stations(self, rng: np.random.Generator, count: int) -> Floats:
        stations = np.zeros((count, self._n_stations, 2))
        stations[:, 1:] = self.in_area(rng, (count, self._n_stations - 1))
        return stations

    def in_area(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return in_disc(rng, shape, self._radius_m)


class Clustered(Deployment):
    """Irregular sites in a disc, as in a city: most stand in clusters, and the rest anywhere.

    The clusters are discs that together have a quarter of the area, unless they overlap. The last
    `small_cells` stations are small cells, or all are if that is None.
    """

    def __init__(self, n_stations: int, radius_m: float, small_cells: int | None) -> None:
        n_small = n_stations if small_cells is None else small_cells
        if n_small > n_stations:
            raise InputError(f"small_cells is {n_small}, but there are only {n_stations} stations")
        self.is_macro = np.arange(n_stations) < n_stations - n_small
        self._radius_m = radius_m
        self.diameter_m = 2 * radius_m

    def place_stations(self, rng: np.random.Generator, count: int) -> Floats:
        shape = (count, len(self.is_macro))
        n_clusters = math.ceil(shape[1] / STATIONS_PER_CLUSTER)
        cluster_radius_m = self._radius_m / (2 * math.sqrt(n_clusters))
        centres = in_disc(rng, (count, n_clusters), self._radius_m - cluster_radius_m)
        own_centres = centres[np.arange(count)[:, None], rng.integers(n_clusters, size=shape)]
        clustered = own_centres + in_disc(rng, shape, cluster_radius_m)
        is_clustered = rng.random((*shape, 1)) < CLUSTERED_SHARE
        return np.where(is_clustered, clustered, self.in_area(rng, shape))

    def in_area(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        return in_disc(rng, shape, self._radius_m)


class GivenSites(Deployment):
    """The sites of a `Layout`. The area is its disc, or else the sites' bounding box."""

    def __init__(self, layout: Layout) -> None:
        self.is_macro = np.array(layout.is_macro, bool)
        self._layout = layout
        self._sides = np.maximum(np.ptp(layout.station_xy, axis=0), _SMALLEST_BOX_M)
        self.diameter_m = 2 * layout.disc[2] if layout.disc else float(np.hypot(*self._sides))
        masts = dict.fromkeys(layout.station_positions)
        if len(masts) < len(self.is_macro):
            site_at = {position: site for site, position in enumerate(masts)}
            self.site = np.array([site_at[position] for position in layout.station_positions])
        if (layout.widths_deg < ALL_ROUND_DEG).any():
            self.azimuth_deg = np.nan_to_num(np.array(layout.azimuth_deg, dtype=float))
            self.beamwidth_deg = layout.widths_deg

    def place_stations(self, rng: np.random.Generator, count: int) -> Floats:
        return np.tile(self._layout.station_xy, (count, 1, 1))

    def in_area(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        layout = self._layout
        if layout.disc is not None:
            return np.add(in_disc(rng, shape, layout.disc[2]), layout.disc[:2])
        low, high = layout.station_xy.min(axis=0), layout.station_xy.max(axis=0)
        points: Floats = (low + high) / 2 + (rng.random((*shape, 2)) - 0.5) * self._sides
        return points
