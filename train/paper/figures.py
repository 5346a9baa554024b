"""A measure against the number of users: means on the left, medians on the right."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from baselines.reports.error_bars import CUT_NOTE, mark_cut_bars
from baselines.reports.style import LineStyle, embolden_own, styles
from femto_gym.arrays import Floats
from femto_gym.drawing.style import label_time, lighten, shortened
from train.paper.experiment import LP_BOUND, SERVED_AT_RANDOM, USERS

FIGURES = {"makespan": "Makespan", "mean_wait": "Mean wait", "fairness": "Jain's fairness index"}


class _Curve(NamedTuple):
    label: str
    policy: str
    in_random_order: bool
    points: pd.DataFrame


def figure_of(points: pd.DataFrame, access: str, measure: str) -> Figure:
    """Plot one of `FIGURES` under one access, from the table that `experiment.points` returns."""
    curves = _curves(points[points["access"] == access], measure)
    figure = Figure((7.16, 3.3), layout="constrained")  # the width of two IEEE columns
    style = styles(points["policy"])
    for ax, centre in zip(figure.subplots(1, 2), ("mean", "median"), strict=True):
        # One rare run can blow up a mean's interval, so the frame fits the means alone.
        framed = ["mean"] if centre == "mean" else ["median_low", "median_high"]
        _frame(ax, np.concatenate([curve.points[framed] for curve in curves]), measure)
        cut = False
        for index, curve in enumerate(curves):
            # Points stay where they belong; only the bars step aside, so that each can be seen.
            aside = 2.4 * ((index + 0.5) / len(curves) - 0.5)
            cut |= _draw_curve(ax, curve, centre, aside, style[curve.policy])
        title = f"{centre.capitalize()} with 95% interval, {access} access"
        ax.set_title(f"{title};\n{CUT_NOTE}" if cut else title, fontsize=9)
    labels = [shortened(curve.label, 30) for curve in curves]
    columns = len(curves) if len(curves) <= 6 else 4
    legend = figure.legend(
        ax.lines, labels, loc="outside lower center", ncols=columns, fontsize=8, frameon=False
    )
    embolden_own(legend.get_texts(), [curve.policy for curve in curves])
    return figure


def _curves(points: pd.DataFrame, measure: str) -> list[_Curve]:
    """Return each policy's curve, and for the wait also the paper's curves in random order."""
    rows = points[points["measure"] == measure]
    curves = [
        _Curve(policy, policy, False, rows[rows["policy"] == policy])
        for policy in rows["policy"].unique()
    ]
    if measure == "mean_wait":
        shuffled = points[points["measure"] == "random_order_wait"]
        curves += [
            _Curve(f"{policy}, random order", policy, True, shuffled[shuffled["policy"] == policy])
            for policy in SERVED_AT_RANDOM
        ]
    return curves


def _draw_curve(ax: Axes, curve: _Curve, centre: str, aside: float, style: LineStyle) -> bool:
    """Draw the means or medians with their bars, and return whether the frame cuts a bar."""
    users = curve.points["users"].to_numpy()
    values = curve.points[centre].to_numpy()
    ends = curve.points[[f"{centre}_low", f"{centre}_high"]].to_numpy().T
    colour = style["color"]
    lengths = np.abs(ends - values)
    ax.errorbar(users + aside, values, lengths, fmt="none", ecolor=colour, lw=0.7, alpha=0.7)
    dashes = "--" if curve.in_random_order else "-"
    ax.plot(
        users,
        values,
        linestyle=":" if curve.policy == LP_BOUND else dashes,
        markerfacecolor="white" if curve.in_random_order else colour,
        gid=curve.label,
        **style,
    )
    return mark_cut_bars(ax, "y", users + aside, ends, colour)


def _frame(ax: Axes, centres: Floats, measure: str) -> None:
    """Fit the y axis to these values, and label both axes."""
    low, high = centres.min(), centres.max()
    if measure != "fairness" and high > 6 * low:
        ax.set(yscale="log", ylim=(low / 1.3, high * 1.4))
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        ax.yaxis.set_minor_formatter(NullFormatter())
    else:
        room = 0.15 * (high - low) + 0.01 * high
        ax.set_ylim(max(0, low - room), high + room)
    if measure == "fairness":
        ax.set_ylabel(FIGURES[measure])
    else:
        label_time(ax.yaxis, FIGURES[measure], float(np.median(centres)))
    ax.set(xlabel="Users", xticks=USERS, xlim=(USERS[0] - 4, USERS[-1] + 4))
    ax.tick_params(labelsize=8)
    lighten(ax)
