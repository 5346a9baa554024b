"""Intervals of means, and paired tests of policies against one of them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # which loads its parts on first use; stats takes a second
from numpy.typing import ArrayLike

from baselines.presentation import Presentation
from baselines.samples import per_network, per_seed, sampled_by_seed
from femto_gym.arrays import Floats

SIGNIFICANCE = 0.05
_TIE = 1e-9  # a relative difference that only rounding makes


def half_width(values: ArrayLike, significance: float = SIGNIFICANCE) -> float:
    """Return half the width of Student's interval for the mean, or NaN for a single value."""
    sample = np.asarray(values, dtype=float)
    if len(sample) < 2 or not np.isfinite(sample).all():
        return float("nan")
    quantile = scipy.special.stdtrit(len(sample) - 1, 1 - significance / 2)
    return float(quantile * sample.std(ddof=1) / np.sqrt(len(sample)))


class _PairedTest(NamedTuple):
    difference: float
    difference_ci: float
    p_value: float
    wins: int
    losses: int
    verdict: str  # if the p-value is small enough


def paired_tests(
    table: pd.DataFrame, versus: str, measure: str, presentation: Presentation
) -> pd.DataFrame:
    """Test every other policy against `versus` in `measure`, and return a row for each, by policy.

    The pairs are networks, or seeds if either policy was trained anew for each of several seeds.
    """
    networks = per_network(table).pivot(index="network_id", columns="policy", values=measure)
    seeded = sampled_by_seed(table)
    seeds = networks
    if seeded:
        seeds = per_seed(table).pivot(index="seed", columns="policy", values=measure)
    tests = {}
    if versus in networks:
        for policy in networks.columns.drop(versus):
            samples = seeds if policy in seeded or versus in seeded else networks
            pairs = samples[[policy, versus]].to_numpy(float)
            pairs = pairs[np.isfinite(pairs).all(axis=1)]
            if len(pairs) > 1:
                tests[policy] = _test(pairs, measure, presentation)
    numbers = [f"{measure}_difference", f"{measure}_difference_ci", "p_value", "wins", "losses"]
    found = pd.DataFrame(tests.values(), list(tests), [*numbers, "verdict"])
    found = found.astype(dict.fromkeys(numbers, float))
    found["p_value"] = _holm(found["p_value"].to_numpy())
    found["verdict"] = found["verdict"].where(found["p_value"] < SIGNIFICANCE, "cannot tell")
    return found


def _test(pairs: Floats, measure: str, presentation: Presentation) -> _PairedTest:
    """Test the first column of `pairs`, which are (samples, 2), against the second."""
    differences = pairs[:, 0] - pairs[:, 1]
    scale = 1.0 if measure in presentation.gaps else np.abs(pairs).max(axis=1)
    setbacks = differences[np.abs(differences) > _TIE * scale]
    described = presentation.describe(measure)
    if described is not None and described.more_is_better:
        setbacks = -setbacks
    p_value, leans_up = _signed_rank(setbacks)
    if described is None:  # a measure of the user's own may be good or bad
        verdict = "higher" if leans_up else "lower"
    else:
        verdict = "worse" if leans_up else "better"
    return _PairedTest(
        difference=differences.mean(),
        difference_ci=half_width(differences),
        p_value=p_value,
        wins=int((setbacks < 0).sum()),
        losses=int((setbacks > 0).sum()),
        verdict=verdict,
    )


def _signed_rank(differences: Floats) -> tuple[float, bool]:
    """Return the p-value of Wilcoxon's test, and whether the differences' ranks lean upward."""
    if not len(differences):
        return 1.0, False
    lean = (np.sign(differences) * scipy.stats.rankdata(np.abs(differences))).sum()
    return float(scipy.stats.wilcoxon(differences).pvalue), bool(lean > 0)


def _holm(p_values: Floats) -> Floats:
    """Return the p-values with Holm's correction for testing several policies at once."""
    ascending = np.argsort(p_values)
    adjusted = np.empty_like(p_values)
    adjusted[ascending] = np.maximum.accumulate(
        p_values[ascending] * np.arange(len(p_values), 0, -1)
    )
    return np.minimum(adjusted, 1.0)
