"""Arrowheads that mark where an axis cuts an error bar off."""

from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

CUT_NOTE = "an arrowhead marks a bar that goes on"
_ARROWHEADS = {"x": ("<", ">"), "y": ("v", "^")}


def mark_cut_bars(
    ax: Axes, along: Literal["x", "y"], places: ArrayLike, ends: ArrayLike, colour: str
) -> bool:
    """Draw an arrowhead where a bar leaves the frame, and return whether any bar does.

    Call this after the limits of the axis are set.

    Args:
        ax: The axes that hold the bars.
        along: The axis along which the bars run.
        places: (bars,). Where each bar stands on the other axis.
        ends: (2, bars). The lower and the upper ends, which are NaN where there is no bar.
        colour: The bars' colour.
    """
    lows, highs = np.asarray(ends, dtype=float)
    first, last = ax.get_xlim() if along == "x" else ax.get_ylim()
    down, up = _ARROWHEADS[along]
    any_cut = False
    for edge, marker in ((first, down), (last, up)):
        crossing = np.asarray(places, dtype=float)[(lows < edge) & (edge < highs)]
        if len(crossing):
            edges = np.full(len(crossing), edge)
            x, y = (edges, crossing) if along == "x" else (crossing, edges)
            ax.scatter(x, y, s=24, color=colour, marker=marker, clip_on=False, zorder=6, gid="cut")
            any_cut = True
    return any_cut
