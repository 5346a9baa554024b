"""The plots of a comparison. Each takes a summary, whose order of policies it keeps."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from baselines.reports.error_bars import CUT_NOTE, mark_cut_bars
from baselines.reports.quantities import Scale, number
from baselines.reports.style import embolden_own, styles
from baselines.reports.summary_text import policy_label, scale_of
from baselines.results_env import presentation_of
from baselines.samples import per_network
from femto_gym.arrays import Floats
from femto_gym.core.task import Measure
from femto_gym.drawing.style import lighten, shortened

_WIDEST_VIEW = 3  # times the middle policy's mean
_MOST_POINTS = 1000


def means_plot(summary: pd.DataFrame, measures: Sequence[str]) -> Figure:
    """Plot each policy's mean, interval and median, in a panel for each of the measures."""
    figure, axes = _policy_axes(summary, len(measures))
    cut = [_draw_means(ax, summary, measure) for ax, measure in zip(axes, measures, strict=True)]
    _set_title(axes[0], "Mean with 95% interval; the tall tick is the median", any(cut))
    return figure


def _draw_means(ax: Axes, summary: pd.DataFrame, measure: str) -> bool:
    """Draw one panel of `means_plot`, and return whether its frame cuts a bar."""
    style = styles(summary["policy"])
    means, intervals, medians = (
        summary[name].to_numpy(float) for name in (measure, f"{measure}_ci", f"{measure}_median")
    )
    for place, policy in enumerate(summary["policy"]):
        bar = np.nan_to_num(intervals[place])
        ax.errorbar(means[place], place, xerr=bar, capsize=3, gid=policy, **style[policy])
        ax.plot(medians[place], place, "|", color="black", markersize=13, gid=f"{policy} median")
    scale = scale_of(summary, measure, presentation_of(summary))
    scale.label(ax.xaxis)
    typical = summary[measure].quantile(0.5, "lower")
    if not 0 < typical < np.inf:
        return False
    # A policy far beyond the rest would flatten them, so it is written at the edge instead.
    centres = np.column_stack([means, medians])
    near = centres[np.isfinite(centres) & (centres <= _WIDEST_VIEW * typical)]
    room = 0.25 * np.ptp(near) + 0.05 * abs(near.min())
    ax.set_xlim(max(min(0, 2 * near.min()), near.min() - room), near.max() + room)
    for place in np.flatnonzero(centres.max(axis=1) > near.max()).tolist():
        mean = scale.text(means[place], intervals[place])
        _write_at_edge(ax, place, f"mean {mean}, median {scale.text(medians[place])}")
    return _mark_cuts(ax, summary, means - intervals, means + intervals)


def difference_plot(summary: pd.DataFrame, measure: str, versus: str) -> Figure:
    """Plot each policy's `measure` less that of `versus`, with the paired interval."""
    figure, (ax,) = _policy_axes(summary)
    if f"{measure}_iqm_difference" in summary:
        statistic = "Interquartile mean"
        name = f"{measure}_iqm_difference"
        ends = [summary[f"{name}_low"], summary[f"{name}_high"]]
    else:
        statistic = "Mean"
        name = f"{measure}_difference"
        ends = [summary[name] - summary[f"{name}_ci"], summary[name] + summary[f"{name}_ci"]]
    scale = scale_of(summary, measure, presentation_of(summary))
    points = np.column_stack([summary[name], *ends]).astype(float) / scale.size
    points[summary["policy"] == versus] = 0
    style = styles(summary["policy"])
    for place, policy in enumerate(summary["policy"]):
        ax.plot(points[place, 1:], [place, place], "|-", color=style[policy]["color"])
        ax.plot(points[place, 0], place, gid=policy, **style[policy])
    ax.axvline(0, color="0.4", linewidth=0.8)

    sizes = np.abs(points[:, 0])
    typical = np.median(sizes[sizes > 0]) if (sizes > 0).any() else 0
    near = points[sizes <= _WIDEST_VIEW * typical]
    room = 0.08 * np.ptp(near) or 1
    ax.set_xlim(near.min() - room, near.max() + room)
    for place in np.flatnonzero(sizes > _WIDEST_VIEW * typical).tolist():
        mean, low, high = map(number, points[place])
        _write_at_edge(ax, place, f"{mean} [{low}, {high}]", left=points[place, 0] < 0)
    cut = _mark_cuts(ax, summary, points[:, 1], points[:, 2])
    ax.set_xlabel(f"{scale.title}, less that of {shortened(versus, 32)}", parse_math=False)
    _set_title(ax, f"{statistic}, with the paired 95% interval", cut)
    return figure


def gap_plot(table: pd.DataFrame, summary: pd.DataFrame) -> Figure:
    """Plot every network's leading gap, under a box for each policy. The rows must have gaps.

    The axis is linear up to 1% and logarithmic beyond, so that neither zeros nor tails flatten it.
    """
    figure, (ax,) = _policy_axes(summary)
    style = styles(summary["policy"])
    jitter = np.random.default_rng(0)
    presentation = presentation_of(table)
    gap = presentation.leading_gap(table) or "gap"
    networks = per_network(table)
    networks = networks[np.isfinite(networks[gap])]  # a bound of 0 gives an infinite gap
    for place, policy in enumerate(summary["policy"]):
        gaps = 100 * networks[gap][networks["policy"] == policy].to_numpy()
        if not len(gaps):
            continue
        heights = place + jitter.uniform(-0.25, 0.25, len(gaps))
        alpha = min(0.6, 4 / np.sqrt(len(gaps)))
        ax.scatter(gaps, heights, 6, style[policy]["color"], alpha=alpha, linewidths=0, gid=policy)
        ax.boxplot(
            gaps,
            positions=[place],
            orientation="horizontal",
            widths=0.6,
            whis=(5, 95),
            showfliers=False,
            manage_ticks=False,
            medianprops={"color": "black", "linewidth": 1.6},
        )
        larger = style[policy].copy()
        larger["markersize"] += 3
        ax.plot(gaps.mean(), place, mec="black", gid=f"{policy} mean", **larger)
    ax.set_xscale("symlog", linthresh=1, linscale=0.6)
    with_room = 1.5 * 100 * networks[gap].to_numpy()
    ax.set_xlim(with_room.min(initial=-0.15), with_room.max(initial=1.0))
    ax.xaxis.set_major_formatter(
        FuncFormatter(lambda tick, _: f"{tick:,.0f}" if tick < 1e5 else f"{tick:.0e}")
    )
    ax.set_xlabel(f"Gap to {presentation.reference(table)} (%)", parse_math=False)
    _set_title(ax, "Box: quartiles; whiskers: 5% to 95%; marker: mean")
    return figure


def rate_plot(
    table: pd.DataFrame, summary: pd.DataFrame, rate: str = "rate", of: str = "users"
) -> Figure:
    """Plot each policy's distribution of a rate, in which every network weighs the same.

    Args:
        table: Rows whose column `RATE_quantiles` holds rates in bit/s, as text.
        summary: The policies to draw. One whose rows have no quantiles is left out.
        rate: The rate's name, such as "throughput".
        of: What has such a rate, in the plural.
    """
    figure = Figure((7, 4), layout="constrained")
    ax = figure.subplots()
    style = styles(summary["policy"])
    drawn, ranges = [], []
    for place, policy in enumerate(summary["policy"]):
        rows = table[table["policy"] == policy].dropna(subset=f"{rate}_quantiles")
        if rows.empty:
            continue
        rates = np.array([text.split() for text in rows[f"{rate}_quantiles"]], dtype=float)
        weights = 1 / rows.groupby("network_id")["episode"].transform("size").to_numpy()
        x, y = _distribution(rates, weights)
        marks = (0.15 * place / len(summary), 0.15)
        ax.plot(x, y, drawstyle="steps-post", markevery=marks, gid=policy, **style[policy])
        drawn.append(policy)
        # A dropped file's rate of 0 has no place on the axis, but lifts the start of its curve.
        if len(shown := rates[np.isfinite(rates) & (rates > 0)]):
            ranges.append(np.quantile(shown, [0.005, 0.5, 0.995]))
    # The median lets a hopeless policy leave the frame.
    low, typical, high = np.median(ranges, axis=0) if ranges else (1.0, 1.0, 1.0)
    ax.set_xlim(low / 3, high * 2)
    ax.set(xscale="log", ylim=(0, 1), ylabel=f"Share of {of} below")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.xaxis.set_minor_formatter(NullFormatter())
    Scale.fitting(Measure(rate.capitalize(), "bit/s"), [typical]).label(ax.xaxis)
    lighten(ax)
    labels = [shortened(policy, 26) for policy in drawn]
    legend = figure.legend(ax.lines, labels, loc="outside right upper", fontsize=8, frameon=False)
    embolden_own(legend.get_texts(), drawn)
    return figure


def _distribution(rates: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return points of the cumulative distribution of `rates`, whose rows have these weights."""
    order = np.argsort(rates, axis=None)
    shares = np.repeat(weights, rates.shape[1])[order].cumsum()
    stride = max(1, len(order) // _MOST_POINTS)
    kept = slice(stride - 1, None, stride)
    return rates.ravel()[order][kept], shares[kept] / shares[-1]


def _policy_axes(summary: pd.DataFrame, panels: int = 1) -> tuple[Figure, list[Axes]]:
    """Return a figure of panels, one under another, each with a row for each policy."""
    figure = Figure((7, panels * (1.3 + 0.32 * len(summary))), layout="constrained")
    axes = list(figure.subplots(panels, squeeze=False)[:, 0])
    names = [shortened(policy, 32) for policy in summary["policy"]]
    labels = list(map(policy_label, names, summary["hindsight"]))
    for ax in axes:
        ax.set_yticks(range(len(summary)), labels)
        embolden_own(ax.get_yticklabels(), summary["policy"])
        ax.set_ylim(len(summary) - 0.4, -0.6)
        ax.grid(axis="x", color="0.9")
        ax.set_axisbelow(True)
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _mark_cuts(ax: Axes, summary: pd.DataFrame, lows: Floats, highs: Floats) -> bool:
    style = styles(summary["policy"])
    cut = [
        mark_cut_bars(ax, "x", [place], [[lows[place]], [highs[place]]], style[policy]["color"])
        for place, policy in enumerate(summary["policy"])
    ]
    return any(cut)


def _write_at_edge(ax: Axes, place: int, text: str, left: bool = False) -> None:
    first, last = ax.get_xlim()
    ax.text(
        first if left else last,
        place,
        f"  ← {text}" if left else f"{text} →  ",
        ha="left" if left else "right",
        va="center",
        fontsize=8,
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
        zorder=5,
    )


def _set_title(ax: Axes, text: str, cut: bool = False) -> None:
    ax.set_title(f"{text};\n{CUT_NOTE}" if cut else text, fontsize=9, loc="right")
