"""Policies that steer cells beside those that steer users, on the same traces.

python -m benchmarks.offsets [walking] [driving] [hetnet]

In each case `range-expansion` and `mlb` are first tuned on other traces: on a grid, and then on
three finer ones around its best point.
"""

import itertools
import sys
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import agents
from baselines.comparison import Comparison
from baselines.episode import CompareOptions
from baselines.problems.offsets.rules import balanced, biased
from baselines.summary import half_width
from benchmarks.common import REPORT_SEED, print_table
from femto_gym.arrays import Floats
from femto_gym.problems.mobile.task import MobileTask
from femto_gym.problems.offline.features import LIMIT
from femto_gym.problems.offsets import features
from femto_gym.problems.offsets.task import OffsetsTask

TUNING_SEED, TUNING_LINKS = 7, 300_000  # 1,000 traces of the paper's size
CASES: dict[str, tuple[dict[str, Any], int]] = {  # the settings, and the number of traces
    "walking": ({}, 500),
    "driving": ({"speed_mps": 10}, 200),
    "hetnet": ({"preset": "hetnet"}, 30),
}
_BIASES_DB = np.arange(-4, 13, 2.0)
_KEEPS, _GAINS_DB = np.linspace(-0.8, 1, 7), np.linspace(0, 3, 4)


class Tuner:
    """It plays the rules' formulas on a whole batch, many times faster than a comparison would."""

    def __init__(self, settings: dict[str, Any]) -> None:
        self._task, self._rng = (
            OffsetsTask.from_arguments(settings),
            np.random.default_rng(TUNING_SEED),
        )
        self._count = TUNING_LINKS // self._task.n_links
        self._traces = self._task.draw_whole(self._rng, self._count)

    def range_expansion(self) -> str:
        def makespan(bias_db: float) -> float:
            return self._makespan(lambda rows, _: biased(rows[..., features.IS_MACRO] > 0, bias_db))

        return "range-expansion:bias_db={:g}".format(*_least(makespan, [_BIASES_DB])[1])

    def mlb(self) -> str:
        def makespan(free: bool, keep: float, gain_db: float) -> float:
            at, most_db = features.FREE_LOAD if free else features.LOAD, self._task.max_offset_db
            return self._makespan(
                lambda rows, now: balanced(now, rows[..., at], keep, gain_db, most_db)
            )

        (_, (keep, gain_db)), free = min(
            (_least(partial(makespan, free), [_KEEPS, _GAINS_DB]), free) for free in (False, True)
        )
        return f"mlb:keep={keep:g},gain_db={gain_db:g},free={free}".lower()

    def _makespan(self, rule: Callable[[Any, Floats], Floats]) -> float:
        simulator: Any = self._task.started(self._traces, self._count, self._rng)
        while simulator.steps_left():
            squashed = simulator.observe().reshape(self._count, -1, features.N_FEATURES)
            rows = squashed / (1 - np.abs(squashed) / LIMIT)
            simulator.step(rule(rows, simulator.offsets_db) / self._task.max_offset_db)
        return float(simulator.values().mean())


def _least(loss: Callable[..., float], axes: Sequence[Floats]) -> tuple[float, tuple[float, ...]]:
    found = {point: loss(*point) for point in itertools.product(*(a.round(6) for a in axes))}
    for share in (1 / 2, 1 / 4, 1 / 8):
        best = min(found, key=found.__getitem__)
        near = [
            (at + share * (axis[1] - axis[0]) * np.arange(-1, 2)).clip(axis[0], axis[-1]).round(6)
            for at, axis in zip(best, axes, strict=True)
        ]
        found |= {point: loss(*point) for point in set(itertools.product(*near)) - found.keys()}
    return min((value, point) for point, value in found.items())


def makespans(settings: dict[str, Any], traces: int) -> pd.DataFrame:
    """A row for each trace of `femto compare --seed 2026`. The bounds are found once for both."""
    tuner = Tuner(settings)
    rules = {"a3": "a3", "range-expansion": tuner.range_expansion(), "mlb": tuner.mlb()}
    print(settings, *rules.values(), flush=True)
    learned = {name: agents.load(name) for name in ("pretrained-offsets", "pretrained-mobile")}
    cells = (*rules, "pretrained-offsets", "best-offsets")
    columns: dict[str, list[float]] = {}
    for problem, names in ((OffsetsTask, cells), (MobileTask, ("pretrained-mobile", "lookahead"))):
        policies = {name: (rules | learned).get(name, name) for name in names}
        comparison = Comparison(
            policies, [problem.from_arguments(settings)], traces, CompareOptions(REPORT_SEED)
        )
        for episode in map(comparison.episode, range(traces)):
            for label, policy in comparison.policies.items():
                schedules = episode.play(label, policy).outcomes()
                columns.setdefault(label, []).append(np.mean([s.makespan for s in schedules]))
            for bound in ("hindsight_bound", "lower_bound") * (problem is MobileTask):
                columns.setdefault(bound, []).append(episode.reference.cells[bound])
    return pd.DataFrame(columns)


def cell(table: pd.DataFrame, policy: str) -> str:
    """The mean in ms, and how far it is above `mlb`'s, with a paired 95% interval."""
    rise = 100 * (table[policy] - table.mlb) / table.mlb.mean()
    against = f" ({rise.mean():+.2f} ± {half_width(rise):.2f}%)" * (policy != "mlb")
    return f"{1000 * table[policy].mean():.2f}{against}"


if __name__ == "__main__":
    cases = sys.argv[1:] or list(CASES)
    tables = [makespans(*CASES[case]) for case in cases]
    rows = ([f"`{name}`", *(cell(each, str(name)) for each in tables)] for name in tables[0])
    print_table(["Policy", *cases], rows)
