"""A figure with a map over a Gantt chart for each policy, all on the same scales."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femto_gym import Network
from femto_gym.drawing.site_map import has_map

_MOST_COLUMNS = 4


class Panel(NamedTuple):
    """The axes of one policy."""

    map: Axes | None  # a network without positions has none
    chart: Axes

    def set_title(self, title: str) -> None:
        """Write the title above the map, or above the chart if there is no map."""
        top = self.map or self.chart
        top.set_title(title, pad=20, y=1, fontweight="bold", fontsize=11, parse_math=False)


def panels(network: Network, count: int, headroom: float = 0) -> tuple[Figure, Sequence[Panel]]:
    """Return a figure of `count` panels, with `headroom` inches more for titles in each row."""
    columns = min(count, _MOST_COLUMNS)
    rows = math.ceil(count / columns)
    width = 3.9 if network.n_users <= 150 else 5.5
    heights = [min(width, 1.6 + 0.11 * network.n_stations)]
    if has_map(network):
        heights.insert(0, width - 0.3)
    size = (width * columns, (sum(heights) + 0.3 + headroom) * rows)
    figure = Figure(size, dpi=80, layout="constrained")
    grid = figure.add_gridspec(len(heights) * rows, columns, height_ratios=heights * rows)
    made = []
    for index in range(count):
        row, column = divmod(index, columns)
        top = len(heights) * row
        axes = [figure.add_subplot(grid[top + part, column]) for part in range(len(heights))]
        made.append(Panel(axes[0] if has_map(network) else None, axes[-1]))
    return figure, made
