"""The claims of the paper's evaluation, each as ratios of means that must lie in a range.

Where its words are vague, the range is our reading: "close" is within 10%, "almost 50% less" is 40%
to 60% less, "almost twice" is 1.7 to 2.3 times, "much" is a factor of 2, and "hardly" is under 1.5.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from train.paper.experiment import LP_BOUND, POLICIES, SERVED_AT_RANDOM, USERS


class Series(NamedTuple):
    """One measure of one policy at one point of the sweep, which has a value for each run."""

    access: str
    users: int
    policy: str
    measure: str


Pairs = list[tuple[Series, Series]]


class Claim(NamedTuple):
    """A statement that each pair's ratio of means is between `low` and `high`."""

    text: str
    pairs: Pairs
    low: float = 0.0
    high: float = 1.0


PROPOSED = ("sf", "rounding", "greedy", "randomized")
APPROXIMATIONS = ("rounding", "greedy")
AS_PLOTTED = "wait as plotted"
SPREAD = "spread of fairness"


def _series(access: str, users: int, policy: str, measure: str) -> Series:
    if measure == AS_PLOTTED:
        measure = "random_order_wait" if policy in SERVED_AT_RANDOM else "mean_wait"
    return Series(access, users, policy, measure)


def _between(
    access: str,
    measure: str,
    these: Sequence[str],
    those: Sequence[str],
    sizes: Sequence[int] = USERS,
) -> Pairs:
    """Pair each of `these` policies with each of `those`, at each number of users."""
    return [
        (_series(access, users, this, measure), _series(access, users, that, measure))
        for users, this, that in itertools.product(sizes, these, those)
    ]


def _growth(access: str, measure: str, policies: Sequence[str] = POLICIES) -> Pairs:
    """Pair each policy at the most users with itself at the fewest."""
    return [
        (_series(access, USERS[-1], policy, measure), _series(access, USERS[0], policy, measure))
        for policy in policies
    ]


def _closed_over_open(measure: str, policies: Sequence[str]) -> Pairs:
    return [
        (Series("closed", users, policy, measure), Series("open", users, policy, measure))
        for users, policy in itertools.product(USERS, policies)
    ]


def _except(*names: str) -> list[str]:
    return [policy for policy in POLICIES if policy not in names]


_ABOVE = (1.0, math.inf)
_CLOSE = (1 / 1.1, 1.1)
CLAIMS = (
    Claim("Open: the makespan grows with the users", _growth("open", "makespan"), *_ABOVE),
    Claim("Open: sf has the least makespan", _between("open", "makespan", ["sf"], _except("sf"))),
    Claim("Open: rounding beats greedy", _between("open", "makespan", ["rounding"], ["greedy"])),
    Claim(
        "Open: rounding always beats randomized and selfish",
        _between("open", "makespan", ["rounding"], ["randomized", "selfish"]),
    ),
    Claim(
        "Open: greedy always beats randomized and selfish",
        _between("open", "makespan", ["greedy"], ["randomized", "selfish"]),
    ),
    Claim(
        "Open: beyond 50 users, all four algorithms beat selfish",
        _between("open", "makespan", PROPOSED, ["selfish"], [60, 70, 80]),
    ),
    Claim(
        "Open: at 80 users, rounding is almost 50% below selfish",
        _between("open", "makespan", ["rounding"], ["selfish"], [80]),
        low=0.4,
        high=0.6,
    ),
    Claim("Open: the wait grows with the users", _growth("open", AS_PLOTTED), *_ABOVE),
    Claim(
        "Open: greedy's wait is close to sf's",
        _between("open", AS_PLOTTED, ["greedy"], ["sf"]),
        *_CLOSE,
    ),
    Claim(
        "Open: rounding in random order waits longest",
        _between("open", AS_PLOTTED, _except("rounding"), ["rounding"]),
    ),
    Claim(
        "Open: rounding in random order waits almost twice as long as greedy",
        _between("open", AS_PLOTTED, ["rounding"], ["greedy"]),
        low=1.7,
        high=2.3,
    ),
    Claim("Open: fairness falls with the users", _growth("open", "fairness")),
    Claim(
        "Open: selfish and randomized are the fairest",
        _between("open", "fairness", _except("selfish", "randomized"), ["selfish", "randomized"]),
    ),
    Claim(
        "Open: sf, rounding and randomized take longer with more users",
        _growth("open", "seconds", _except("greedy", "selfish")),
        *_ABOVE,
    ),
    Claim("Open: selfish runs fastest", _between("open", "seconds", ["selfish"], PROPOSED)),
    Claim("Open: sf runs slowest", _between("open", "seconds", _except("sf"), ["sf"])),
    Claim(
        "Open: greedy and selfish run much faster than the rest",
        _between("open", "seconds", ["greedy", "selfish"], _except("greedy", "selfish")),
        low=0.0,
        high=0.5,
    ),
    Claim(
        "Open: the run times of greedy and selfish hardly grow",
        _growth("open", "seconds", ["greedy", "selfish"]),
        low=0.0,
        high=1.5,
    ),
    Claim(
        "Closed: the algorithms run much faster than under open access",
        _closed_over_open("seconds", PROPOSED),
        low=0.0,
        high=0.5,
    ),
    Claim("Closed: the makespan grows with the users", _growth("closed", "makespan"), *_ABOVE),
    Claim(
        "Closed: the four algorithms are close to each other",
        _between("closed", "makespan", PROPOSED[1:], ["sf"]),
        *_CLOSE,
    ),
    Claim(
        "Closed: the four algorithms are close to the LP bound",
        _between("closed", "makespan", PROPOSED, [LP_BOUND]),
        *_CLOSE,
    ),
    Claim(
        "Closed: all four algorithms beat selfish",
        _between("closed", "makespan", PROPOSED, ["selfish"]),
    ),
    Claim(
        "Closed: selfish and rounding in random order wait longest",
        _between("closed", AS_PLOTTED, _except(*SERVED_AT_RANDOM), SERVED_AT_RANDOM),
    ),
    Claim(
        "Closed: shortest first, the waits of rounding and greedy are close to sf's",
        _between("closed", "mean_wait", APPROXIMATIONS, ["sf"]),
        *_CLOSE,
    ),
    Claim(
        "Closed: selfish is fairer than randomized",
        _between("closed", "fairness", ["randomized"], ["selfish"]),
    ),
    Claim(
        "Closed: randomized is the fairest of the four algorithms",
        _between("closed", "fairness", PROPOSED[:3], ["randomized"]),
    ),
    Claim(
        "Closed: rounding is less fair than selfish and randomized",
        _between("closed", "fairness", ["rounding"], ["selfish", "randomized"]),
    ),
    Claim(
        "Closed: fairness varies more between runs than under open access",
        _closed_over_open(SPREAD, POLICIES),
        *_ABOVE,
    ),
)
