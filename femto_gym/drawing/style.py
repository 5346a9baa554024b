"""What all pictures share: stations' colours and an axis of time."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_rgba_array
from matplotlib.ticker import FuncFormatter

from femto_gym.arrays import Floats
from femto_gym.support.units import time_unit

# Okabe and Ito's palette, which colour-blind readers can tell apart.
PALETTE = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#555555")


def station_colours(n_stations: int) -> Floats:
    """Return each station's RGBA colour, (stations, 4). Past 28 stations the colours repeat."""
    colours = np.vstack([to_rgba_array(PALETTE), colormaps["tab20b"](np.arange(20) * 7 % 20)])
    return np.array(colours[np.arange(n_stations) % len(colours)])


def label_time(axis: Axis, name: str, typical_seconds: float) -> None:
    """Label an axis of seconds, and its ticks, in a unit that suits `typical_seconds`.

    The data stay in seconds.
    """
    length, symbol = time_unit(typical_seconds)
    axis.set_major_formatter(FuncFormatter(lambda seconds, _: f"{seconds / length:g}"))
    axis.set_label_text(f"{name} ({symbol})")


def lighten(ax: Axes) -> None:
    """Give the axes a faint grid, and remove the top and right of their box."""
    ax.grid(color="0.92")
    ax.spines[["top", "right"]].set_visible(False)


def shortened(name: str, limit: int = 24) -> str:
    """Cut a name to `limit` characters, with an ellipsis in its middle."""
    half = limit // 2
    return name if len(name) <= limit else f"{name[: half - 1]}…{name[-half:]}"
