"""The columns and notes of comparisons of moving users."""

from collections.abc import Iterable, Iterator

import pandas as pd

from baselines.problems.offline.presentation import NetworkPresentation
from baselines.reports.quantities import percent
from femto_gym.problems.mobile.traces import MOVING


class TracePresentation(NetworkPresentation):
    """The presentation of traces, whose gaps are to a bound with handovers and to one without."""

    noun = "trace"
    gaps = ("hindsight_gap", "gap")
    versus = "exact"

    @property
    def columns(self) -> tuple[str, ...]:
        counts = ("handovers", "ping_pongs", *MOVING)
        return (*super().columns, *counts, "hindsight_gap", "hindsight_bound")

    def beside_lead(self, summary: pd.DataFrame) -> dict[str, list[str]]:
        with_free_handovers = super().beside_lead(summary)
        if self.leading_gap(summary) != "hindsight_gap":
            return with_free_handovers
        hindsight_gaps = [percent(gap) for gap in summary["hindsight_gap"]]
        return {"Hindsight gap": hindsight_gaps} | with_free_handovers

    def groups(self) -> list[Iterable[str]]:
        return [MOVING, [name for name in self.measures if name not in MOVING]]

    def reference(self, table: pd.DataFrame) -> str:
        free = self.leading_gap(table) == "gap"
        return "the bound with free handovers" if free else "the bound with hindsight"

    def _gap_marks(self, summary: pd.DataFrame) -> str:
        return super()._gap_marks(summary) + "‡"

    def _first_notes(self, summary: pd.DataFrame, counted: str) -> Iterator[str]:
        yield counted
        if self.leading_gap(summary) != "gap":
            yield (
                "The hindsight gap is the mean gap to a bound that counts handovers, which no "
                "policy can beat even if it knows the whole trace."
            )
        elif "hindsight_gap" in summary:
            yield "The hindsight gap is left out, as some rows lack it."
        yield (
            "‡ Gaps are to the mean of the frames' optima with free handovers. That is a bound "
            "which no policy reaches. Measures are means over the frames, and time is for them all."
        )
        if "ping_pong_share" not in summary:
            yield "Ping-pongs are returns within a second, so only a frame_s below 1 can show them."
