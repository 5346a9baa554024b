"""The statistics of a suite of several settings: ratios, their geometric mean and their worst.

Intervals are the percentiles of a bootstrap, which draws the episodes anew within each setting. All
policies get the same draws, so every ratio stays paired. A method's runs are drawn anew too.
"""

import zlib

import numpy as np
import pandas as pd

from baselines.presentation import Ratio
from baselines.results_env import presentation_of
from baselines.suites.results import HELD_OUT, SETTING, TUNED_FOR_SETTING, has_runs
from femto_gym import InputError
from femto_gym.arrays import Floats

RESAMPLES = 2000
OF_HELD_OUT = "held_out_"
"""What a summary's column starts with if it is over the held-out settings alone."""


def transfer_summary(table: pd.DataFrame, versus: str, measure: str) -> pd.DataFrame:
    """Return what `summarise` returns for the rows of several settings.

    docs/transfer.md explains the columns.

    Raises:
        InputError: If `measure` is not that of the problem's ratio, or a policy lacks some of the
            episodes of a setting. One that lacks a whole setting gets NaN for what includes it.
    """
    ratio = _ratio_of(table)
    if measure != ratio.measure:
        raise InputError(
            f"several settings are summarised by {ratio.measure} alone; for {measure}, take the "
            "rows of one setting at a time"
        )
    ratios = _resampled_ratios(table, ratio)
    held_out = table.groupby(SETTING, sort=False)[HELD_OUT].first().astype(bool)
    more_is_better = presentation_of(table).measures[measure].more_is_better
    groups = {"": np.ones(len(held_out), bool), OF_HELD_OUT: held_out.to_numpy()}
    summary = []
    for policy, rows in table.groupby("policy", sort=False):
        row: dict[str, object] = {"policy": policy}
        for prefix, chosen in groups.items():
            if not chosen.any():
                continue
            own = ratios[str(policy)][:, chosen]
            cells = _over_settings(own, list(held_out.index[chosen]), more_is_better)
            if versus in ratios and policy != versus:
                cells |= _interval("over_versus", _geometric_mean(own / ratios[versus][:, chosen]))
            row |= {prefix + name: cell for name, cell in cells.items()}
        summary.append(row | _about_policy(rows))
    fullest = max(summary, key=len)  # `versus` has fewer cells
    found = pd.DataFrame(summary, columns=list(fullest))
    if has_runs(table):
        found["seeds"] = found["policy"].map(table.groupby("policy")["run"].nunique().clip(lower=1))
    return found


def ratios_by_setting(table: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each policy and setting, with its ratio and the means of the measures.

    The ratio has its own name, such as `delay_ratio`, and its interval ends in `_low` and `_high`.
    """
    ratio = _ratio_of(table)
    ratios = _resampled_ratios(table, ratio)
    held_out = table.groupby(SETTING, sort=False)[HELD_OUT].first().astype(bool)
    measures = [name for name in (*presentation_of(table).measures, ratio.column) if name in table]
    found = []
    for policy, own in table.groupby("policy", sort=False):
        for index, setting in enumerate(held_out.index):
            rows = own[own[SETTING] == setting]
            labels = {"policy": policy, SETTING: setting, HELD_OUT: held_out[setting]}
            found.append(
                labels
                | {"networks": rows["episode"].nunique()}
                | _interval(ratio.name, ratios[str(policy)][:, index])
                | {name: rows[name].mean() for name in measures}
            )
    return pd.DataFrame(found)


def _ratio_of(table: pd.DataFrame) -> Ratio:
    ratio = presentation_of(table).ratio
    if ratio is None:
        raise InputError("the table mixes settings, and its env has no ratio to compare them by")
    return ratio


def _over_settings(ratios: Floats, settings: list[str], more_is_better: bool) -> dict[str, object]:
    """Return a policy's cells, from its ratios of shape (1 + resamples, settings)."""
    worst = ratios.min(axis=1) if more_is_better else ratios.max(axis=1)
    is_worst = ratios[0] == worst[0]
    all_alike = len(settings) > 1 and is_worst.all()  # as for the policy that the ratios are to
    return {
        "settings": len(settings),
        **_interval("geometric_mean_ratio", _geometric_mean(ratios)),
        **_interval("worst_ratio", worst),
        "worst_setting": "" if all_alike or not is_worst.any() else settings[is_worst.argmax()],
    }


def _about_policy(rows: pd.DataFrame) -> dict[str, object]:
    return {
        "networks": rows["episode"].nunique(),
        "episodes": len(rows),
        "seconds": rows["seconds"].mean(),
        "hindsight": bool(rows["hindsight"].any()),
        TUNED_FOR_SETTING: bool(rows[TUNED_FOR_SETTING].any()),
        "env": rows["env"].iloc[0],
    }


def _geometric_mean(ratios: Floats) -> Floats:
    return np.asarray(np.exp(np.log(ratios).mean(axis=1)))


def _interval(name: str, values: Floats) -> dict[str, float]:
    """Return the cells of a statistic and its 95% interval, from its value and its resamples."""
    low, high = np.percentile(values[1:], [2.5, 97.5])
    return {name: values[0], f"{name}_low": low, f"{name}_high": high}


def _resampled_ratios(table: pd.DataFrame, ratio: Ratio) -> dict[str, Floats]:
    """Return each policy's ratios as (1 + resamples, settings). The first row is of the data."""
    values = _values(table, ratio)
    episodes = table.groupby("episode")[[SETTING, ratio.column]].first()
    ratios_of_runs = np.empty((len(values), 1 + RESAMPLES, table[SETTING].nunique()))
    for index, setting in enumerate(table[SETTING].unique()):
        standard = episodes.loc[episodes[SETTING] == setting, ratio.column]
        counts = _counts(len(standard), setting)
        # Sums in one order, unlike a product of matrices, give equal results a ratio of exactly 1.
        below = (counts * standard.to_numpy()).sum(axis=1)
        for run, above in enumerate(values[standard.index].to_numpy()):
            ratios_of_runs[run, :, index] = (counts * above).sum(axis=1) / below
    policies = values.index.get_level_values("policy")
    ratios = {}
    for policy in policies.unique():
        runs = ratios_of_runs[policies == policy]
        if len(runs) == 1:
            ratios[policy] = runs[0]
        else:  # one run plays all settings, so it is drawn for all of them at once
            counts = _counts(len(runs), f"runs of {policy}")
            shares = counts / counts.sum(axis=1, keepdims=True)
            ratios[policy] = (shares.T[:, :, None] * runs).sum(axis=0)
    return ratios


def _values(table: pd.DataFrame, ratio: Ratio) -> pd.DataFrame:
    """Return the ratio's measure in a row for each policy and run, and a column per episode."""
    if table[SETTING].isna().any():
        raise InputError("the table mixes a suite of several settings with other rows")
    runs = table.assign(run=table["run"].fillna("") if has_runs(table) else "")
    if runs.duplicated(["policy", "run", "episode"]).any():
        raise InputError("an episode of the suite stands twice for a policy")
    values = runs.pivot(index=["policy", "run"], columns="episode", values=ratio.measure)
    setting_of = table.groupby("episode")[SETTING].first()[values.columns]
    played = table.groupby("policy")[SETTING].unique()
    needed = np.array([setting_of.isin(played[policy]) for policy, _ in values.index])
    is_positive = np.isfinite(values.to_numpy()) & (values.to_numpy() > 0)
    usable = (is_positive | ~needed).all(axis=1)
    if not usable.all():
        policy, _ = values.index[usable.argmin()]
        raise InputError(
            f"ratios over several settings need a {ratio.measure} above 0 from every policy in "
            f"every episode of its settings, which {policy} lacks"
        )
    return values


def _counts(size: int, name: str) -> Floats:
    """Return how often each of `size` samples counts: once each, and then in every resample.

    A resample draws one fewer than there are, as its variance would otherwise be too small by the
    factor (size − 1) / size. A single sample gives NaN. The `name` seeds the draws, so that an
    interval does not depend on the table's other settings and policies.
    """
    counts = np.full((1 + RESAMPLES, size), np.nan)
    counts[0] = 1
    if size > 1:
        rng = np.random.default_rng(zlib.crc32(name.encode()))
        counts[1:] = rng.multinomial(size - 1, np.full(size, 1 / size), RESAMPLES)
    return counts
