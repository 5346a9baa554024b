"""3GPP's regular deployments: sites with sectors, and small cells among them."""

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.generation.deployment.areas import Deployment
from femto_gym.generation.deployment.geometry import offsets
from femto_gym.layout import ALL_ROUND_DEG, SECTOR_WIDTH_DEG

_AZIMUTHS_DEG = (60.0, 300.0, 180.0)  # 30°, 150° and 270° anticlockwise from the x axis
# Sites: how many steps towards 30°, and then towards 90°, lead to the next copy of the grid.
SHIFTS = {1: (1, 0), 7: (2, 1), 19: (3, 2)}


class Grid(Deployment):
    """Sites in a regular pattern. The stations are each site's sectors, and then small cells."""

    def __init__(self, sites: Floats, sectors: int, small_cells: int) -> None:
        self._sites, self._small_cells = sites, small_cells
        self._macros = sites.repeat(sectors, axis=0)
        self.is_macro = np.arange(len(self._macros) + small_cells) < len(self._macros)
        if sectors > 1:
            stations_per_mast = [sectors] * len(sites) + [1] * small_cells
            self.site = np.arange(len(stations_per_mast)).repeat(stations_per_mast)
            self.azimuth_deg = np.array(_AZIMUTHS_DEG * len(sites) + (0.0,) * small_cells)
            self.beamwidth_deg = np.where(self.is_macro, SECTOR_WIDTH_DEG, ALL_ROUND_DEG)

    def place_stations(self, rng: np.random.Generator, count: int) -> Floats:
        stations = np.tile(self._macros, (count, 1, 1))
        if not self._small_cells:
            return stations
        return np.concatenate([stations, self.in_area(rng, (count, self._small_cells))], axis=1)

    def hotspot_centres(self, rng: np.random.Generator, stations: Floats, hotspots: int) -> Floats:
        """Centre the first hotspots on the small cells, which are put where the users are."""
        covered = stations[:, ~self.is_macro][:, :hotspots]
        others = self.in_area(rng, (len(stations), hotspots - covered.shape[1]))
        return np.concatenate([covered, others], axis=1)


class Hexagonal(Grid):
    """1, 7 or 19 sites, each in a hexagon. With wrap-around, copies of the area tile the plane."""

    def __init__(
        self, n_sites: int, site_spacing_m: float, sectors: int, small_cells: int, wrap_around: bool
    ) -> None:
        neighbours = _star(site_spacing_m, 30)
        turned = np.roll(neighbours, -1, axis=0)
        outer = np.stack([2 * neighbours, neighbours + turned], axis=1).reshape(-1, 2)
        sites = np.vstack([np.zeros(2), neighbours, outer])[:n_sites]
        super().__init__(sites, sectors, small_cells)
        self._corners = _star(site_spacing_m / np.sqrt(3), 0)[::2]
        self.diameter_m = 2 * float(np.hypot(*sites.T).max() + site_spacing_m / np.sqrt(3))
        if wrap_around:
            steps, turned_steps = SHIFTS[n_sites]
            self.wrap_around_m = steps * neighbours + turned_steps * turned

    def in_area(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        # A hexagon is three rhombi, each spanned by two of its alternate corners.
        site, rhombus = np.divmod(rng.integers(3 * len(self._sites), size=shape), 3)
        along, across = rng.random((2, *shape, 1))
        corners = self._corners
        points: Floats = (
            self._sites[site] + along * corners[rhombus] + across * corners[rhombus - 1]
        )
        return points

    def folded(self, points: Floats) -> Floats:
        if self.wrap_around_m is None:
            return points
        basis = self.wrap_around_m[:2]
        points = points - np.round(points @ np.linalg.inv(basis)) @ basis
        # Now each lies in the area or in a copy next to it, and its nearest site says in which.
        east, north = offsets(np.tile(self._sites, (len(points), 1, 1)), points, self.wrap_around_m)
        nearest = (east**2 + north**2).argmin(axis=1, keepdims=True)
        steps = [np.take_along_axis(each, nearest, axis=1)[:, 0] for each in (east, north)]
        inside: Floats = self._sites[nearest[:, 0]] + np.stack(steps, axis=-1)
        return inside


def _star(radius_m: float, first_deg: float) -> Floats:
    """Return six points around the origin, anticlockwise from the angle `first_deg`, (6, 2)."""
    angles = np.radians(first_deg + 60 * np.arange(6))
    points: Floats = radius_m * np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
    return points


class Office(Grid):
    """Two rows of six sites in a hall. At 20 m between sites, it is 120 by 50 m."""

    def __init__(self, site_spacing_m: float, sectors: int, small_cells: int) -> None:
        sites = [(column - 2.5, row - 0.5) for row in range(2) for column in range(6)]
        super().__init__(site_spacing_m * np.array(sites), sectors, small_cells)
        self._sides = site_spacing_m * np.array([6.0, 2.5])
        self.diameter_m = float(np.hypot(*self._sides))

    def in_area(self, rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
        points: Floats = (rng.random((*shape, 2)) - 0.5) * self._sides
        return points

    def folded(self, points: Floats) -> Floats:
        """Reflect the points that lie outside the hall in its walls."""
        sides = self._sides
        inside: Floats = np.abs((points - sides / 2) % (2 * sides) - sides) - sides / 2
        return inside
