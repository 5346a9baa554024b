"""The algorithms for one network, by name."""

from collections.abc import Callable

from baselines.algorithms.exact import exact
from baselines.algorithms.greedy import greedy
from baselines.algorithms.local_search import local_search
from baselines.algorithms.one_by_one import earliest, potential
from baselines.algorithms.pricing import pricing
from baselines.algorithms.random_link import random
from baselines.algorithms.randomized import randomized
from baselines.algorithms.range_expansion import range_expansion
from baselines.algorithms.rounding import rounding
from baselines.algorithms.selfish import selfish, strongest_gain
from baselines.algorithms.sequential_fixing import sequential_fixing
from femto_gym import Schedule

ALGORITHMS: dict[str, Callable[..., Schedule]] = {
    "selfish": selfish,
    "selfish-gain": strongest_gain,
    "sf": sequential_fixing,
    "rounding": rounding,
    "greedy": greedy,
    "randomized": randomized,
    "random": random,
    "earliest": earliest,
    "potential": potential,
    "range-expansion": range_expansion,
    "pricing": pricing,
    "local": local_search,
    "exact": exact,
}
# The algorithms whose choice for a user does not depend on any user after it.
ONLINE_NAMES = ("selfish", "selfish-gain", "random", "earliest", "potential", "range-expansion")
