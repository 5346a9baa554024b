"""How a problem's results are summed up and shown."""

from collections.abc import Collection, Iterable, Iterator
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import pandas as pd

from baselines.reports.quantities import percent
from femto_gym import InputError
from femto_gym.core.task import Measure, Task

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PRESENTATIONS: dict[str, "Presentation"] = {}
"""Each problem's presentation, by env id. Registering a problem for comparisons adds its entry."""

PLAY_COLUMNS = ("env", "replaced_actions", "outside_training")
"""The last columns of every problem's rows, which say where and how a policy played."""

_LABEL_COLUMNS = ("policy", "episode")
_COMMON_COLUMNS = ("gap", "seconds", "lower_bound", "hindsight", "network_id")


class Ratio(NamedTuple):
    """The ratio of a policy's mean to a standard policy's mean on the same episodes.

    Attributes:
        name: The ratio's column in a summary, such as "delay_ratio".
        measure: The measure whose means are divided, such as "mean_delay".
        policy: The standard policy, such as "strongest".
        column: The column of every row that holds the standard policy's value of the measure. The
            problem's `Reference` fills it.
    """

    name: str
    measure: str
    policy: str
    column: str

    @property
    def title(self) -> str:
        """The heading of the ratio's column, and the label of its axis."""
        return f"Ratio to {self.policy}"


class Presentation:
    """The columns, notes and plots of one problem's results.

    This class suits any problem as it is. Derive from it to change a part of the reports. Its
    methods see only tables, which may have been read from a file, and never an episode. A `table`
    has a row for each policy and episode, as `compare` returns it. A `summary` has a row for each
    policy, as `summarise` returns it.

    Args:
        task: The problem's class, which names its measures.

    Attributes:
        noun: What one independent sample is called in the notes, in the singular.
        versus: The policy that the others are tested against, in every command and function,
            unless the user names another. If it is empty, there are no tests by default.
        gaps: The columns that hold gaps to a bound, with the tightest bound's first. The rows of
            a problem without a bound lack them, and its reports then leave gaps out.
        ratio: The ratio that tables lead with and policies are ranked by, if there is one. A suite
            of several settings needs it, as a measure's own size differs between them.
        plots: Every name that `figures` may return.
        measures: The problem's measures by column, with the chief one first.
        leads: Every column that `lead` may return.

    Raises:
        InputError: If a measure has the name of a column that every comparison fills.
    """

    noun: ClassVar[str] = "episode"
    versus: ClassVar[str] = ""
    gaps: ClassVar[tuple[str, ...]] = ("gap",)
    ratio: ClassVar[Ratio | None] = None
    plots: ClassVar[tuple[str, ...]] = ()

    def __init__(self, task: type[Task]) -> None:
        for name in task.measures:
            if name in (*_LABEL_COLUMNS, *_COMMON_COLUMNS, *PLAY_COLUMNS):
                raise InputError(
                    f"a measure of {task.env_id} cannot be called {name!r}, as results have such "
                    "a column"
                )
        self.measures = task.measures
        self.leads = [next(iter(task.measures))]

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that the problem's rows may have, in order.

        Any other column of floats is taken for a measure that the user added.
        """
        columns = (*_LABEL_COLUMNS, *self.measures, *_COMMON_COLUMNS, *PLAY_COLUMNS)
        if self.ratio is None:
            return columns
        # The ratio itself is in no row, but a user's measure must not take its name.
        return (*columns, self.ratio.column, self.ratio.name)

    def describe(self, column: str) -> Measure | None:
        """Return the title, unit and direction of a column in which policies can be ranked.

        Return None for any other column, such as a measure that the user added. Reports show
        that column under its own name, unscaled, and call no value better than another.
        """
        if column in self.measures:
            return self.measures[column]
        if column in self.gaps:
            return Measure(column.replace("_", " ").capitalize(), "%")
        if self.ratio is not None and column == self.ratio.name:
            more_is_better = self.measures[self.ratio.measure].more_is_better
            return Measure(self.ratio.title, more_is_better=more_is_better)
        if column == "seconds":
            return Measure("Time", "s")
        return None

    def default_versus(self, policies: Collection[str]) -> str:
        """Return the policy that the other `policies` are tested against if the user names none."""
        return self.versus

    def lead(self, table: pd.DataFrame) -> str:
        """Return the measure that the main table shows, and that gaps are measured in."""
        return self.leads[0]

    def leading_gap(self, table: pd.DataFrame) -> str | None:
        """Return the first of `gaps` that every row of a table or a summary has, or else None."""
        for name in self.gaps:
            if name in table and table[name].notna().all():
                return name
        return None

    def ranked_by(self, table: pd.DataFrame) -> str:
        """Return the column whose mean orders the policies.

        That is the measure of the `ratio`, or else the leading gap, or else the lead.
        """
        if self.ratio is not None:
            return self.ratio.measure
        return self.leading_gap(table) or self.lead(table)

    def beside_lead(self, summary: pd.DataFrame) -> dict[str, list[str]]:
        """Return the columns that follow the lead in the main table.

        Each heading maps to a cell of text for each row of `summary`.
        """
        if self.leading_gap(summary) is None:
            return {}
        return {
            "Mean gap": [percent(gap) for gap in summary["gap"]],
            "Median gap": [percent(gap) for gap in summary["gap_median"]],
        }

    def groups(self) -> list[Iterable[str]]:
        """Return the measures of each table after the main one. The lead is not shown again."""
        return [self.measures]

    def reference(self, table: pd.DataFrame) -> str:
        """Return the words that complete "Gaps are to ...", for a table or a summary with gaps."""
        return "a bound"

    def notes(self, summary: pd.DataFrame, counted: str, tested: list[str]) -> Iterator[str]:
        """Yield the notes that explain the tables, in order.

        Args:
            summary: The policies' means.
            counted: The note that says how many samples there are. Yield it, or extend it.
            tested: The notes that say how policies were tested, if they were. Yield them too.
        """
        if self.leading_gap(summary) is None:
            yield counted
        else:
            yield f"{counted} Gaps are to {self.reference(summary)}."
        yield from tested

    def cautions(self, table: pd.DataFrame) -> Iterator[str]:
        """Yield a note for each way, peculiar to this problem, in which the rows could mislead.

        Unlike `notes`, these also appear in sweeps and in JSON. Missing gaps, replaced actions
        and agents that play outside their training are noted for every problem.
        """
        yield from ()

    def unsettled_policies(self, table: pd.DataFrame) -> list[str]:
        """Return the policies whose episodes are too short to show a steady state.

        A suite of several settings asks for each setting, and marks those policies' figures.
        """
        return []

    def figures(self, table: pd.DataFrame, summary: pd.DataFrame) -> dict[str, "Figure"]:
        """Return the plots that a report holds beside the means and the gaps, by their names."""
        return {}
