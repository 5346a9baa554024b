"""The cells on a map: where each station's mean power + offset is the largest."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from femto_gym.arrays import Floats, Ints
from femto_gym.drawing.style import station_colours
from femto_gym.network import Network

_MOST_PIXELS_ACROSS, _MOST_LINKS = 300, 5_000_000
_MOST_FRAMES = 30
_MARGIN = 1.1
_TYPICAL_DB_PER_DECADE = -35.0
_TINT, _BORDER = 0.16, (0.35, 0.35, 0.35, 1.0)


class Borders:
    """The borders between cells on a map that covers `area`, (points, 2).

    Shadowing belongs to links and a log has no channel, so no true field of powers exists. Each
    station's field is fitted to the powers of `frames` instead, by least squares in the logarithm
    of the distance and, for a sector, the bearing.
    """

    def __init__(self, frames: Sequence[Network], area: Floats) -> None:
        frames = frames[:: -(-len(frames) // _MOST_FRAMES)]
        network = self._network = frames[0]
        users = np.vstack([np.asarray(frame.user_positions) for frame in frames])
        powers = np.hstack([np.asarray(frame.received_dbm) for frame in frames])
        points = np.vstack([area, users, np.asarray(network.station_positions)])
        centre, half = (points.min(0) + points.max(0)) / 2, np.ptp(points, axis=0) / 2
        reach = _MARGIN * np.maximum(half, max(half.max() / 4, 1.0))
        across = min(_MOST_PIXELS_ACROSS, int(np.sqrt(_MOST_LINKS / network.n_stations)))
        x, y = np.linspace(centre - reach, centre + reach, across).T
        self._extent, grid = (x[0], x[-1], y[0], y[-1]), np.stack(np.meshgrid(x, y), axis=2)
        self._mean_dbm = np.stack(
            [self._fitted(station, users, dbm, grid) for station, dbm in enumerate(powers)], axis=2
        )

    def cells(self, offsets_db: Floats) -> Ints:
        """Return the station of each pixel, (y, x), under these offsets."""
        return np.asarray((self._mean_dbm + offsets_db).argmax(axis=2))

    def draw(self, ax: Axes, offsets_db: Floats) -> None:
        """Tint each cell in its station's colour, and draw the borders, under these offsets."""
        cells = self.cells(offsets_db)
        pixels = station_colours(len(offsets_db))[cells] * (1, 1, 1, _TINT)
        pixels[1:][cells[1:] != cells[:-1]] = pixels[:, 1:][cells[:, 1:] != cells[:, :-1]] = _BORDER
        image = AxesImage(ax, origin="lower", extent=self._extent, zorder=0, gid="cells")
        image.set_data(pixels)
        ax.add_image(image)

    def _fitted(self, station: int, users: Floats, dbm: Floats, grid: Floats) -> Floats:
        heard = np.isfinite(dbm)
        if not heard.any():
            return np.full(grid.shape[:2], -np.inf)
        terms = self._terms(station, users[heard])
        # Made-up readings settle whatever too few users leave open.
        prior = 0.1 * np.eye(terms.shape[1])[1:]
        wanted = np.concatenate([dbm[heard], prior[:, 1] * _TYPICAL_DB_PER_DECADE])
        weights = np.linalg.lstsq(np.vstack([terms, prior]), wanted, rcond=None)[0]
        return np.asarray(self._terms(station, grid.reshape(-1, 2)) @ weights).reshape(
            len(grid), -1
        )

    def _terms(self, station: int, points: Floats) -> Floats:
        network, copies = self._network, self._network.wrap_around_m
        shifts = np.zeros((1, 2)) if copies is None else np.vstack([np.zeros(2), copies])
        ways = (points - np.asarray(network.station_positions)[station])[:, None] - shifts
        way = ways[np.arange(len(ways)), (ways**2).sum(axis=2).argmin(axis=1)]
        metres = np.maximum(np.hypot(*way.T), 1.0)
        terms = [np.ones(len(way)), np.log10(metres)]
        if network.azimuth_deg is not None and np.isfinite(network.azimuth_deg[station]):
            terms += [*(way.T / metres)]
        return np.column_stack(terms)
