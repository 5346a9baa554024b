"""Judge each claim by the paired intervals of its ratios, under each reading that can affect it.

Under one reading, a claim holds if every ratio's 95% interval is inside its range. It does not hold
if one is wholly outside, even after widening for the number of ratios tried (Bonferroni). Readings
other than the default are so many more tries, and widen the intervals by which a claim holds.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from baselines.paired import SIGNIFICANCE, half_width
from baselines.reports.tables import TextTable
from femto_gym.arrays import Floats
from train.paper import readings
from train.paper.claims import CLAIMS, SPREAD, Claim, Series
from train.paper.experiment import BY_GAIN, MEASURES
from train.paper.readings import DEFAULT, GAIN, Reading

HOLDS, FAILS, UNSURE = "holds", "does not hold", "cannot tell"
HOLDS_IF = "holds under a reading"

_Samples = Mapping[tuple[Any, ...], Mapping[str, Floats]]
"""(reading, access, users, policy) -> measure -> a value for each run."""


class _RatioOfMeans(NamedTuple):
    """A named ratio of two means with its interval, and the median of the runs' own ratios."""

    deciding: str
    ratio: float
    low: float
    high: float
    median: float

    def outside_by(self, claim: Claim) -> float:
        """Return a factor that is above 1 if the whole interval is outside the claim's range."""
        return max(self.low / claim.high, claim.low / self.high)

    def reaches_out_by(self, claim: Claim) -> float:
        """Return a factor that is below 1 if the whole interval is inside the claim's range."""
        return max(self.high / claim.high, claim.low / self.low)


def verdicts(runs: pd.DataFrame, claims: Sequence[Claim] = CLAIMS) -> pd.DataFrame:
    """Judge the claims on an experiment's rows, and return a row for each."""
    return overall(by_reading(runs, claims))


def by_reading(runs: pd.DataFrame, claims: Sequence[Claim] = CLAIMS) -> pd.DataFrame:
    """Return a row for each claim and reading, with its verdict and the ratio that decides it."""
    labelled = runs if "reading" in runs else runs.assign(reading=DEFAULT)
    groups = labelled.sort_values("episode").groupby(["reading", "access", "users", "policy"])
    samples = {key: {name: rows[name].to_numpy() for name in MEASURES} for key, rows in groups}
    judged = []
    for claim in claims:
        tried = list(_readings_of(claim, samples))
        for reading in tried:
            level = SIGNIFICANCE / (len(tried) - 1 if reading else 1)
            judged.append(_judge(claim, reading, samples, level))
    return pd.DataFrame(judged)


def overall(judged: pd.DataFrame) -> pd.DataFrame:
    """Reduce the rows of `by_reading` to each claim's plainest reading with its best verdict."""
    rows = []
    for _, tried in judged.groupby("claim", sort=False):
        held = tried[tried.verdict == HOLDS]
        unsure = tried[tried.verdict == UNSURE]
        row = pd.concat([held, unsure, tried]).iloc[0].to_dict()
        if row["verdict"] == HOLDS and row["reading"] != DEFAULT:
            row["verdict"] = HOLDS_IF
        rows.append(row | {"readings": len(tried), "readings_held": len(held)})
    return pd.DataFrame(rows)


def verdict_text(verdict: str, reading: str) -> str:
    """Return a verdict in words, which name the reading if the claim needs one."""
    return f"holds under {reading}" if verdict == HOLDS_IF else verdict


def tally(table: pd.DataFrame) -> str:
    """Return the sentence that counts the claims of each verdict."""
    counts = [int((table.verdict == verdict).sum()) for verdict in (HOLDS, HOLDS_IF, FAILS, UNSURE)]
    return (
        "Of {} claims, {} hold, {} hold under a named reading, {} do not hold under any, and of {} "
        "we cannot tell."
    ).format(len(table), *counts)


def verdict_table(table: pd.DataFrame) -> TextTable:
    """Lay out the rows of `overall` for print, with each claim's deciding ratio."""
    header = ["Claim", "Verdict", "Readings held", "Deciding ratio", "Needs"]
    rows = [_cells(row) for _, row in table.iterrows()]
    return TextTable([*header, "Of means (interval)", "Median"], rows, [tally(table)])


def _cells(row: "pd.Series[Any]") -> list[str]:
    if row["needs_low"] == 0:
        needs = f"under {row['needs_high']:g}"
    elif row["needs_high"] == np.inf:
        needs = f"over {row['needs_low']:g}"
    else:
        needs = f"{row['needs_low']:.2f} to {row['needs_high']:.2f}"
    deciding = row["deciding"]
    if row["verdict"] == UNSURE and row["reading"] != DEFAULT:
        deciding += f" ({row['reading']})"
    return [
        row["claim"],
        verdict_text(row["verdict"], row["reading"]),
        f"{row['readings_held']} of {row['readings']}",
        deciding,
        needs,
        f"{row['ratio']:.3f} ({row['low']:.3f} to {row['high']:.3f})",
        f"{row['median']:.3f}",
    ]


def _readings_of(claim: Claim, samples: _Samples) -> Iterator[Reading]:
    """Yield the readings that change one of a claim's series, and that were run."""
    series = {each for pair in claim.pairs for each in pair}
    departures = [
        departure
        for departure in readings.DEPARTURES
        if any(_key(each, (departure,)) != _key(each, ()) for each in series)
    ]
    for reading in readings.combinations(departures):
        if all(_key(each, reading) in samples for each in series):
            yield reading


def _key(series: Series, reading: Reading) -> tuple[Any, ...]:
    """Return the key in `_Samples` of a series under a reading."""
    policy = BY_GAIN if series.policy == "selfish" and GAIN in reading else series.policy
    networks = readings.name_of(readings.on_networks(reading, series.access))
    return networks, series.access, series.users, policy


def _judge(claim: Claim, reading: Reading, samples: _Samples, level: float) -> dict[str, Any]:
    """Return a claim's row under one reading. It holds only at the significance `level`."""

    def ratios(significance: float) -> Iterator[_RatioOfMeans]:
        for top, bottom in claim.pairs:
            above = _values(top, reading, samples)
            below = _values(bottom, reading, samples)
            yield _ratio(_name(top, bottom), above, below, significance)

    widened = ratios(SIGNIFICANCE / len(claim.pairs))
    deciding = max(widened, key=lambda ratio: ratio.outside_by(claim))
    if deciding.outside_by(claim) > 1:
        verdict = FAILS
    else:
        deciding = max(ratios(level), key=lambda ratio: ratio.reaches_out_by(claim))
        verdict = HOLDS if deciding.reaches_out_by(claim) < 1 else UNSURE
    labels = {"claim": claim.text, "verdict": verdict, "reading": readings.name_of(reading)}
    return labels | {"needs_low": claim.low, "needs_high": claim.high} | deciding._asdict()


def _name(top: Series, bottom: Series) -> str:
    if top.policy != bottom.policy:
        return f"{top.policy} / {bottom.policy}, {top.users} users"
    if top.users != bottom.users:
        return f"{top.policy}, {top.users} / {bottom.users} users"
    return f"{top.policy}, {top.access} / {bottom.access}, {top.users} users"


def _ratio(name: str, above: Floats, below: Floats, level: float) -> _RatioOfMeans:
    """Return the ratio of two means over the same runs, with a jackknife interval on its log.

    Where one run makes most of both means, the jackknife widens; the delta method would narrow.
    """
    value = above.mean() / below.mean()
    without_each = np.log((above.sum() - above) / (below.sum() - below))
    factor = np.exp(min(20.0, half_width((len(above) - 1) * without_each, level)))
    return _RatioOfMeans(
        name, value, value / factor, value * factor, float(np.median(above / below))
    )


def _values(series: Series, reading: Reading, samples: _Samples) -> Floats:
    sample = samples[_key(series, reading)]
    if series.measure == SPREAD:
        return np.array(np.abs(sample["fairness"] - sample["fairness"].mean()))
    return sample[series.measure]
