"""How the results of the offsets env are summed up and shown."""

from collections.abc import Iterable, Iterator

import pandas as pd

from baselines.problems.mobile.presentation import TracePresentation


class OffsetsPresentation(TracePresentation):
    """The presentation of traces, with the share of frames in which offsets were clipped."""

    versus = "mlb"
    _meaning_of_hindsight = "it saw each frame before it set the offsets, as no operator can"

    @property
    def columns(self) -> tuple[str, ...]:
        return (*super().columns, "clipped_share")

    def groups(self) -> list[Iterable[str]]:
        moving, others = super().groups()
        return [[*moving, "clipped_share"], [name for name in others if name != "clipped_share"]]

    def _first_notes(self, summary: pd.DataFrame, counted: str) -> Iterator[str]:
        yield from super()._first_notes(summary, counted)
        yield (
            "Those optima place each user, which offsets cannot. Clipped is the share of frames in "
            "which a policy asked for an offset past the limit."
        )
