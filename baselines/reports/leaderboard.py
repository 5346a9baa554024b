"""A suite's summary as tables of text: places, paired differences, and methods of several seeds."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from baselines.reports.cautions import cautions
from baselines.reports.quantities import Scale, value_text
from baselines.reports.summary_text import (
    counted_note,
    further_tables,
    leading_columns,
    leading_ratio,
    policy_column,
    scale_of,
)
from baselines.reports.tables import TextColumn, TextTable, with_notes
from baselines.results_env import presentation_of
from baselines.suites.results import TUNED_FOR_SETTING, has_runs, suite_names
from femto_gym.core.task import Measure

_ENOUGH_SEEDS = 10


def leaderboard_tables(
    table: pd.DataFrame, ranked: pd.DataFrame, versus: str, measure: str
) -> list[TextTable]:
    """Return a suite's tables, with places and paired intervals. The last has the notes.

    Intervals over episodes would overstate what a few seeds show. So where there are runs, the
    differences stand in a last table of interquartile means.

    Args:
        table: The rows that `bench` returned.
        ranked: Their summary, with the best policy first.
        versus: The policy that the others are paired with.
        measure: The column by which the policies are ranked and paired.
    """
    presentation = presentation_of(table)
    noun = presentation.noun
    lead = presentation.lead(table)
    scale = scale_of(ranked, measure, presentation)
    described = presentation.describe(measure)
    more_is_better = described is not None and described.more_is_better
    heavy_tailed = [] if more_is_better else _heavy_tailed(table, ranked, measure)

    figures = leading_columns(ranked, presentation, lead)
    if measure != lead:
        # The gap gains an interval and comes first, in place of its plain column beside the lead.
        with_interval = TextColumn(scale.title, _means_with_intervals(ranked, measure, scale))
        figures = [with_interval, figures[0], *figures[2:]]
    figures[0] = _led_by_medians(figures[0], ranked, heavy_tailed, measure, scale)
    ratio = leading_ratio(ranked, presentation)
    others = list(further_tables(table, ranked))
    notes = [
        f"Suite: {', '.join(suite_names(table).dropna().unique())}.",
        *presentation.notes(ranked, counted_note(ranked, noun), []),
        *_note_on_tails(heavy_tailed, noun),
        *note_on_times(ranked, noun),
    ]
    if has_runs(table):
        seeds = table.dropna(subset="run").groupby("policy")["run"].nunique()
        others.append(_interquartile_table(ranked, seeds, measure, scale))
        notes += _notes_on_runs(seeds, versus, noun)
    elif ranked["p_value"].notna().any():
        differences = _means_with_intervals(ranked, f"{measure}_difference", scale)
        figures.append(TextColumn(scale._replace(name="Δ").title, differences))
        subject = f"the {scale.name.lower()}" if ratio else "the first column"
        notes.append(f"Δ is {subject} less that of {versus}, on the same {noun}s.")
    places = places_column(ranked, measure, more_is_better)
    main = TextTable.from_columns([places, *ratio, *figures])
    return with_notes([main, *others], [*notes, *cautions(table)])


def places_column(ranked: pd.DataFrame, measure: str, more_is_better: bool) -> TextColumn:
    """Return the policies' names after their places by the column `measure`.

    A policy has no place if it has hindsight, or has to be told which setting it plays in.
    """
    means = ranked[measure].mask(ranked["hindsight"])
    if TUNED_FOR_SETTING in ranked:
        means = means.mask(ranked[TUNED_FOR_SETTING])
    places = means.rank(method="min", ascending=not more_is_better)
    heading, names = policy_column(ranked)
    cells = [
        name if np.isnan(place) else f"{place:.0f}. {name}"
        for place, name in zip(places, names, strict=True)
    ]
    return TextColumn(heading, cells)


def _means_with_intervals(ranked: pd.DataFrame, column: str, scale: Scale) -> list[str]:
    cells = []
    for mean, interval in ranked[[column, f"{column}_ci"]].to_numpy(float):
        if np.isnan(mean):
            cells.append("")
        elif abs(mean) < scale.size and np.isfinite(interval):  # near 0, an exponent is only noise
            cells.append(f"{mean / scale.size:.2f} ± {interval / scale.size:.2f}")
        else:
            cells.append(scale.text(mean, interval))
    return cells


def _led_by_medians(
    column: TextColumn, ranked: pd.DataFrame, policies: list[str], measure: str, scale: Scale
) -> TextColumn:
    """Return the column with these policies' medians before their means, and no intervals."""
    cells = list(column.cells)
    for row in np.flatnonzero(ranked["policy"].isin(policies)):
        median = scale.text(ranked[f"{measure}_median"].iloc[row])
        mean = cells[row].partition(" ±")[0]
        cells[row] = f"median {median}, mean {mean}"
    return TextColumn(column.heading, cells)


def _interquartile_table(
    ranked: pd.DataFrame, seeds: "pd.Series[int]", measure: str, scale: Scale
) -> TextTable:
    def cells(name: str) -> list[str]:
        if name not in ranked:  # the policy to pair with is not in the table
            return [""] * len(ranked)
        figures = ranked[[name, f"{name}_low", f"{name}_high"]].to_numpy(float)
        return [
            "" if np.isnan(mean) else f"{scale.text(mean)} [{scale.text(low)}, {scale.text(high)}]"
            for mean, low, high in figures
        ]

    return TextTable.from_columns(
        [
            policy_column(ranked),
            TextColumn("Seeds", [str(seeds.get(policy, "")) for policy in ranked["policy"]]),
            TextColumn(f"IQM {scale.title}", cells(f"{measure}_iqm")),
            TextColumn("Δ IQM", cells(f"{measure}_iqm_difference")),
        ]
    )


def _heavy_tailed(table: pd.DataFrame, ranked: pd.DataFrame, measure: str) -> list[str]:
    """Return the policies of the worse half whose worst 5% of episodes make most of their mean."""

    def is_heavy_tailed(policy: str) -> bool:
        values = table[measure][table["policy"] == policy]
        return bool(values.nlargest(len(values) // 20).sum() > values.sum() / 2)

    worse_half = ranked["policy"][ranked[measure] > ranked[measure].median()]
    return [policy for policy in worse_half if is_heavy_tailed(policy)]


def _note_on_tails(heavy_tailed: list[str], noun: str) -> Iterator[str]:
    if names := ", ".join(heavy_tailed):
        yield f"The worst 5% of the {noun}s make most of the mean of {names}, so the median leads."


def note_on_times(ranked: pd.DataFrame, noun: str) -> Iterator[str]:
    """Yield a note with the time of each policy that was played, if any was."""
    times = [
        f"{policy} {value_text(Measure('Time', 's'), seconds)}"
        for policy, seconds in ranked[["policy", "seconds"]].dropna().to_numpy()
    ]
    if times:
        yield f"Time for each {noun} here: {', '.join(times)}. The stored rows have no times."


def _notes_on_runs(seeds: "pd.Series[int]", versus: str, noun: str) -> Iterator[str]:
    yield (
        "IQM is the mean of the middle half of all seeds' results, and Δ IQM is its difference "
        f"from that of {versus}. In brackets are 95% intervals, by a bootstrap over {noun}s and "
        f"any seeds. The other tables average the seeds first, and their ± is over {noun}s alone."
    )
    yield from notes_on_seeds(seeds, noun)


def notes_on_seeds(seeds: "pd.Series[int]", noun: str) -> Iterator[str]:
    """Yield a note for each method whose number of `seeds` is too small for a sound interval."""
    for policy, count in seeds.items():
        if count == 1:
            yield f"{policy} has one seed, so it has no interval over seeds, only over {noun}s."
        elif count < _ENOUGH_SEEDS:
            yield f"{policy} has only {count} seeds, so its intervals tend to be too narrow."
