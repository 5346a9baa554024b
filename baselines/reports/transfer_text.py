"""The summary of a suite of several settings, as tables of text."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from baselines.presentation import Presentation
from baselines.reports.cautions import cautions, unsettled_by_setting
from baselines.reports.leaderboard import note_on_times, notes_on_seeds, places_column
from baselines.reports.quantities import ratio_text, value_text
from baselines.reports.summary_text import policy_column
from baselines.reports.tables import TextColumn, TextTable, with_notes
from baselines.results_env import presentation_of
from baselines.suites.results import HELD_OUT, SETTING, TUNED_FOR_SETTING, has_runs, suite_names
from baselines.suites.transfer_summary import OF_HELD_OUT

_SETTINGS_TO_A_TABLE = 4


def transfer_tables(
    table: pd.DataFrame, ranked: pd.DataFrame, by_setting: pd.DataFrame, versus: str
) -> list[TextTable]:
    """Return the tables of all settings, of the held-out ones, against `versus`, and by setting.

    Args:
        table: The rows that `bench` returned.
        ranked: Their summary, with the best policy first.
        by_setting: What `ratios_by_setting` returns for the rows.
        versus: The policy that the others are paired with.
    """
    presentation = presentation_of(table)
    ratio = presentation.ratio
    assert ratio is not None
    more_is_better = presentation.measures[ratio.measure].more_is_better
    groups = {"": "all settings"}
    if f"{OF_HELD_OUT}settings" in ranked:
        groups[OF_HELD_OUT] = "held-out settings"

    tables = []
    for prefix, settings in groups.items():
        name = f"{prefix}geometric_mean_ratio"
        ordered = ranked.sort_values(name, ascending=not more_is_better, kind="stable")
        places = places_column(ordered, name, more_is_better)
        columns = [
            places._replace(heading=f"Policy, in {settings}"),
            TextColumn("Geometric mean", _with_intervals(ordered, name)),
            TextColumn("Worst", _with_intervals(ordered, f"{prefix}worst_ratio")),
            TextColumn("Worst setting", ordered[f"{prefix}worst_setting"].tolist()),
        ]
        tables.append(TextTable.from_columns(columns))
    notes = list(_notes_on_ratios(table, ranked, presentation))
    if versus != ratio.policy and "over_versus" in ranked:
        columns = [
            TextColumn(settings.capitalize(), _with_intervals(ranked, f"{prefix}over_versus"))
            for prefix, settings in groups.items()
        ]
        names = policy_column(ranked)._replace(heading=f"Policy, over {versus}")
        tables.append(TextTable.from_columns([names, *columns]))
        notes.append(
            f"Over {versus}: a policy's geometric mean over that of {versus}, on the same "
            f"{presentation.noun}s. Go by its interval to tell the two apart."
        )
    unsettled = unsettled_by_setting(table)
    tables += _tables_by_setting(ranked, by_setting, unsettled, presentation)
    if any(unsettled.values()):
        notes.append("† marks a ratio whose episodes are too short for that policy's steady state.")
    notes += note_on_times(ranked, presentation.noun)
    return with_notes(tables, [*notes, *cautions(table)])


def _with_intervals(summary: pd.DataFrame, name: str) -> list[str]:
    cells = []
    for value, low, high in summary[[name, f"{name}_low", f"{name}_high"]].to_numpy(float):
        if math.isnan(value):
            cells.append("")
        elif math.isnan(low):
            cells.append(ratio_text(value))
        else:
            cells.append(f"{ratio_text(value)} [{ratio_text(low)}, {ratio_text(high)}]")
    return cells


def _tables_by_setting(
    ranked: pd.DataFrame,
    by_setting: pd.DataFrame,
    unsettled: dict[str, list[str]],
    presentation: Presentation,
) -> Iterator[TextTable]:
    """Yield each policy's ratios, for a few settings at a time and the held-out ones last."""
    ratio = presentation.ratio
    assert ratio is not None
    measure = presentation.measures[ratio.measure]
    names = [*policy_column(ranked).cells, f"{measure.title} of {ratio.policy}"]
    for held_out, rows in by_setting.groupby(HELD_OUT):
        columns = []
        for setting, own in rows.groupby(SETTING, sort=False):
            ratios = own.set_index("policy")[ratio.name]
            cells = [
                ("†" if policy in unsettled[str(setting)] else "") + ratio_text(ratios[policy])
                for policy in ranked["policy"]
            ]
            standard = value_text(measure, own[ratio.column].max())
            columns.append(TextColumn(str(setting), [*cells, standard]))
        first = TextColumn(
            "Policy, by held-out setting" if held_out else "Policy, by setting", names
        )
        n_tables = math.ceil(len(columns) / _SETTINGS_TO_A_TABLE)
        for some in np.array_split(np.arange(len(columns)), n_tables):
            yield TextTable.from_columns([first, *(columns[index] for index in some)])


def _notes_on_ratios(
    table: pd.DataFrame, ranked: pd.DataFrame, presentation: Presentation
) -> Iterator[str]:
    ratio, noun = presentation.ratio, presentation.noun
    assert ratio is not None
    title = presentation.measures[ratio.measure].title.lower()
    yield f"Suite: {', '.join(suite_names(table).dropna().unique())}."
    yield (
        f"A ratio is a policy's mean {title} in one setting over that of {ratio.policy}. There are "
        f"{ranked['settings'].max()} settings, with {ranked['networks'].max():,} {noun}s in all. "
        f"In brackets are 95% intervals, by a paired bootstrap over each setting's {noun}s."
    )
    if table[HELD_OUT].any():
        note = "No policy of ours was trained, tuned or chosen on the held-out settings"
        if ranked[TUNED_FOR_SETTING].any():
            note += ", apart from those tuned for each"
        yield f"{note}."
    if ranked[TUNED_FOR_SETTING].any():
        yield (
            "A rule that is tuned once has one set of arguments for all settings. One that is "
            "tuned for each must be told the setting, so it is a reference and has no place."
        )
    if ranked["hindsight"].any():
        yield "A policy with hindsight knows the whole episode, so it has no place."
    for policy in ranked["policy"]:
        played = set(table[SETTING][table["policy"] == policy])
        if missing := [name for name in table[SETTING].unique() if name not in played]:
            yield f"{policy} does not play {', '.join(missing)}, so figures over that are left out."
    if has_runs(table):
        yield "The runs of a method are averaged in each setting, and the bootstrap draws them too."
        yield from notes_on_seeds(
            table.dropna(subset="run").groupby("policy")["run"].nunique(), noun
        )
