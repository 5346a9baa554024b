"""The columns, notes and plots of comparisons on arriving files."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from baselines.presentation import Presentation
from baselines.reports.quantities import MISSING, percent, value_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STEADY_SPAN = 10
"""How many times its 95% delay an episode's arrivals must span to show a steady state.

A queue that starts empty settles within a few times the delay of its slowest files. An overloaded
queue does not settle until it drops files: its delays grow in step with the span.
"""


class TrafficPresentation(Presentation):
    """The presentation of files' delays, which leads with their ratio to the strongest cell's."""

    noun = "sample"
    versus = "strongest"
    plots = ("throughputs",)

    @property
    def columns(self) -> tuple[str, ...]:
        own = ("strongest_delay", "throughput_quantiles", "arrival_span_s")
        # The ratios are in no row, but a user's measure must not take their names.
        return (*super().columns, *own, *self.ratios())

    def ranked_by(self, table: pd.DataFrame) -> str:
        return "mean_delay"

    def ratios(self) -> dict[str, tuple[str, str]]:
        return {"delay_ratio": ("mean_delay", "strongest_delay")}

    def beside_lead(self, summary: pd.DataFrame) -> dict[str, list[str]]:
        columns = {}
        if "delay_ratio" in summary:
            ratios = map(_ratio_text, summary["delay_ratio"], summary["delay_ratio_ci"])
            columns["Ratio to strongest"] = list(ratios)
        if self.leading_gap(summary):
            columns["Mean gap"] = [percent(gap) for gap in summary["gap"]]
        return columns

    def reference(self, table: pd.DataFrame) -> str:
        return "the delay with no queue and no interference"

    def notes(self, summary: pd.DataFrame, counted: str, tested: list[str]) -> Iterator[str]:
        yield f"{counted} A sample is a network with its files. The ratio is of the mean delays."
        if self.leading_gap(summary):
            yield f"Gaps are to {self.reference(summary)}, which is a loose bound."
        yield from tested

    def cautions(self, table: pd.DataFrame) -> Iterator[str]:
        """Say for which policies the episodes are too short to show the queues' steady state."""
        rows = table.assign(span_s=_spans_s(table))
        if rows["span_s"].isna().any():
            yield (
                "Some rows are from an earlier release and lack arrival_span_s, so their episodes "
                "could not be checked for being too short to show the queues' steady state."
            )
        rows = rows.dropna(subset="span_s")
        means = rows.groupby("policy", sort=False)[["span_s", "p95_delay"]].mean()
        short = means[means["span_s"] < STEADY_SPAN * means["p95_delay"]]
        if len(short):
            span = value_text(self.measures["mean_delay"], float(f"{short['span_s'].mean():.2g}"))
            every = len(short) == table["policy"].nunique() > 1
            policies = "every policy" if every else ", ".join(short.index)
            yield (
                "The episodes are too short to show the queues' steady state: the arrivals span "
                f"{span}, which is under {STEADY_SPAN} times the 95% delay of {policies}. Queues "
                "start empty, so longer episodes may show longer delays and more drops. "
                "Raise n_files to check."
            )

    def figures(self, table: pd.DataFrame, summary: pd.DataFrame) -> dict[str, "Figure"]:
        from baselines.reports.comparison_plots import rate_plot  # matplotlib is slow to load

        if "throughput_quantiles" not in table:  # as on a suite
            return {}
        return {"throughputs": rate_plot(table, summary, "throughput", "files")}


def _ratio_text(ratio: float, interval: float) -> str:
    if math.isnan(ratio):
        return MISSING
    return f"{ratio:.3f} ± {interval:.3f}" if math.isfinite(interval) else f"{ratio:.3f}"


def _spans_s(table: pd.DataFrame) -> "pd.Series[float]":
    """Return each row's `arrival_span_s`. A stored row may borrow it from a row of its sample."""
    if "arrival_span_s" not in table:
        return pd.Series(math.nan, index=table.index)
    return table.groupby("network_id")["arrival_span_s"].transform("first")
