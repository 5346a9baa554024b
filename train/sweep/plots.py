"""Each measure of a sweep against each of its numeric axes."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from baselines.reports.error_bars import CUT_NOTE, mark_cut_bars
from baselines.reports.figure_files import file_stem
from baselines.reports.quantities import Scale
from baselines.reports.style import LineStyle, embolden_own, styles
from baselines.reports.summary_text import policy_label
from baselines.results_env import presentation_of
from baselines.samples import training_seeds
from femto_gym.arrays import Floats
from femto_gym.core.task import Measure
from femto_gym.drawing.style import lighten, shortened
from train.sweep.means import (
    is_number,
    measures_of,
    scenario_means,
    scenario_title,
    scenarios,
    varied_settings,
)
from train.terminal import note

_MOST_PANELS = 16
_PANELS_ACROSS = 4
_LOG_BEYOND = 30  # the ratio of the largest mean to the least


class _SweepPanel(NamedTuple):
    title: str
    means: pd.DataFrame  # a row for each policy and value on the axis, all of one env


def sweep_plots(
    results: pd.DataFrame, settings: Sequence[str], own_measures: Sequence[str]
) -> Iterator[tuple[str, Figure]]:
    """Yield each plot after its name, MEASURE_vs_AXIS. The arguments are `scenario_means`'s.

    A plot has a panel for each combination of the other settings whose env has the measure.
    """
    varied = varied_settings(results, settings)
    axes = [name for name in varied if _is_numeric_axis(results[name])]
    if not axes:
        return
    means = scenario_means(results, settings, own_measures)
    trained = list(training_seeds(results))
    for axis in axes:
        others = [name for name in varied if name != axis]
        panels = [
            _SweepPanel(scenario_title(labels), rows)
            for labels, rows in scenarios(means[means[axis].notna()], others)
        ]
        if len(panels) > _MOST_PANELS:
            note(f"No plots against {axis}: they would need over {_MOST_PANELS} panels.")
            continue
        measures = (name for panel in panels for name in measures_of(panel.means, own_measures))
        for measure in dict.fromkeys(measures):
            if filled := [panel for panel in panels if panel.means[measure].notna().any()]:
                yield f"{file_stem(measure)}_vs_{axis}", _figure(filled, axis, measure, trained)


def _is_numeric_axis(column: "pd.Series[float]") -> bool:
    values = column.dropna().unique()
    return len(values) > 1 and all(map(is_number, values))


def _figure(panels: list[_SweepPanel], axis: str, measure: str, trained: list[str]) -> Figure:
    everything = pd.concat(panel.means for panel in panels)
    across = min(len(panels), _PANELS_ACROSS)
    down = math.ceil(len(panels) / across)
    style = styles(everything["policy"])
    figure = Figure((2.2 + 3.6 * across, 3.2 * down), layout="constrained")
    lines: dict[str, Line2D] = {}
    for place, (title, means) in enumerate(panels, 1):
        ax = figure.add_subplot(down, across, place)
        cut = _draw_panel(ax, means.sort_values(axis), axis, measure, style)
        lines |= {str(line.get_gid()): line for line in ax.lines}
        described = presentation_of(means).describe(measure) or Measure(measure)
        Scale.fitting(described, everything[measure]).label(ax.yaxis)
        ax.set_xlabel(axis, parse_math=False)
        title = title or "Means with 95% intervals"
        ax.set_title(f"{title};\n{CUT_NOTE}" if cut else title, fontsize=9, parse_math=False)

    policies = list(everything["policy"].unique())
    labels = [
        _legend_label(policy, everything[everything["policy"] == policy], policy in trained)
        for policy in policies
    ]
    handles = [lines[policy] for policy in policies]
    legend = figure.legend(handles, labels, loc="outside right upper", fontsize=8, frameon=False)
    embolden_own(legend.get_texts(), policies)
    return figure


def _draw_panel(
    ax: Axes, means: pd.DataFrame, axis: str, measure: str, style: dict[str, LineStyle]
) -> bool:
    """Draw each policy's line with its error bars, and return whether the frame cuts a bar."""
    _frame(ax, means[measure].to_numpy(float), means[f"{measure}_ci"].to_numpy(float))
    cut = False
    for policy in means["policy"].unique():
        line = means[means["policy"] == policy]
        x, y, bars = (line[name].to_numpy(float) for name in (axis, measure, f"{measure}_ci"))
        colour = style[policy]["color"]
        ax.errorbar(x, y, bars, fmt="none", ecolor=colour, lw=0.7)
        ax.plot(x, y, gid=policy, **style[policy])
        cut |= mark_cut_bars(ax, "y", x, [y - bars, y + bars], colour)
    return cut


def _frame(ax: Axes, means: Floats, intervals: Floats) -> None:
    """Fit the y axis to the means and their bars. A logarithmic axis cannot follow a bar past 0."""
    lighten(ax)
    finite = np.isfinite(means)
    if not finite.any():
        return
    means, intervals = means[finite], np.nan_to_num(intervals[finite])
    lows = means - intervals
    top = (means + intervals).max()
    if 0 < _LOG_BEYOND * means.min() < means.max():
        bottom = lows[lows > means.min() / _LOG_BEYOND].min(initial=means.min())
        ax.set(yscale="log", ylim=(bottom / 1.5, top * 1.5))
    elif means.min() >= 0 and means.max() > _LOG_BEYOND * np.median(means) > 0:
        ax.set_yscale("symlog", linthresh=np.median(means))
        ax.set_ylim(0, top * 1.5)
    else:
        room = 0.08 * (top - lows.min()) + 0.01 * abs(top) or 0.05
        ax.set_ylim(lows.min() - room, top + room)


def _legend_label(policy: str, means: pd.DataFrame, is_trained: bool) -> str:
    """Name a policy, and say of a trained agent what its bars are over."""
    label = policy_label(shortened(policy, 26), bool(means["hindsight"].any()))
    if not is_trained:
        return label
    over_seeds = means["interval_over"] == "seeds"
    if over_seeds.all():
        return f"{label}\n(bars over seeds)"
    if over_seeds.any():  # some cells have failed or are still to run
        return f"{label}\n(bars over seeds, or over\nnetworks if there is one)"
    return f"{label}\n(one seed: bars\nover networks)"
