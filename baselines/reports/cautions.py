"""The notes that warn of figures which could mislead. Every kind of report shows them."""

from collections.abc import Iterator, Sequence

import pandas as pd

from baselines.presentation import Presentation
from baselines.reports.quantities import percent
from baselines.results_env import presentation_of
from baselines.samples import training_seeds
from baselines.suites.results import SETTING, spans_settings

_MOST_NAMED = 2


def cautions(table: pd.DataFrame) -> list[str]:
    """Return the warnings that these rows call for, on any env and on their own."""
    presentation = presentation_of(table)
    if spans_settings(table):
        return list(_cautions_by_setting(table, presentation))
    return [
        *_missing_values(table, presentation),
        *presentation.cautions(table),
        *cautions_on_models(table),
        *_seeds(table, presentation.noun),
    ]


def cautions_on_models(table: pd.DataFrame) -> Iterator[str]:
    """Yield the notes on replaced actions, and on agents that play outside their training."""
    if "replaced_actions" in table:
        shares = table.groupby("policy", sort=False)["replaced_actions"].mean()
        for policy, share in shares[shares > 0].items():
            amount = percent(share) if share >= 1e-4 else "under 0.01%"
            yield (
                f"{policy} chose a masked action in {amount} of its steps. The env replaced each, "
                "so its figures are partly those of the env's own rule."
            )
    if "outside_training" in table:
        for policy in table["policy"].unique():
            texts = table["outside_training"][table["policy"] == policy]
            differences = [text for text in texts.dropna().unique() if text]
            if differences:
                yield f"{policy} plays outside what it was trained on: {'; '.join(differences)}."


def under_titles(notes_by_title: Sequence[tuple[str, Sequence[str]]]) -> Iterator[str]:
    """Yield each note once if all the titles have it, or else after each title that has it."""
    titles_by_note: dict[str, list[str]] = {}
    for title, notes in notes_by_title:
        for note in notes:
            titles_by_note.setdefault(note, []).append(title)
    for note, titles in titles_by_note.items():
        if len(titles) == len(notes_by_title):
            yield note
        else:
            yield from (f"{title}: {note}" for title in titles)


def unsettled_by_setting(table: pd.DataFrame) -> dict[str, list[str]]:
    """Return, for each of a suite's settings, the policies that reach no steady state there."""
    presentation = presentation_of(table)
    settings = table.groupby(SETTING, sort=False)
    return {str(setting): presentation.unsettled_policies(rows) for setting, rows in settings}


def _cautions_by_setting(table: pd.DataFrame, presentation: Presentation) -> Iterator[str]:
    """Yield the cautions of a suite of several settings. What most settings share is said once."""
    unsettled = unsettled_by_setting(table)
    settings_by_policy: dict[str, list[str]] = {}
    others = []
    for setting, policies in unsettled.items():
        for policy in policies:
            settings_by_policy.setdefault(policy, []).append(setting)
        settled = table[(table[SETTING] == setting) & ~table["policy"].isin(policies)]
        others.append((setting, list(presentation.cautions(settled)) if len(settled) else []))
    if settings_by_policy:
        where = "; ".join(
            f"{policy} in {_some_of(settings, len(unsettled))}"
            for policy, settings in settings_by_policy.items()
        )
        yield (
            f"The episodes are too short to show a steady state for {where}. Longer ones may give "
            "other ratios there."
        )
    yield from under_titles(others)
    yield from cautions_on_models(table.drop(columns="outside_training"))
    outside = table[table["outside_training"].fillna("") != ""]
    for policy in outside["policy"].unique():
        where = _some_of(
            list(outside[SETTING][outside["policy"] == policy].unique()), len(unsettled)
        )
        yield (
            f"{policy} plays outside what it was trained on in {where}; the column "
            "outside_training says how."
        )


def _some_of(settings: list[str], total: int) -> str:
    if len(settings) <= _MOST_NAMED:
        return " and ".join(settings)
    return f"{len(settings)} of the {total} settings"


def _missing_values(table: pd.DataFrame, presentation: Presentation) -> Iterator[str]:
    if presentation.leading_gap(table) is None:
        has_some = "gap" in table and table["gap"].notna().any()
        subject = "Some rows have" if has_some else "These results have"
        yield f"{subject} no bound, so gaps are left out."
    lead = presentation.lead(table)
    if missing := int(table[lead].isna().sum()):
        yield f"{lead} is missing in {missing:,} of {len(table):,} rows, which its means leave out."


def _seeds(table: pd.DataFrame, noun: str) -> Iterator[str]:
    for policy, count in training_seeds(table).items():
        if count == 1:
            yield (
                f"The intervals of {policy} are over the {noun}s of one trained agent. Another "
                "seed of training may fall outside them."
            )
        else:
            yield f"The intervals of {policy} are over its {count} separately trained seeds."
