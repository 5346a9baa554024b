"""A running episode: the map beside the queues."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femto_gym.arrays import Ints
from femto_gym.association.measures import bound_of
from femto_gym.drawing.gantt import draw_bars, draw_chart, queues
from femto_gym.drawing.site_map import draw_ground, draw_users, has_map
from femto_gym.drawing.style import shortened
from femto_gym.network import Network
from femto_gym.support.units import time_text


def draw_turn(figure: Figure, network: Network, assignment: Ints, user: int, online: bool) -> None:
    """Draw the map and the queues before the turn of `user`, who is -1 after the last turn.

    Online, the bound is that of the users who are assigned, and later users are not shown.
    """
    counted = (assignment >= 0) if (assignment >= 0).any() else np.arange(network.n_users) == user
    shown = (assignment >= 0) | (np.arange(network.n_users) == user) | (not online)
    bound = bound_of(network.best_times[counted | (not online)], network.n_stations)
    axes = figure.subplots(1, 1 + has_map(network), squeeze=False)[0]
    if has_map(network):
        draw_ground(axes[0], network, ["next"])
        draw_users(axes[0], network, assignment, user, shown)
    status = draw_queues(
        axes[-1], network, assignment, user, bound, chart_width(network, assignment, 1.5)
    )
    figure.suptitle(status, fontsize=11, parse_math=False)


def chart_width(network: Network, assignment: Ints, least: float) -> float:
    """Return the seconds that the queues' chart spans, which is `least` to 6 times the bound.

    The bound is over all users, so that the axis does not grow with each one who arrives.
    """
    bound = bound_of(network.best_times, network.n_stations)
    return 1.05 * min(max(float(queues(network, assignment)[2].max()), least * bound), 6 * bound)


def draw_queues(
    ax: Axes, network: Network, assignment: Ints, user: int, bound: float, right: float
) -> str:
    """Draw the stations' queues up to `right` seconds, and return a title for the chart."""
    draw_chart(ax, network, right, bound)
    draw_bars(ax, network, assignment, bound, right)
    status = f"makespan {time_text(float(queues(network, assignment)[2].max()), bound)}"
    return (
        status if user < 0 else f"next: user {shortened(network.user_name(user))}; {status} so far"
    )
