"""A frame of a running episode, on a map of the area that its users roam."""

import numpy as np
from matplotlib.figure import Figure

from femto_gym.arrays import Floats, Ints
from femto_gym.association.measures import bound_of
from femto_gym.core.movement import Movement
from femto_gym.core.sources import Trace
from femto_gym.drawing.site_map import draw_ground, draw_handovers, draw_users, has_map
from femto_gym.generation.deployment.users import draw_points
from femto_gym.network import Network
from femto_gym.problems.offline.picture import chart_width, draw_queues
from femto_gym.scenario import Scenario

_POINTS_OF_AN_AREA = 4000


def draw_frame(
    figure: Figure, network: Network, assignment: Ints, user: int | None, frame: int, area: Floats
) -> None:
    """Draw the frame with the number `frame`: its queues, and a map that spans `area`.

    `user` is the one whose turn is next: -1 after the last, and None if users take no turns.
    """
    keys, user = (["handover"], -1) if user is None else (["next", "handover"], user)
    axes = figure.subplots(1, 1 + has_map(network), squeeze=False)[0]
    if has_map(network):
        draw_ground(axes[0], network, keys, area)
    if not network.n_users:
        axes[-1].set_axis_off()
        figure.suptitle(f"frame {frame}; nobody is present", fontsize=11)
        return
    if has_map(network):
        draw_users(axes[0], network, assignment, user, np.ones(network.n_users, dtype=bool))
        draw_handovers(axes[0], network, assignment)
    # Each frame has a bound of its own, which should seldom move the axis.
    right = float(2 ** np.ceil(np.log2(chart_width(network, assignment, 2))))
    bound = bound_of(network.best_times, network.n_stations)
    status = draw_queues(axes[-1], network, assignment, user, bound, right)
    figure.suptitle(f"frame {frame}; {status}", fontsize=11, parse_math=False)


def area_of(source: Scenario | Network, movement: Movement, given: Trace) -> Floats:
    """Return points, (n, 2), that span the places where users can be, in any `given` frames."""
    if given or isinstance(source, Network):
        places = [frame.user_positions for frame in given or movement.trace or () if frame]
        return np.vstack([np.empty((0, 2)), *(each for each in places if each is not None)])
    if movement.motion.paths is not None:
        return np.asarray(movement.motion.paths.positions)
    rng = np.random.default_rng(0)
    points = draw_points(source, rng, (1, _POINTS_OF_AN_AREA), None)[0]
    reach = source.hotspot_radius_m if source.hotspots else 0.0
    return np.array([points.min(axis=0) - reach, points.max(axis=0) + reach])
