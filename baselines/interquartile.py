"""The interquartile mean (IQM) over training seeds and episodes, with its bootstrap.

The statistic is that of Agarwal and others (2021), with a suite's episodes as their tasks. One run
plays all episodes, though, so a resample draws whole runs, where theirs draws runs task by task.
"""

import numpy as np
import pandas as pd
import scipy  # which loads its parts on first use; stats takes a second

from femto_gym import InputError
from femto_gym.arrays import Floats, Ints

_RESAMPLES = 2000
_AT_ONCE = 50  # resamples, to bound the memory


def interquartile_means(table: pd.DataFrame, versus: str, measure: str) -> pd.DataFrame:
    """Return each policy's seeds, its IQM, and its IQM less that of `versus`, with 95% intervals.

    Args:
        table: Rows from `bench`, whose column `run` tells a method's runs apart.
        versus: The policy that the others are paired with.
        measure: The column whose IQM is taken.

    Raises:
        InputError: If a run lacks the measure in some episode.
    """
    rng = np.random.default_rng(0)
    runs = table.assign(run=table["run"].fillna(""))
    values = runs.pivot_table(measure, ["policy", "run"], "network_id")
    if values.isna().any(axis=None):
        raise InputError(f"an interquartile mean needs every run's {measure} in every episode")
    # All policies get the same resamples of the episodes, which pairs their differences.
    episodes = rng.integers(values.shape[1], size=(_RESAMPLES, values.shape[1]))
    scores = {policy: rows.to_numpy() for policy, rows in values.groupby("policy")}
    means = {policy: _resampled(each, episodes, rng) for policy, each in scores.items()}
    found = {}
    for policy, mean in means.items():
        found[policy] = {"seeds": len(scores[policy])} | _interval(f"{measure}_iqm", mean)
        if versus in means and policy != versus:
            found[policy] |= _interval(f"{measure}_iqm_difference", mean - means[versus])
    return pd.DataFrame.from_dict(found, orient="index")


def _resampled(scores: Floats, episodes: Ints, rng: np.random.Generator) -> Floats:
    """Return the IQM of `scores`, which are (seeds, episodes), and then each resample's IQM."""
    means = [scipy.stats.trim_mean(scores.reshape(1, -1), 0.25, axis=1)]
    for some in np.split(episodes, len(episodes) // _AT_ONCE):
        seeds = rng.integers(len(scores), size=(len(some), len(scores)))
        drawn = scores[seeds[:, :, None], some[:, None, :]].reshape(len(some), -1)
        means.append(scipy.stats.trim_mean(drawn, 0.25, axis=1))
    return np.concatenate(means)


def _interval(name: str, means: Floats) -> dict[str, float]:
    """Return the columns of a statistic and its interval, from what `_resampled` returned."""
    low, high = np.percentile(means[1:], [2.5, 97.5])
    return {name: means[0], f"{name}_low": low, f"{name}_high": high}
