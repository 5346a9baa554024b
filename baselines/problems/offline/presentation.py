"""The columns, notes and plots of comparisons against an optimum."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import pandas as pd

from baselines.presentation import PLAY_COLUMNS, Presentation
from baselines.reports.quantities import percent
from femto_gym import InputError
from femto_gym.core.task import Measure, Task
from femto_gym.objectives import DEFAULT_OBJECTIVE, OBJECTIVES, objective_named
from femto_gym.problems.offline.objective_task import RATES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NetworkPresentation(Presentation):
    """The presentation of schedules on networks, whose gaps are to each network's optimum."""

    noun = "network"
    versus = "sf"
    plots = ("rates",)
    _meaning_of_hindsight = "it knew the users who had yet to arrive, as the optimum does"

    def __init__(self, task: type[Task]) -> None:
        super().__init__(task)
        self.leads = [objective.measure for objective in OBJECTIVES.values()]

    @property
    def columns(self) -> tuple[str, ...]:
        return (
            *("policy", "episode", "makespan", "mean_wait", "fairness", "gap", "seconds"),
            *("random_order_wait", "lower_bound", "proven", "hindsight", "objective"),
            *("upper_bound", "network_id", "set_by_one_user", *RATES, "rate_quantiles"),
            *PLAY_COLUMNS,
        )

    def describe(self, column: str) -> Measure | None:
        if column == "random_order_wait":
            return Measure("Wait in random order", "s")
        return super().describe(column)

    def default_versus(self, policies: Collection[str]) -> str:
        """Return the env's own choice, or the paper's best rule if that choice did not play."""
        return self.versus if self.versus in policies else NetworkPresentation.versus

    def lead(self, table: pd.DataFrame) -> str:
        """Return the measure of the rows' objective.

        Raises:
            InputError: If the rows have several objectives.
        """
        # Rows that name no objective are from a release in which the makespan was the only one.
        names = [DEFAULT_OBJECTIVE]
        if "objective" in table:
            names = list(table["objective"].fillna(DEFAULT_OBJECTIVE).unique())
        if len(names) > 1:
            raise InputError(
                f"the table mixes the objectives {', '.join(names)}; take them one by one"
            )
        return objective_named(names[0]).measure

    def beside_lead(self, summary: pd.DataFrame) -> dict[str, list[str]]:
        gaps = super().beside_lead(summary)
        return {heading + self._gap_marks(summary): cells for heading, cells in gaps.items()}

    def reference(self, table: pd.DataFrame) -> str:
        return "the optimum" if table["proven"].all() else "the optimum or best bound"

    def notes(self, summary: pd.DataFrame, counted: str, tested: list[str]) -> Iterator[str]:
        if self.leading_gap(summary) is None:
            yield counted
        else:
            yield from self._first_notes(summary, counted)
            yield from _notes_on_optima(summary)
        yield from tested
        if "total_rate" in summary:
            yield "Rates share a station's time evenly. 5% rate is each network's 5th percentile."
        if summary["hindsight"].any():
            yield f"Hindsight: {self._meaning_of_hindsight}."

    def figures(self, table: pd.DataFrame, summary: pd.DataFrame) -> dict[str, "Figure"]:
        from baselines.reports.comparison_plots import rate_plot  # matplotlib is slow to load

        return {"rates": rate_plot(table, summary)} if "rate_quantiles" in table else {}

    def _gap_marks(self, summary: pd.DataFrame) -> str:
        """Return the signs that lead from the gaps' headings to their notes."""
        return "†" if _unproven(summary) else ""

    def _first_notes(self, summary: pd.DataFrame, counted: str) -> Iterator[str]:
        """Yield the note `counted`, and say what the gaps are to."""
        yield counted if _unproven(summary) else f"{counted} Gaps are to the proven optimum."


def _unproven(summary: pd.DataFrame) -> int:
    """Count the networks whose optimum is not proven."""
    return int((summary["networks"] - summary["proven"]).max())


def _notes_on_optima(summary: pd.DataFrame) -> Iterator[str]:
    networks = summary["networks"].max()
    if unproven := _unproven(summary):
        note = (
            f"† The optimum is not proven on {unproven:,} of {networks:,}; there the gap is to "
            "the best bound."
        )
        if "doubt" in summary:
            note += (
                f" The best schedule is {percent(summary['doubt'].max())} from the bound on "
                "average, so a gap near 0 may be overstated by that much."
            )
        yield note
    count = summary["set_by_one_user"].max() if "set_by_one_user" in summary else 0
    if 2 * count > networks:
        yield (
            f"One user's best link sets the optimum of {count:,} of {networks:,} networks "
            "(three quarters of it or more), so the policy matters little there."
        )
