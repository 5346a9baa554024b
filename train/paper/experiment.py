"""Run the paper's sweep, and reduce it to the points of its figures."""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import stats

import baselines
from baselines.catalogue import draw_episode
from baselines.episode import CompareOptions
from baselines.paired import SIGNIFICANCE, half_width
from baselines.problems.offline.episode import NetworkEpisode
from femto_gym import Scenario
from femto_gym.problems.offline.task import OfflineTask
from train.paper.readings import DEFAULT, name_of, network_readings, settings_of
from train.work.plan import Plan, as_data
from train.work.store import Rows

USERS = (30, 40, 50, 60, 70, 80)
ACCESS = ("open", "closed")
POLICIES = ("sf", "rounding", "greedy", "randomized", "selfish")
BY_GAIN = "selfish-gain"
SERVED_AT_RANDOM = ("selfish", "rounding")  # in the paper's plots of the wait
LP_BOUND = "LP bound"
MEASURES = ("makespan", "mean_wait", "random_order_wait", "fairness", "seconds")


class _Point(NamedTuple):
    reading: str
    access: str
    users: int


@dataclass(frozen=True, kw_only=True)
class Experiment(Plan):
    """The paper's evaluation, as a plan with a task for each reading, access and number of users.

    A run visits every such point before the next run starts, so that a drift in the machine's speed
    meets all sizes alike. Policies beyond the paper's play the default reading alone.
    """

    points: list[_Point]

    @classmethod
    def of(cls, policies: dict[str, str], settings: dict[str, Any], runs: int, seed: int) -> Self:
        """Plan `runs` networks for each point, with these policies by label and these settings."""
        tasks = {}
        for access in ACCESS:
            for reading, users in itertools.product(network_readings(access, settings), USERS):
                own = settings_of(reading) | {"access": access, "n_users": users}
                scenario = Scenario.from_dict(settings | own)
                tasks[_Point(name_of(reading), access, users)] = OfflineTask(source=scenario)
        return cls(
            policies, as_data(tasks.values()), runs, CompareOptions(seed), points=list(tasks)
        )

    def rows(self, episode: int) -> Rows:
        """Play one run of one point, and return the policies' rows and a row of the LP bound."""
        run, place = divmod(episode, len(self.points))
        point = self.points[place]
        comparison = self.comparison
        drawn = draw_episode(comparison.tasks[place], comparison.options, run)
        assert isinstance(drawn, NetworkEpisode)
        if point.reading == DEFAULT:
            rows = comparison.rows_of(drawn)
            for row in rows:
                del row["hindsight"], row["objective"], row["rate_quantiles"]
        else:  # no claim needs the optimum
            rows = [
                {"policy": name, "episode": run}
                | drawn.measured(drawn.play(name, comparison.policies[name]))
                for name in (*POLICIES, BY_GAIN)
                if name in self.policies
            ]
        bound = baselines.lp_bound(drawn.reference.networks[0])
        rows.append({"policy": LP_BOUND, "episode": run, "makespan": bound})
        return [row | point._asdict() for row in rows]

    def table(self, rows: Rows) -> pd.DataFrame:
        """Return the rows as a table, sorted by their points."""
        table = pd.DataFrame(rows).assign(env=OfflineTask.env_id)
        place = table.groupby(list(_Point._fields), sort=False).ngroup()
        return table.iloc[np.argsort(place.to_numpy(), kind="stable")].reset_index(drop=True)


def points(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the mean and the median, with 95% intervals, of every measure, size and policy."""
    keys = ["access", "users", "policy"]
    values = runs.melt(keys, list(MEASURES), "measure").dropna()
    rows = []
    for key, group in values.groupby([*keys, "measure"], sort=False):
        sample = np.sort(group["value"].to_numpy())
        mean = sample.mean()
        interval = half_width(sample)
        # Order statistics; with fewer than 6 runs even the whole range covers less than 95%.
        rank = max(0, int(stats.binom.ppf(SIGNIFICANCE / 2, len(sample), 0.5)) - 1)
        means = (mean, mean - interval, mean + interval)
        medians = (np.median(sample), sample[rank], sample[-1 - rank])
        rows.append((*key, *means, *medians))
    statistics = ["mean", "mean_low", "mean_high", "median", "median_low", "median_high"]
    return pd.DataFrame(rows, columns=[*keys, "measure", *statistics])
