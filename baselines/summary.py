"""From a row per network to a row per policy, with intervals and paired tests."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from femto_gym.arrays import Floats

SIGNIFICANCE = 0.05


def half_width(values: ArrayLike, significance: float = SIGNIFICANCE) -> float:
    """Half of Student's interval, 95% by default, for the mean; NaN for a single value."""
    sample = np.asarray(values, dtype=float)
    if len(sample) < 2:
        return float("nan")
    quantile = stats.t.ppf(1 - significance / 2, len(sample) - 1)
    return float(quantile * sample.std(ddof=1) / np.sqrt(len(sample)))


def summarise(table: pd.DataFrame, versus: str = "sf") -> pd.DataFrame:
    """Summarise what `compare` returned. docs/comparing.md explains the columns.

    If `versus` is in the table, each other policy is tested against it on the same networks.
    """
    summary = table.groupby("policy", sort=False).agg(
        networks=("episode", "size"),
        makespan=("makespan", "mean"),
        makespan_ci=("makespan", half_width),
        makespan_median=("makespan", "median"),
        gap=("gap", "mean"),
        gap_ci=("gap", half_width),
        gap_median=("gap", "median"),
        mean_wait=("mean_wait", "mean"),
        fairness=("fairness", "mean"),
        seconds=("seconds", "mean"),
        proven=("proven", "sum"),
        hindsight=("hindsight", "any"),
    )
    return summary.join(_paired(table, versus)).fillna({"verdict": ""}).reset_index()


def _paired(table: pd.DataFrame, versus: str) -> pd.DataFrame:
    columns = ["gap_difference", "gap_difference_ci", "p_value", "verdict"]
    gaps = table.pivot(index="episode", columns="policy", values="gap")
    if versus not in gaps or len(gaps) < 2 or gaps.shape[1] < 2:
        return pd.DataFrame(columns=columns).astype(dict.fromkeys(columns[:3], float))
    differences = gaps.drop(columns=versus).sub(gaps[versus], axis=0)
    tests = [_signed_rank(differences[policy].to_numpy()) for policy in differences]
    p_values = _holm(np.array([p_value for p_value, _ in tests]))
    verdicts = [
        direction if p_value < SIGNIFICANCE else "cannot tell"
        for p_value, (_, direction) in zip(p_values, tests, strict=True)
    ]
    values = (differences.mean(), differences.apply(half_width), p_values, verdicts)
    return pd.DataFrame(dict(zip(columns, values, strict=True)))


def _signed_rank(differences: Floats) -> tuple[float, str]:
    """Wilcoxon's test, which heavy tails do not upset, and the side to which the ranks lean."""
    unequal = differences[np.abs(differences) > 1e-9]
    if not len(unequal):
        return 1.0, ""
    lean = (np.sign(unequal) * stats.rankdata(np.abs(unequal))).sum()
    return float(stats.wilcoxon(unequal).pvalue), "better" if lean < 0 else "worse"


def _holm(p_values: Floats) -> Floats:
    """Holm's correction for testing several policies at once."""
    ascending = np.argsort(p_values)
    adjusted = np.empty_like(p_values)
    adjusted[ascending] = np.maximum.accumulate(
        p_values[ascending] * np.arange(len(p_values), 0, -1)
    )
    return np.minimum(adjusted, 1.0)
