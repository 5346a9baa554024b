"""The independent samples in a table of results, on which every interval and test rests.

A sample is a network, whose episodes are averaged first. For an agent that a sweep trained anew
for each of several seeds, a sample is a seed, as all its episodes share that training's luck.
"""

import pandas as pd

from baselines.results_env import presentation_of
from femto_gym import InputError

TRAINED_PER_SEED = "trained_per_seed"
"""The column in which a sweep marks the rows of the agents that it trained."""


def per_network(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each `policy` and `network_id`, with its `episodes` and their means.

    A policy that lacks a gap in some rows gets it in none, as a mean of the rest would mislead.
    """
    return _means_by(_without_partial_gaps(table), [_network_of(table)])


def per_seed(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each `policy` and `seed` of a sweep, with the means over its networks."""
    networks = _means_by(_without_partial_gaps(table), [table["seed"], _network_of(table)])
    return _means_by(networks.drop(columns=["network_id", "episodes"]), [networks["seed"]])


def training_seeds(table: pd.DataFrame) -> dict[str, int]:
    """Return the number of seeds of each policy that a sweep trained."""
    if TRAINED_PER_SEED not in table or table[TRAINED_PER_SEED].dtype.kind == "f":
        return {}
    trained = table[table[TRAINED_PER_SEED].eq(True)]
    counts = trained.groupby("policy", sort=False)["seed"].nunique()
    return {str(policy): int(count) for policy, count in counts.items()}


def sampled_by_seed(table: pd.DataFrame) -> list[str]:
    """Return the policies whose samples are seeds. A single seed allows no interval over seeds."""
    return [policy for policy, count in training_seeds(table).items() if count > 1]


def _without_partial_gaps(table: pd.DataFrame) -> pd.DataFrame:
    for gap in presentation_of(table).gaps:
        if gap in table:
            lacking = table["policy"][table[gap].isna()]
            table = table.assign(**{gap: table[gap].mask(table["policy"].isin(lacking))})
    return table


def _network_of(table: pd.DataFrame) -> "pd.Series[str]":
    # The first release's results name a network's file at most.
    for name in ("network_id", "network"):
        if name in table and table[name].notna().all():
            return table[name].rename("network_id")
    if table.duplicated(["policy", "episode"]).any():
        raise InputError("an episode stands twice for a policy, and no network_id tells them apart")
    return table["episode"].rename("network_id")


def _means_by(table: pd.DataFrame, keys: list["pd.Series[str]"]) -> pd.DataFrame:
    labels = {"episode", *(key.name for key in keys)}
    numbers = [name for name in table.select_dtypes(["number", "bool"]) if name not in labels]
    groups = table.groupby([table["policy"], *keys], sort=False)
    return groups[numbers].mean().assign(episodes=groups.size()).reset_index()
