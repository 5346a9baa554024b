"""Analytic policies, lower bounds, the optimum, and the comparison of any policies."""

import baselines.problems  # noqa: F401  # registers them
from baselines.algorithms.a3 import A3
from baselines.algorithms.exact import exact
from baselines.algorithms.greedy import greedy
from baselines.algorithms.local_search import local_search
from baselines.algorithms.lookahead import lookahead
from baselines.algorithms.one_by_one import earliest, potential
from baselines.algorithms.pricing import pricing
from baselines.algorithms.random_link import random
from baselines.algorithms.randomized import randomized, randomized_plan
from baselines.algorithms.range_expansion import range_expansion
from baselines.algorithms.rounding import rounding
from baselines.algorithms.selfish import selfish, strongest_gain
from baselines.algorithms.sequential_fixing import sequential_fixing
from baselines.bounds import longest_user_bound, lp_bound, mean_bound
from baselines.catalogue import Catalogue
from baselines.comparison import compare
from baselines.episode import Episode
from baselines.policies.models import wrapped
from baselines.policy import make_policy
from baselines.presentation import Presentation
from baselines.problems.mobile.bound import trace_bound
from baselines.reference import Reference
from baselines.reports.report import save_report
from baselines.reports.results_file import read_results
from baselines.suites.bench import bench
from baselines.summary import summarise
from baselines.tuning.tuner import tune

__all__ = [
    "A3",
    "Catalogue",
    "Episode",
    "Presentation",
    "Reference",
    "bench",
    "compare",
    "earliest",
    "exact",
    "greedy",
    "local_search",
    "longest_user_bound",
    "lookahead",
    "lp_bound",
    "make_policy",
    "mean_bound",
    "potential",
    "pricing",
    "random",
    "randomized",
    "randomized_plan",
    "range_expansion",
    "read_results",
    "rounding",
    "save_report",
    "selfish",
    "sequential_fixing",
    "strongest_gain",
    "summarise",
    "trace_bound",
    "tune",
    "wrapped",
]
