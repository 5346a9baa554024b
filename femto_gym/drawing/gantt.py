"""The stations' queues as a Gantt chart. The x axis's data are seconds."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from femto_gym.arrays import Floats, Ints
from femto_gym.association.measures import bound_of, serve, shortest_first
from femto_gym.drawing.style import label_time, shortened, station_colours
from femto_gym.handover import is_handover
from femto_gym.network import Network
from femto_gym.support.units import time_text

_WIDEST_VIEW = 4  # times the bound; a longer queue runs off the chart and is labelled instead
_MOST_LABELS = 32
_BOUND: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}
_HANDOVER = "0.25"


def draw_schedule(
    ax: Axes | None, network: Network, assignment: Ints, finish_times: Floats, bound: float | None
) -> Axes:
    """Draw a whole schedule's chart on `ax`, or on pyplot's current axes, and return the axes."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    bound = bound or bound_of(network.best_times, network.n_stations)
    right = view_width(network, bound, finish_times.max())
    draw_chart(ax, network, right, bound)
    draw_bars(ax, network, assignment, bound, right, finish_times)
    return ax


def view_width(network: Network, bound: float, makespan: float) -> float:
    """Choose a chart's width in seconds.

    It takes in the makespan, unless a hopeless link would then flatten every other queue.
    """
    unhurried = np.bincount(network.service_times.argmin(axis=0), network.best_times).max()
    return 1.05 * max(bound, min(makespan, max(_WIDEST_VIEW * bound, 1.2 * float(unhurried))))


def queues(network: Network, assignment: Ints) -> tuple[Floats, Floats, Floats]:
    """Return users' service times and finish times, and stations' loads, with the shortest first.

    A user who still waits, with the station -1, takes no time.
    """
    stations = np.maximum(assignment, 0)[None]
    times = np.where(
        assignment >= 0, network.service_times[stations, np.arange(len(assignment))], 0
    )
    finish, loads = serve(stations, times, shortest_first(times), network.n_stations)
    return times[0], finish[0], loads[0]


def draw_chart(ax: Axes, network: Network, right: float, bound: float | None = None) -> None:
    """Draw a chart's axes, `right` seconds wide, and its legend.

    The legend states the `bound`, so omit a bound that will change from frame to frame.
    """
    ticks = range(0, network.n_stations, math.ceil(network.n_stations / _MOST_LABELS))
    labels = [_station_label(network, station) for station in ticks]
    ax.set_yticks(ticks, labels, parse_math=False, fontsize=9 if len(ticks) <= 16 else 6.5)
    ax.set(xlim=(0, right), ylim=(network.n_stations - 0.5, -0.5), ylabel="Station")
    label_time(ax.xaxis, "Time", bound or right / 2)
    label = f"lower bound {time_text(bound)}" if bound else "lower bound"
    keys: list[Artist] = [Line2D([], [], label=label, **_BOUND)]
    if network.handover_s:
        keys.insert(0, Patch(color=_HANDOVER, label="handover"))
    ax.legend(
        handles=keys,
        ncols=len(keys),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
        frameon=False,
        fontsize=8,
    )
    ax.spines[["top", "right"]].set_visible(False)


def draw_bars(
    ax: Axes,
    network: Network,
    assignment: Ints,
    bound: float,
    right: float,
    finish_times: Floats | None = None,
) -> None:
    """Draw a bar for each assigned user, any handover costs, and a line at the `bound`.

    A queue that ends past `right` is labelled with its length. Without `finish_times`, (users,),
    each station serves its shortest first.
    """
    times, finish, loads = queues(network, assignment)
    served = assignment >= 0
    rows = assignment[served]
    ends = (finish if finish_times is None else finish_times)[served]
    starts = ends - times[served]
    # White edges would swallow bars that are thinner than they are.
    roomy = (times[served] > right / 150) & (network.n_stations <= 2 * _MOST_LABELS)
    colours = station_colours(network.n_stations)[rows]
    bars = PolyCollection(
        _rectangles(rows, starts, ends, half_height=0.4),
        facecolors=colours,
        edgecolors="white",
        linewidths=np.where(roomy, 0.6, 0) if served.any() else 0,
        gid="queues",
    )
    ax.add_collection(bars, autolim=False)
    if network.serving is not None and network.handover_s:
        moved = is_handover(network.serving[served], rows)
        cost_ends = starts[moved] + network.handover_s
        corners = _rectangles(rows[moved], starts[moved], cost_ends, half_height=0.2)
        costs = PolyCollection(corners, facecolors=_HANDOVER, linewidths=0, gid="costs")
        ax.add_collection(costs, autolim=False)
    ax.axvline(bound, gid="bound", **_BOUND)
    for station in np.argsort(-loads)[:8]:
        if loads[station] > right:
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            text = f"{time_text(loads[station])} →"
            ax.text(0.99 * right, station, text, ha="right", va="center", fontsize=8, bbox=box)


def _rectangles(rows: Ints, starts: Floats, ends: Floats, half_height: float) -> list[Floats]:
    """Return the corners of each bar, (4, 2)."""
    low, high = rows - half_height, rows + half_height
    corners = np.array([(starts, low), (ends, low), (ends, high), (starts, high)])
    return list(corners.transpose(2, 0, 1))


def _station_label(network: Network, station: int) -> str:
    plain_macro = network.station_names is None and network.is_macro[station]
    return f"macro {station}" if plain_macro else shortened(network.station_name(station))
