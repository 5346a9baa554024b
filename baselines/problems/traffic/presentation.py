"""The columns, notes and plots of comparisons on arriving files."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from baselines.presentation import Presentation, Ratio
from baselines.reports.quantities import percent, value_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STEADY_SPAN = 10
"""How many times its 95% delay an episode's arrivals, warm-up included, must span to settle.

A queue that starts empty settles within a few times the delay of its slowest files. An overloaded
queue does not settle until it drops files: its delays grow in step with the span.
"""


class TrafficPresentation(Presentation):
    """The presentation of files' delays, which leads with their ratio to the strongest cell's."""

    noun = "sample"
    versus = "strongest"
    ratio = Ratio("delay_ratio", "mean_delay", "strongest", "strongest_delay")
    plots = ("throughputs",)

    @property
    def columns(self) -> tuple[str, ...]:
        return (*super().columns, "throughput_quantiles", "arrival_span_s")

    def beside_lead(self, summary: pd.DataFrame) -> dict[str, list[str]]:
        if self.leading_gap(summary) is None:
            return {}
        return {"Mean gap": [percent(gap) for gap in summary["gap"]]}

    def reference(self, table: pd.DataFrame) -> str:
        return "the delay with no queue and no interference"

    def notes(self, summary: pd.DataFrame, counted: str, tested: list[str]) -> Iterator[str]:
        yield f"{counted} A sample is a network with its files. The ratio is of the mean delays."
        if self.leading_gap(summary):
            yield f"Gaps are to {self.reference(summary)}, which is a loose bound."
        else:
            yield "The delay with no queue and no interference is no bound where users move."
        if summary["hindsight"].any():
            yield "Hindsight: it knew every arrival beforehand, as no operator can."
        yield from tested

    def cautions(self, table: pd.DataFrame) -> Iterator[str]:
        """Say for which policies the episodes are too short to show the queues' steady state."""
        spans_s = _spans_s(table)
        if spans_s.isna().any():
            yield (
                "Some rows are from an earlier release and lack arrival_span_s, so their episodes "
                "could not be checked for being too short to show the queues' steady state."
            )
        if unsettled := self.unsettled_policies(table):
            mean_s = spans_s[table["policy"].isin(unsettled)].mean()
            span = value_text(self.measures["mean_delay"], float(f"{mean_s:.2g}"))
            every = len(unsettled) == table["policy"].nunique() > 1
            policies = "every policy" if every else ", ".join(unsettled)
            yield (
                "The episodes are too short to show the queues' steady state: the arrivals span "
                f"{span}, which is under {STEADY_SPAN} times the 95% delay of {policies}. Queues "
                "start empty, so longer episodes may show longer delays and more drops. "
                "To check, raise n_files or duration_s, and leave out the start with warm_up_s."
            )

    def unsettled_policies(self, table: pd.DataFrame) -> list[str]:
        rows = table.assign(span_s=_spans_s(table)).dropna(subset="span_s")
        means = rows.groupby("policy", sort=False)[["span_s", "p95_delay"]].mean()
        return list(means.index[means["span_s"] < STEADY_SPAN * means["p95_delay"]])

    def figures(self, table: pd.DataFrame, summary: pd.DataFrame) -> dict[str, "Figure"]:
        from baselines.reports.comparison_plots import rate_plot  # matplotlib is slow to load

        if "throughput_quantiles" not in table:  # as on a suite
            return {}
        return {"throughputs": rate_plot(table, summary, "throughput", "files")}


def _spans_s(table: pd.DataFrame) -> "pd.Series[float]":
    """Return each row's `arrival_span_s`. A stored row may borrow it from a row of its sample."""
    if "arrival_span_s" not in table:
        return pd.Series(math.nan, index=table.index)
    return table.groupby("network_id")["arrival_span_s"].transform("first")
