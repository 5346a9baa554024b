"""Judge each claim by the paired intervals of its ratios.

A claim holds if every ratio's 95% interval is inside its range. It does not hold if one is wholly
outside, even after widening for the number of ratios tried (Bonferroni). Otherwise we cannot tell.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from baselines.summary import SIGNIFICANCE, half_width
from femto_gym.arrays import Floats
from train.paper.claims import CLAIMS, SPREAD, Claim, Series
from train.reports.tables import TextTable

HOLDS, FAILS, UNSURE = "holds", "does not hold", "cannot tell"


class _Ratio(NamedTuple):
    name: str
    value: float
    half_width: float
    median: float

    def margin(self, claim: Claim) -> float:
        """How far inside the claim's range the value is; negative if it is outside."""
        return min(claim.high - self.value, self.value - claim.low if claim.low else np.inf)


def verdicts(runs: pd.DataFrame, claims: Sequence[Claim] = CLAIMS) -> pd.DataFrame:
    """A row for each claim, with the ratio that decides it."""
    groups: Any = runs.sort_values("episode").groupby(["access", "users", "policy"])
    by_key = {key: group for key, group in groups}  # noqa: C416  # a groupby has its own `keys`
    return pd.DataFrame([_judge(claim, by_key) for claim in claims])


def verdict_table(table: pd.DataFrame) -> TextTable:
    def cells(row: Any) -> list[str]:
        needs = f"{row.needs_low:.2f} to {row.needs_high:.2f}"
        if row.needs_low == 0 or row.needs_high == np.inf:
            needs = f"over {row.needs_low:g}" if row.needs_low else f"under {row.needs_high:g}"
        ratio = f"{row.ratio:.3f} ({row.low:.3f} to {row.high:.3f})"
        return [row.claim, row.verdict, row.deciding, needs, ratio, f"{row.median:.3f}"]

    header = ["Claim", "Verdict", "Deciding ratio", "Needs", "Of means (interval)", "Median"]
    return TextTable(header, [cells(row) for row in table.itertuples()])


def _judge(claim: Claim, groups: Mapping[Any, pd.DataFrame]) -> dict[str, Any]:
    widened = [_ratio(*pair, groups, SIGNIFICANCE / len(claim.pairs)) for pair in claim.pairs]
    deciding = min(widened, key=lambda ratio: ratio.margin(claim) + ratio.half_width)
    verdict = FAILS
    if not deciding.margin(claim) + deciding.half_width < 0:
        plain = [_ratio(*pair, groups, SIGNIFICANCE) for pair in claim.pairs]
        deciding = min(plain, key=lambda ratio: ratio.margin(claim) - ratio.half_width)
        verdict = HOLDS if deciding.margin(claim) > deciding.half_width else UNSURE
    return {
        "claim": claim.text,
        "verdict": verdict,
        "deciding": deciding.name,
        "needs_low": claim.low,
        "needs_high": claim.high,
        "ratio": deciding.value,
        "low": max(0.0, deciding.value - deciding.half_width),
        "high": deciding.value + deciding.half_width,
        "median": deciding.median,
    }


def _ratio(top: Series, bottom: Series, groups: Mapping[Any, pd.DataFrame], level: float) -> _Ratio:
    """The ratio of two means over the same runs, with the delta method's interval."""
    above, below = _values(top, groups), _values(bottom, groups)
    value = above.mean() / below.mean()
    if top.policy != bottom.policy:
        name = f"{top.policy} / {bottom.policy}, {top.users} users"
    elif top.users != bottom.users:
        name = f"{top.policy}, {top.users} / {bottom.users} users"
    else:
        name = f"{top.policy}, {top.access} / {bottom.access}, {top.users} users"
    width = half_width(above - value * below, level) / below.mean()
    return _Ratio(name, value, width, float(np.median(above / below)))


def _values(series: Series, groups: Mapping[Any, pd.DataFrame]) -> Floats:
    rows = groups[series[:3]]
    if series.measure == SPREAD:
        return np.array((rows.fairness - rows.fairness.mean()).abs())
    return np.array(rows[series.measure])
