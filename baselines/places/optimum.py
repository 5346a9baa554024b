"""Match every user to a place, or as many as time allows, and bound the optimum by duality."""

import functools
import time
from typing import NamedTuple

import numpy as np

from baselines.places.paths import Costs, Matching, augment, completed, dual_bound
from baselines.ties import PROVEN_WITHIN, without_last_bits
from femto_gym import Network
from femto_gym.arrays import Ints
from femto_gym.objectives.places import PlaceObjective

_SLICE = 50_000_000  # steps of about a nanosecond, between looks at the clock and at Ctrl-C


class Answer(NamedTuple):
    """The best assignment that `best_places` found, and how far it may be from the optimum."""

    assignment: Ints  # (users,)
    gap: float  # the optimality gap, relative to the bound


def best_places(
    network: Network, objective: PlaceObjective, time_limit: float, tolerance: float
) -> Answer:
    """Search for the objective's optimum for `time_limit` seconds, or to a gap of `tolerance`.

    The answer's gap is 0 once the dual bound proves its assignment optimal.
    """
    _compile(objective)
    return _solve(network, objective, time.monotonic() + 0.95 * time_limit, tolerance)


@functools.cache
def _compile(objective: PlaceObjective) -> None:
    """Solve a tiny network, so that no kernel is compiled on a search's clock."""
    _solve(Network([[1.0]]), objective, np.inf, 0.0)


def _solve(
    network: Network, objective: PlaceObjective, deadline: float, tolerance: float
) -> Answer:
    times = without_last_bits(network.service_times / network.best_times.max())
    best, everyone = times.min(axis=0), np.arange(network.n_users)
    terms = objective.place_terms(np.arange(1, network.n_users + 2, dtype=float))
    costs = Costs(np.ascontiguousarray(objective.sizes(times).T), *terms)
    matching = Matching.empty(costs)
    # The longest first, as they belong in the first places.
    waiting = np.argsort(-best, kind="stable")

    def answer() -> Answer:
        """Return the better of the matching, completed greedily, and the fastest links."""
        options = np.array([completed(costs, matching, waiting), times.argmin(axis=0)])
        totals = objective.totals(options, times[options, everyone])
        least = dual_bound(costs, matching.taken, matching.price)
        if len(waiting):
            least = max(least, objective.floors(best[:, None], network.n_stations)[-1, 0])
        gap = float(np.expm1(objective.log_ratio(totals.min(), np.array(least), len(best))))
        return Answer(options[totals.argmin()], gap if gap > PROVEN_WITHIN else 0.0)

    while len(waiting) and time.monotonic() < deadline:
        waiting = waiting[augment(costs, matching, waiting, _SLICE) :]
        if tolerance and len(waiting) and (so_far := answer()).gap <= tolerance:
            return so_far
    return answer()
