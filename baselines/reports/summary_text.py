"""A summary as tables of text, with the notes that say how to read them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from baselines.presentation import Presentation
from baselines.reports.cautions import cautions
from baselines.reports.quantities import Scale, number, ratio_text
from baselines.reports.tables import TextColumn, TextTable, with_notes
from baselines.results_env import presentation_of
from baselines.summary import own_measures
from femto_gym.core.task import Measure

_LONGEST_HEADING = 12
_OWN_MEASURES_TO_A_TABLE = 3
_LEAST_MS = 0.01


def summary_tables(
    table: pd.DataFrame, summary: pd.DataFrame, versus: str, tested: str
) -> list[TextTable]:
    """Return the main table, and then the tables of the other measures. The last has the notes.

    Args:
        table: The rows of a comparison.
        summary: Their summary, with the policies in the order in which they are shown.
        versus: The policy that the others were tested against.
        tested: The column in which they were tested.
    """
    presentation = presentation_of(table)
    lead = presentation.lead(table)
    milliseconds = np.maximum(_LEAST_MS, 1000 * summary["seconds"].to_numpy(float))
    main = [
        policy_column(summary),
        *leading_ratio(summary, presentation),
        *leading_columns(summary, presentation, lead),
        TextColumn("Time (ms)", [number(time) for time in milliseconds]),
    ]
    at_odds = _verdict_at_odds_with_a_mean(summary, presentation, versus, lead, tested)
    test_notes = []
    if summary["p_value"].notna().any():
        heading = f"vs {versus}" if len(versus) <= _LONGEST_HEADING else "Verdict"
        verdicts = summary["verdict"].mask(at_odds, summary["verdict"] + "*")
        main.append(TextColumn(heading, verdicts.tolist()))
        subject = "the gaps" if tested == "gap" else tested
        test_notes.append(
            f"vs {versus}: Wilcoxon's paired test on {subject}, at 5% with Holm's correction."
        )
    notes = [
        *presentation.notes(summary, counted_note(summary, presentation.noun), test_notes),
        *_notes_on_stars(summary[at_odds], versus, presentation.noun),
        *cautions(table),
    ]
    return with_notes([TextTable.from_columns(main), *further_tables(table, summary)], notes)


def scale_of(rows: pd.DataFrame, column: str, presentation: Presentation) -> Scale:
    """Return the scale for a column of `rows`. A measure that the user added has no unit."""
    return Scale.fitting(presentation.describe(column) or Measure(column), rows[column])


def policy_label(policy: str, hindsight: bool) -> str:
    """Return a policy's name, marked if the policy knew the future."""
    return f"{policy} (hindsight)" if hindsight else policy


def policy_column(summary: pd.DataFrame) -> TextColumn:
    """Return the policies' names, which are the first column of every table."""
    return TextColumn("Policy", list(map(policy_label, summary["policy"], summary["hindsight"])))


def leading_ratio(summary: pd.DataFrame, presentation: Presentation) -> list[TextColumn]:
    """Return the column of the problem's ratio with its interval, or no column if it has none."""
    ratio = presentation.ratio
    if ratio is None or ratio.name not in summary:
        return []
    cells = map(ratio_text, summary[ratio.name], summary[f"{ratio.name}_ci"])
    return [TextColumn(ratio.title, list(cells))]


def leading_columns(
    summary: pd.DataFrame, presentation: Presentation, lead: str
) -> list[TextColumn]:
    """Return the column of the measure `lead`, with its interval, and the columns beside it."""
    beside = presentation.beside_lead(summary)
    return [
        _means_column(summary, lead, presentation, interval=True),
        *(TextColumn(heading, cells) for heading, cells in beside.items()),
    ]


def further_tables(table: pd.DataFrame, summary: pd.DataFrame) -> Iterator[TextTable]:
    """Yield the tables of the problem's other measures, and then the tables of the user's own."""
    presentation = presentation_of(table)
    lead = presentation.lead(table)

    def table_of(measures: Sequence[str], interval: bool) -> TextTable:
        columns = [_means_column(summary, name, presentation, interval) for name in measures]
        return TextTable.from_columns([policy_column(summary), *columns])

    for group in presentation.groups():
        if others := [name for name in group if name != lead and name in summary]:
            yield table_of(others, interval=False)
    own = own_measures(table)
    for first in range(0, len(own), _OWN_MEASURES_TO_A_TABLE):
        yield table_of(own[first : first + _OWN_MEASURES_TO_A_TABLE], interval=True)


def counted_note(summary: pd.DataFrame, noun: str) -> str:
    """Return the note that says how many samples, each called a `noun`, the means are over."""
    samples = summary["networks"].max()
    episodes = summary["episodes"].max()
    note = f"Means over {samples:,} {noun}s, ± a 95% interval." if samples > 1 else f"One {noun}."
    if episodes > samples:
        note += f" There were {episodes:,} episodes; those on one {noun} are averaged first."
    return note


def _means_column(
    summary: pd.DataFrame, measure: str, presentation: Presentation, interval: bool
) -> TextColumn:
    scale = scale_of(summary, measure, presentation)
    names = [measure, f"{measure}_ci"] if interval else [measure]
    return TextColumn(scale.title, [scale.text(*row) for row in summary[names].to_numpy(float)])


def _verdict_at_odds_with_a_mean(
    summary: pd.DataFrame, presentation: Presentation, versus: str, lead: str, tested: str
) -> "pd.Series[bool]":
    """Return for each policy whether its mean in `lead` or `tested` contradicts its verdict."""
    side = summary["verdict"].map({"better": -1, "worse": 1}).fillna(0)
    differences = {
        lead: summary[lead] - summary[lead][summary["policy"] == versus].sum(),
        tested: summary[f"{tested}_difference"],
    }
    at_odds = pd.Series(False, index=summary.index)
    for name, difference in differences.items():
        measure = presentation.describe(name)
        setback = -difference if measure and measure.more_is_better else difference
        at_odds |= side * setback < 0
    return at_odds


def _notes_on_stars(starred: pd.DataFrame, versus: str, noun: str) -> Iterator[str]:
    for policy, verdict, wins, losses in starred[["policy", "verdict", "wins", "losses"]].values:
        outliers, mean = ("losses", "worse") if verdict == "better" else ("wins", "better")
        yield (
            f"* {policy} beats {versus} on {wins:,.0f} {noun}s and loses on {losses:,.0f}. The "
            f"test goes by ranks, but a few of its {outliers} are so large that its mean is {mean}."
        )
