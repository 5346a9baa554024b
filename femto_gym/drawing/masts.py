"""The stations on a map: a marker for each, or a wedge for a sector, and their names."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, PathCollection
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.path import Path
from matplotlib.transforms import Affine2D

from femto_gym.arrays import Bools, Floats
from femto_gym.drawing.style import shortened, station_colours
from femto_gym.layout import ALL_ROUND_DEG
from femto_gym.network import Network

_MOST_LABELS = 32
_EDGE: dict[str, Any] = {"edgecolors": "black", "linewidths": 0.7, "zorder": 3}
_KEY_WEDGE = MarkerStyle(Path.wedge(55, 125).transformed(Affine2D().translate(0, -0.5)))

# Flags for the stations that each collection of markers shows, so that they can be painted anew.
_stations_shown: WeakKeyDictionary[Collection, Bools] = WeakKeyDictionary()


def draw_stations(ax: Axes, network: Network, positions: Floats) -> dict[str, Line2D]:
    """Mark the stations at `positions`, (stations, 2), and return legend entries by kind."""
    colours = station_colours(network.n_stations)
    legend = {}
    size = float(np.clip(1400 / network.n_stations, 18, 90))
    reach = np.sqrt(1.5 * size + 40)  # of a wedge, in points
    widths = network.beamwidth_deg
    sectors = np.zeros(len(positions), bool) if widths is None else widths < ALL_ROUND_DEG
    dark = np.all(~network.allowed, axis=1) & (network.staying is not None)
    if sectors.any():
        faces = np.where(dark[:, None], 1.0, colours)[sectors]
        wedges = mark(ax, positions[sectors], s=reach**2, c=faces, gid="sector", **_EDGE)
        wedges.set_paths(_wedges(network, sectors))
        _stations_shown[wedges] = sectors
        legend["sector"] = key(_KEY_WEDGE, "white", 8)
    kinds = (
        ("macro", network.is_macro & ~dark & ~sectors, "^", 1.6),
        ("femtocell", ~network.is_macro & ~dark & ~sectors, "s", 0.8),
        ("dark", dark, "X", 1.4),
    )
    for name, which, marker, scale in kinds:
        if which.any():
            style = {"marker": marker, "s": scale * size, "c": colours[which], **_EDGE}
            marks = mark(ax, positions[which], gid=name, **style)
            _stations_shown[marks] = which
            legend[name] = key(marker, "white", 7)
    if network.n_stations <= _MOST_LABELS:
        _write_names(ax, network, positions, sectors, reach + 2)
    return legend


def paint_stations(ax: Axes, colours: Floats) -> None:
    """Give the stations that `draw_stations` drew on `ax` other colours, (stations, 4)."""
    for marks in ax.collections:
        if marks in _stations_shown:
            marks.set_facecolor(colours[_stations_shown[marks]].tolist())


def mark(ax: Axes, points: Floats, **style: Any) -> PathCollection:
    """Put a marker on each of the points, (points, 2), in a `style` that `Axes.scatter` takes."""
    return ax.scatter(points[:, 0], points[:, 1], **style)


def key(marker: str | MarkerStyle, face: str, size: float) -> Line2D:
    """Make a legend entry that shows one marker, with the colour `face`."""
    return Line2D([], [], ls="", marker=marker, mfc=face, mec="black", mew=0.6, ms=size)


def _wedges(network: Network, sectors: Bools) -> list[Path]:
    assert network.azimuth_deg is not None
    assert network.beamwidth_deg is not None
    middles = 90 - network.azimuth_deg[sectors]  # matplotlib turns anticlockwise from the x axis
    halves = network.beamwidth_deg[sectors] / 2
    return list(map(Path.wedge, middles - halves, middles + halves))


def _write_names(
    ax: Axes, network: Network, positions: Floats, sectors: Bools, reach: float
) -> None:
    """Write each station's name. A sector's stands `reach` points out, at its wedge's end."""
    for station, position in enumerate(positions):
        offset = (5.0, 5.0)
        style: dict[str, Any] = {"fontsize": 8, "parse_math": False}
        if sectors[station] and network.azimuth_deg is not None:
            angle = np.radians(network.azimuth_deg[station])
            east, north = float(np.sin(angle)), float(np.cos(angle))
            offset = (reach * east, reach * north)
            style["ha"] = ("right", "center", "left")[round(1.4 * east) + 1]
            style["va"] = ("top", "center", "bottom")[round(1.4 * north) + 1]
        name = shortened(network.station_name(station), 12)
        ax.annotate(name, tuple(position), offset, textcoords="offset points", **style)
