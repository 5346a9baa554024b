"""A measure against the number of users: means on the left, medians on the right."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from baselines.reports.style import embolden_own, styles
from femto_gym.drawing.style import label_time, lighten, shortened
from train.paper.experiment import LP_BOUND, SERVED_AT_RANDOM, USERS

FIGURES = {"makespan": "Makespan", "mean_wait": "Mean wait", "fairness": "Jain's fairness index"}


def figure_of(points: pd.DataFrame, access: str, measure: str) -> Figure:
    rows = points[(points.access == access) & (points.measure == measure)]
    lines = [
        (policy, policy, False, rows[rows.policy == policy]) for policy in rows.policy.unique()
    ]
    if measure == "mean_wait":
        shuffled = points[(points.access == access) & (points.measure == "random_order_wait")]
        for policy in SERVED_AT_RANDOM:
            lines.append(
                (f"{policy}, random order", policy, True, shuffled[shuffled.policy == policy])
            )

    figure = Figure((7.16, 3.3), layout="constrained")  # the width of two IEEE columns
    style = styles(points.policy)
    for ax, centre in zip(figure.subplots(1, 2), ("mean", "median"), strict=True):
        for index, (label, policy, at_random, line) in enumerate(lines):
            values = line[centre].to_numpy()
            ends = np.abs(line[[f"{centre}_low", f"{centre}_high"]].to_numpy().T - values)
            # Points stay where they belong; only the bars step aside, so that each can be seen.
            aside = 2.4 * ((index + 0.5) / len(lines) - 0.5)
            colour = style[policy]["color"]
            ax.errorbar(
                line.users + aside, values, ends, fmt="none", ecolor=colour, lw=0.7, alpha=0.7
            )
            ax.plot(
                line.users,
                values,
                linestyle=":" if policy == LP_BOUND else "--" if at_random else "-",
                markerfacecolor="white" if at_random else colour,
                gid=label,
                **style[policy],
            )
        framed = ["mean"] if centre == "mean" else ["median_low", "median_high"]
        _frame(ax, np.concatenate([line[framed] for *_, line in lines]), measure)
        ax.set_title(f"{centre.capitalize()} with 95% interval, {access} access", fontsize=9)
    labels = [shortened(label, 30) for label, *_ in lines]
    columns = len(lines) if len(lines) <= 6 else 4
    legend = figure.legend(
        ax.lines, labels, loc="outside lower center", ncols=columns, fontsize=8, frameon=False
    )
    embolden_own(legend.get_texts(), [policy for _, policy, *_ in lines])
    return figure


def _frame(ax: Axes, centres: np.ndarray, measure: str) -> None:
    """Fit these values. A mean's interval, which one rare run can blow up, may leave the frame."""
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
    ax.set(xlabel="Users", xticks=USERS)
    ax.tick_params(labelsize=8)
    lighten(ax)
