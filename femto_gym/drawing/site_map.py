"""The map: stations, users and their links, and the trails and handovers of users who move."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.drawing.masts import draw_stations, key, mark
from femto_gym.drawing.style import station_colours
from femto_gym.handover import is_handover
from femto_gym.network import Network

_ROOM_FOR_COPIES = 0.22
_KEYS = {"copy": ("D", "white", 4), "next": ("*", "black", 9), "handover": ("o", "none", 9)}


def has_map(network: Network) -> bool:
    """Tell whether a network has the positions of both its stations and its users."""
    return network.station_positions is not None and network.user_positions is not None


def draw_ground(ax: Axes, network: Network, keys: list[str], area: Floats | None = None) -> None:
    """Draw the fixed parts of a map: the stations, the axes' limits and the legend.

    The view takes in every user, and the points of `area`. `keys` name the legend's other entries.
    """
    stations, users = _positions(network)
    legend = {"user": key("o", "0.5", 4)} | draw_stations(ax, network, stations)
    if network.wrap_around_m is not None:
        keys = ["copy", *keys]
    legend |= {name: key(*_KEYS[name]) for name in keys}
    ax.update_datalim(np.vstack([stations, users, users if area is None else area]))
    if network.wrap_around_m is not None:
        ax.margins(_ROOM_FOR_COPIES)
    ax.set_aspect("equal", adjustable="datalim")
    ax.autoscale_view()
    ax.set(xlabel="x (m)", ylabel="y (m)")
    ax.legend(
        legend.values(),
        legend.keys(),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=len(legend),
        frameon=False,
        fontsize=8,
        borderaxespad=0,
        handletextpad=0,
        columnspacing=0.6,
    )


def draw_users(ax: Axes, network: Network, assignment: Ints, user: int, shown: Bools) -> None:
    """Draw the users that are `shown`, their links, and a star on `user` unless that is -1."""
    _, users = _positions(network)
    served = assignment >= 0
    dot = dot_size(network.n_users)
    colour_of = station_colours(network.n_stations)[assignment[served]]
    segments, wrapped = link_segments(network, assignment[served], served)
    line = {"lw": 0.4 + dot / 40, "alpha": 0.7}
    for gid, which, dashes in (("links", ~wrapped, "-"), ("wrapped", wrapped, (0, (4, 3)))):
        style: dict[str, Any] = line | {"colors": colour_of[which], "ls": dashes, "gid": gid}
        ax.add_collection(LineCollection(list(segments[which]), **style), autolim=False)
    mark(ax, users[served], s=dot, c=colour_of, linewidths=0, gid="served")
    waiting = users[shown & ~served]
    mark(ax, waiting, s=dot, facecolors="none", edgecolors="0.5", linewidths=0.7, gid="waiting")
    mark_copies(ax, segments[wrapped, 1], colour_of[wrapped])
    if user >= 0:
        mark(ax, users[[user]], s=170, marker="*", c="black", zorder=4, gid="turn")


def mark_copies(ax: Axes, positions: Floats, colours: Floats) -> None:
    """Mark the copies of stations, at `positions`, where links that wrap around end."""
    if len(positions):
        ghost = {"marker": "D", "facecolors": "white", "edgecolors": colours}
        limits = ax.dataLim.frozen()
        mark(ax, positions, s=14, linewidths=0.8, zorder=2.5, gid="copies", **ghost)
        ax.dataLim.set(limits)  # the view must not depend on the links, or it would jump


def dot_size(n_users: int) -> float:
    """Return the area of a user's dot in square points, which shrinks on a crowded map."""
    return float(np.clip(1200 / n_users, 3, 22))


def link_segments(network: Network, stations: Ints, users: Bools | Ints) -> tuple[Floats, Bools]:
    """Return lines from some users to a station each, (links, 2, 2), and flag any that wrap.

    With wrap-around, a link goes to the copy of its station that is nearest to its user.
    """
    station_positions, user_positions = _positions(network)
    masts, positions = station_positions[stations], user_positions[users]
    copies = np.empty((0, 2)) if network.wrap_around_m is None else network.wrap_around_m
    shifts = np.vstack([np.zeros(2), copies])
    nearest = np.linalg.norm((positions - masts)[:, None] - shifts, axis=2).argmin(axis=1)
    return np.stack([positions, masts + shifts[nearest]], axis=1), nearest > 0


def _positions(network: Network) -> tuple[Floats, Floats]:
    assert network.station_positions is not None
    assert network.user_positions is not None
    return network.station_positions, network.user_positions


def draw_trails(ax: Axes, trails: list[Floats]) -> None:
    """Draw users' paths, each through its points, (n, 2)."""
    width = 0.6 + dot_size(len(trails)) / 14
    style: dict[str, Any] = {"colors": "0.8", "lw": width, "capstyle": "round", "zorder": 0.5}
    ax.add_collection(LineCollection(trails, gid="trails", **style), autolim=False)


def draw_handovers(ax: Axes, network: Network, assignment: Ints) -> None:
    """Ring each user who has changed station, and draw a dotted line to its station before.

    A user who still waits for its turn gets the line alone.
    """
    _, positions = _positions(network)
    serving = network.serving
    assert serving is not None
    changed = is_handover(serving, assignment)
    segments, _ = link_segments(network, serving[changed], changed)
    style: dict[str, Any] = {"colors": station_colours(network.n_stations)[serving[changed]]}
    lines = LineCollection(list(segments), lw=1, ls=(0, (1, 2)), gid="before", **style)
    ax.add_collection(lines, autolim=False)
    ring = {"facecolors": "none", "edgecolors": "black", "linewidths": 1.4, "zorder": 3.5}
    moved = positions[changed & (assignment >= 0)]
    mark(ax, moved, s=6 * dot_size(network.n_users), gid="handovers", **ring)
