"""Policies that steer cells beside those that steer users, on the same traces.

python -m benchmarks.offsets [walking] [driving] [hetnet]
"""

import sys
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from baselines.comparison import Comparison
from baselines.episode import CompareOptions
from baselines.summary import half_width
from benchmarks.common import REPORT_SEED, print_table
from femto_gym.problems.mobile.task import MobileTask
from femto_gym.problems.offsets.task import OffsetsTask


class OffsetsCase(NamedTuple):
    """A column of the table. Its rules' arguments were tuned on other traces of its settings."""

    settings: Mapping[str, object]
    traces: int
    range_expansion: str
    mlb: str


CASES = {
    "walking": OffsetsCase({}, 500, "bias_db=0", "keep=0.775,gain_db=0.75"),
    "driving": OffsetsCase({"speed_mps": 10}, 200, "bias_db=0", "keep=0.9625,gain_db=0.375"),
    "hetnet": OffsetsCase(
        {"preset": "hetnet"}, 30, "bias_db=2.25", "keep=-0.6875,gain_db=0.375,free=true"
    ),
}


def makespans(case: OffsetsCase) -> pd.DataFrame:
    """Return a row for each trace of `femto compare --seed 2026`, with the bounds found once."""
    tuned = {"range-expansion": f"range-expansion:{case.range_expansion}", "mlb": f"mlb:{case.mlb}"}
    print(case.settings, *tuned.values(), flush=True)
    cells = ("a3", *tuned, "pretrained-offsets", "best-offsets")
    columns: dict[str, list[float]] = {}
    for problem, names in ((OffsetsTask, cells), (MobileTask, ("pretrained-mobile", "lookahead"))):
        policies = {name: tuned.get(name, name) for name in names}
        task = problem.from_arguments(case.settings)
        comparison = Comparison(policies, [task], case.traces, CompareOptions(REPORT_SEED))
        for episode in map(comparison.episode, range(case.traces)):
            for label, policy in comparison.policies.items():
                columns.setdefault(label, []).append(episode.value(episode.play(label, policy)))
            if problem is MobileTask:
                for bound in ("hindsight_bound", "lower_bound"):
                    columns.setdefault(bound, []).append(episode.reference.cells[bound])
    return pd.DataFrame(columns)


def cell(table: pd.DataFrame, policy: str) -> str:
    """Write a policy's mean in ms, and how far it is above `mlb`'s, with a paired 95% interval."""
    mean = f"{1000 * table[policy].mean():.2f}"
    if policy == "mlb":
        return mean
    rise = 100 * (table[policy] - table.mlb) / table.mlb.mean()
    return f"{mean} ({rise.mean():+.2f} ± {half_width(rise):.2f}%)"


if __name__ == "__main__":
    cases = sys.argv[1:] or list(CASES)
    tables = [makespans(CASES[case]) for case in cases]
    rows = ([f"`{name}`", *(cell(each, str(name)) for each in tables)] for name in tables[0])
    print_table(["Policy", *cases], rows)
