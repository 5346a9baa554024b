"""The map: stations, users and their links."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.drawing.style import shortened, station_colours
from femto_gym.network import Network

_MOST_LABELS = 32


def has_map(network: Network) -> bool:
    return network.station_positions is not None and network.user_positions is not None


def draw_map(ax: Axes, network: Network, assignment: Ints, user: int, shown: Bools) -> None:
    """`user` is whose turn it is, or -1. `shown` says which users have arrived."""
    stations, users = network.station_positions, network.user_positions
    assert stations is not None
    assert users is not None
    colours, served = station_colours(network.n_stations), assignment >= 0
    dot = float(np.clip(1200 / network.n_users, 3, 22))
    mast = float(np.clip(1400 / network.n_stations, 18, 90))

    segments = np.stack([users[served], stations[assignment[served]]], axis=1)
    colour_of = colours[assignment[served]]
    width = 0.4 + dot / 40
    ax.add_collection(
        LineCollection(list(segments), colors=colour_of, lw=width, alpha=0.7, gid="links")
    )
    _mark(ax, users[served], s=dot, c=colour_of, linewidths=0, gid="served")
    waiting = users[shown & ~served]
    _mark(ax, waiting, s=dot, facecolors="none", edgecolors="0.5", linewidths=0.7, gid="waiting")
    legend = {"user": _key("o", "0.5", 4)}

    dark = ~network.allowed.any(axis=1) & (network.staying is not None)
    kinds = (
        ("macro", network.is_macro & ~dark, "^", 1.6),
        ("femtocell", ~network.is_macro & ~dark, "s", 0.8),
        ("dark", dark, "X", 1.4),
    )
    for name, which, marker, size in kinds:
        if which.any():
            style = {"marker": marker, "edgecolors": "black", "linewidths": 0.7, "zorder": 3}
            _mark(ax, stations[which], s=size * mast, c=colours[which], gid=name, **style)
            legend[name] = _key(marker, "white", 7)
    if user >= 0:
        _mark(ax, users[[user]], s=170, marker="*", c="black", zorder=4, gid="turn")
        legend["next"] = _key("*", "black", 9)
    for station in range(network.n_stations if network.n_stations <= _MOST_LABELS else 0):
        name, place = shortened(network.station_name(station), 12), tuple(stations[station])
        ax.annotate(name, place, (5, 5), textcoords="offset points", fontsize=8, parse_math=False)

    ax.update_datalim(np.vstack([stations, users[shown]]))
    ax.set_aspect("equal", adjustable="datalim")
    ax.autoscale_view()
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.legend(
        legend.values(),
        legend.keys(),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=5,
        frameon=False,
        fontsize=8,
        borderaxespad=0,
        handletextpad=0,
        columnspacing=0.6,
    )


def _mark(ax: Axes, points: Floats, **style: Any) -> None:
    ax.scatter(points[:, 0], points[:, 1], **style)


def _key(marker: str, face: str, size: float) -> Line2D:
    return Line2D([], [], ls="", marker=marker, mfc=face, mec="black", mew=0.6, ms=size)
