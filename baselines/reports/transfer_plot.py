"""The plot of every policy's ratio in every setting of a suite."""

import math
import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from baselines.presentation import Ratio
from baselines.reports.style import embolden_own, styles
from baselines.reports.summary_text import policy_label
from baselines.suites.results import HELD_OUT, SETTING
from femto_gym.drawing.style import shortened

_PANELS_ACROSS = 5
_MEAN = "geometric mean"


def transfer_plot(ranked: pd.DataFrame, by_setting: pd.DataFrame, ratio: Ratio) -> Figure:
    """Plot a panel for each policy, with its ratio and interval in each setting, on one log axis.

    Args:
        ranked: The summary, with the policies in the order of the panels.
        by_setting: What `ratios_by_setting` returns for the same rows.
        ratio: The problem's ratio.
    """
    ends = ("", "_low", "_high")
    by_setting = by_setting.sort_values(HELD_OUT, kind="stable")
    held_out = by_setting.groupby(SETTING, sort=False)[HELD_OUT].first()
    down = math.ceil(len(ranked) / _PANELS_ACROSS)
    across = math.ceil(len(ranked) / down)
    size = (max(6, 1.3 + 2 * across), 0.4 + down * (1.0 + 0.19 * len(held_out)))
    figure = Figure(size, layout="constrained")
    style = styles(ranked["policy"])
    all_values = by_setting[[ratio.name + end for end in ends]].to_numpy(float)
    limits = min(np.nanmin(all_values), 1) / 1.15, max(np.nanmax(all_values), 1) * 1.15
    means = ranked[[f"geometric_mean_ratio{end}" for end in ends]].to_numpy(float)

    for index, (policy, hindsight) in enumerate(ranked[["policy", "hindsight"]].to_numpy()):
        ax = figure.add_subplot(down, across, index + 1)
        own = by_setting[by_setting["policy"] == policy].set_index(SETTING).loc[held_out.index]
        values, lows, highs = np.vstack([means[index], own[[ratio.name + end for end in ends]]]).T
        places, colour = np.arange(len(values)), style[policy]["color"]
        ax.errorbar((lows + highs) / 2, places, xerr=(highs - lows) / 2, fmt="none", ecolor=colour)
        ax.plot(values[1:], places[1:], "o", color=colour, markersize=3.5, gid=policy)
        ax.plot(values[0], 0, "D", color=colour, mec="black", markersize=5, gid=f"{policy} mean")
        _frame(ax, held_out, limits, labelled=index % across == 0)
        label = policy_label(shortened(policy, 52), hindsight)
        title = ax.set_title("\n(".join(textwrap.fill(label, 60).split(" (", 1)), fontsize=9)
        embolden_own([title], [policy])
    shading = "; the shaded settings are held out" if held_out.any() else ""
    figure.supxlabel(f"{ratio.title}, with its 95% interval{shading}", fontsize=10)
    return figure


def _frame(
    ax: Axes, held_out: "pd.Series[bool]", limits: tuple[float, float], labelled: bool
) -> None:
    """Give a panel a row for the mean and for each setting, and a logarithmic axis."""
    names = [_MEAN, *held_out.index]
    bottom = len(names) - 0.5
    ax.set_yticks(range(len(names)), names, fontsize=8, parse_math=False)
    ax.tick_params(labelleft=labelled, labelsize=8)
    ax.set(xscale="log", xlim=limits, ylim=(bottom, -0.7))
    span = limits[1] / limits[0]
    steps = (1, 1.5, 2, 3, 5, 7) if span < 6 else (1, 2, 5) if span < 200 else (1,)
    ax.xaxis.set_major_locator(LogLocator(subs=steps, numticks=12))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.axvline(1, color="0.3", linewidth=0.8)
    ax.axhline(0.5, color="0.6", linewidth=0.6)
    if held_out.any():
        ax.axhspan(bottom - held_out.sum(), bottom, color="0.92", zorder=0, gid="held out")
    ax.grid(color="0.87", linewidth=0.5)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
