"""Tune the traffic rules' parameters, on a seed that no table reports.

python -m benchmarks.traffic_tuning paper|hetnet RULE...

Nelder and Mead's method minimises the mean delay, from the rule's present defaults.
"""

import inspect
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize

from baselines.problems.traffic.catalogue import TrafficCatalogue
from benchmarks.common import print_table
from benchmarks.traffic_batch import HETNET, Batch

SEED, PLAYS_PER_PARAMETER = 1, 25
SCENARIOS: dict[str, tuple[int, dict[str, Any]]] = {"paper": (300, {}), "hetnet": (30, HETNET)}


def tuned(batch: Batch, rule: Any) -> tuple[dict[str, float], float]:
    _, *parameters = inspect.signature(rule).parameters.values()
    names, start = [each.name for each in parameters], [each.default for each in parameters]

    def named(values: Any) -> dict[str, float]:
        return dict(zip(names, values.round(2).tolist(), strict=True))

    def delay(values: Any) -> float:
        return float(batch.play(partial(rule, **named(values)))["mean_delay"].mean())

    simplex = np.vstack([start, start + np.diag(0.5 + np.abs(start) / 2)])
    options: Any = {"initial_simplex": simplex, "maxfev": PLAYS_PER_PARAMETER * len(names)}
    best = minimize(delay, start, method="Nelder-Mead", options=options | {"xatol": 0.01})
    return named(best.x), float(best.fun)


def rows(scenario: str, *names: str) -> Iterator[list[str]]:
    count, settings = SCENARIOS[scenario]
    batch = Batch(SEED, count, **settings)
    strongest = batch.play("strongest")["mean_delay"].mean()
    for name in names:
        values, delay = tuned(batch, TrafficCatalogue.algorithms[name])
        arguments = ",".join(f"{key}={value:g}" for key, value in values.items())
        yield [f"{name}:{arguments}", f"{delay / strongest:.3f}"]


if __name__ == "__main__":
    print_table(["Tuned rule", "Delay over strongest's"], rows(*sys.argv[1:]))
