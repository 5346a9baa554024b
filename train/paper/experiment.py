"""Run the paper's sweep, and reduce it to the points of its figures."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import baselines
from baselines.comparison import episode_networks
from baselines.summary import SIGNIFICANCE, half_width
from femto_gym import Scenario
from femto_gym.envs.task import Task

USERS = (30, 40, 50, 60, 70, 80)
ACCESS = ("open", "closed")
POLICIES = ("sf", "rounding", "greedy", "randomized", "selfish")
SERVED_AT_RANDOM = ("selfish", "rounding")  # in the paper's plots of the wait
LP_BOUND = "LP bound"
MEASURES = ("makespan", "mean_wait", "random_order_wait", "fairness", "seconds")


def run_experiment(
    policies: Mapping[str, Any],
    settings: Mapping[str, Any],
    runs: int,
    seed: int,
    progress: Callable[[int, int], object] = lambda *_: None,
) -> pd.DataFrame:
    """`compare`'s rows with `access` and `users`, and rows that hold the LP bound as a makespan."""
    parts: list[pd.DataFrame] = []
    grid = [(access, users) for access in ACCESS for users in USERS]
    for index, (access, users) in enumerate(grid):
        scenario = Scenario.from_dict({**settings, "access": access, "n_users": users})
        table = baselines.compare(policies, scenario, episodes=runs, seed=seed)
        networks = (episode_networks(Task(scenario), seed, run)[0] for run in range(runs))
        bounds = {"episode": range(runs), "makespan": list(map(baselines.lp_bound, networks))}
        both = pd.concat(
            [table.drop(columns="hindsight"), pd.DataFrame(bounds).assign(policy=LP_BOUND)]
        )
        parts.append(both.assign(access=access, users=users))
        progress(index + 1, len(grid))
    return pd.concat(parts, ignore_index=True)


def points(runs: pd.DataFrame) -> pd.DataFrame:
    """The mean and the median, each with its 95% interval, of every measure, size and policy."""
    keys = ["access", "users", "policy"]
    values = runs.melt(keys, list(MEASURES), "measure").dropna()
    rows = []
    for key, group in values.groupby([*keys, "measure"], sort=False):
        sample = np.sort(group["value"].to_numpy())
        mean, interval = sample.mean(), half_width(sample)
        # Order statistics; with fewer than 6 runs even the whole range covers less than 95%.
        rank = max(0, int(stats.binom.ppf(SIGNIFICANCE / 2, len(sample), 0.5)) - 1)
        centres = (mean, mean - interval, mean + interval)
        rows.append((*key, *centres, np.median(sample), sample[rank], sample[-1 - rank]))
    statistics = [
        f"{centre}{end}" for centre in ("mean", "median") for end in ("", "_low", "_high")
    ]
    return pd.DataFrame(rows, columns=[*keys, "measure", *statistics])
