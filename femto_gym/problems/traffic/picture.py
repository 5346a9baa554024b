"""A moment of an episode: the map beside each station's files."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from femto_gym.arrays import Floats, Ints
from femto_gym.drawing.masts import mark, paint_stations
from femto_gym.drawing.site_map import dot_size, draw_ground, has_map, link_segments, mark_copies
from femto_gym.drawing.style import shortened, station_colours
from femto_gym.files.messages import count
from femto_gym.network import Network
from femto_gym.problems.traffic.queues import Queues

_MOST_NAMES = 16


class Moment(NamedTuple):
    """The files in service at one moment.

    Attributes:
        users: The index in the network of each file's user.
        stations: The station of each file.
        idle_power: The share of its power that a station with no file sends.
    """

    users: Ints
    stations: Ints
    idle_power: float


def draw_queues(figure: Figure, queues: Queues, row: int) -> None:
    """Draw a row's files in service, and mark the user whose file is to be placed."""
    record, network = queues.arrays.rows[row], queues.network(row)
    placed = queues.arrays.files[row, : record["next"]]
    waiting = placed[np.isnan(placed["delay_s"])]
    columns = np.array([queues.column(row, user) for user in waiting["user"]], np.int64)
    moment = Moment(columns, waiting["station"], queues.idle_power)
    user = queues.column(row, record["user"]) if record["user"] >= 0 else -1
    now_s = record["start_s"] + record["epoch_s"] + record["now_s"]
    axes = figure.subplots(1, 2 if has_map(network) else 1, squeeze=False)[0]
    site_map = axes[0] if has_map(network) else None
    longest = np.bincount(moment.stations, minlength=8).max()
    draw_background(site_map, axes[-1], network, 8 * (1 + longest // 8), ["next"])
    draw_moment(site_map, axes[-1], network, moment)
    status = f"{now_s:.2f} s: {count(len(moment.users), 'file')} in service"
    if user >= 0:
        status += f"; next: user {shortened(network.user_name(user))}"
        if site_map and network.user_positions is not None:
            mark(site_map, network.user_positions[[user]], s=170, marker="*", c="black", zorder=4)
    figure.suptitle(status, fontsize=11, parse_math=False)


def draw_background(
    site_map: Axes | None,
    chart: Axes,
    network: Network,
    most_files: float,
    keys: list[str],
    area: Floats | None = None,
) -> None:
    """Draw all that is the same at every moment: the ground and the chart's axes.

    `keys` name further entries of the legend, and the view takes in the points of `area`.
    """
    if site_map:
        draw_ground(site_map, network, keys, area)
    named = range(0, network.n_stations, -(-network.n_stations // _MOST_NAMES))
    names = [shortened(network.station_name(station), 12) for station in named]
    chart.set_yticks(named, names, parse_math=False)
    chart.set(xlim=(0, most_files), ylim=(network.n_stations - 0.4, -0.6))
    hint = " (an idle station is pale)" if site_map else ""
    chart.set(xlabel=f"Files in service{hint}", ylabel="Station")
    chart.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    chart.spines[["top", "right"]].set_visible(False)


def draw_moment(site_map: Axes | None, chart: Axes, network: Network, moment: Moment) -> None:
    """Draw the users and their files in service. An idle station is as pale as its power is low."""
    colours = station_colours(network.n_stations)
    files = np.bincount(moment.stations, minlength=network.n_stations)
    busy = np.flatnonzero(files)
    chart.barh(busy, files[busy], color=colours[busy], gid="files")
    if not site_map or network.user_positions is None:
        return
    mark(site_map, network.user_positions, s=dot_size(network.n_users) / 2, c="0.8", lw=0)
    sent = np.where(files > 0, 1.0, moment.idle_power)[:, None]
    paint_stations(site_map, sent * colours + (1 - sent))
    users, stations = np.unique([moment.users, moment.stations], axis=1)
    segments, wrapped = link_segments(network, stations, users)
    links = LineCollection(list(segments), colors=colours[stations], lw=1.3, gid="links")
    site_map.add_collection(links, autolim=False)
    size = 1.4 * dot_size(network.n_users)
    mark(site_map, segments[:, 0], s=size, c=colours[stations], lw=0, gid="served")
    mark_copies(site_map, segments[wrapped, 1], colours[stations][wrapped])
