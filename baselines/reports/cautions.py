"""The notes that warn of figures which could mislead. Every kind of report shows them."""

from collections.abc import Iterator

import pandas as pd

from baselines.presentation import Presentation
from baselines.reports.quantities import percent
from baselines.results_env import presentation_of
from baselines.samples import training_seeds


def cautions(table: pd.DataFrame) -> list[str]:
    """Return the warnings that these rows call for, on any env and on their own."""
    presentation = presentation_of(table)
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
        for policy, texts in table.groupby("policy", sort=False)["outside_training"]:
            differences = [text for text in texts.dropna().unique() if text]
            if differences:
                yield f"{policy} plays outside what it was trained on: {'; '.join(differences)}."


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
