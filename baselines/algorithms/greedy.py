"""The paper's greedy algorithm."""

import numpy as np

from baselines.ties import at_most, fastest_users_first, first_min
from femto_gym import InputError, Network, Schedule
from femto_gym.checks import real_number


def greedy(network: Network, gamma: float = 5, keep_macro: bool = True) -> Schedule:
    """Let the least-loaded station take its fastest remaining user, until no user is left.

    This is the paper's Algorithm 2. Links slower than `gamma` times the user's best are dropped
    first, except macro links if `keep_macro`.
    Guarantee: with open access and no filter, within 2ρ times the optimum, where ρ is the largest
    ratio of a link's time to its user's best. Cost: O(stations · users · log users).

    Raises:
        InputError: If `gamma` is below 1, or `keep_macro` is no flag.
    """
    if keep_macro not in (True, False):
        raise InputError(f"keep_macro must be true or false, not {keep_macro!r}")
    times = network.service_times
    kept = at_most(times, real_number("gamma", gamma, 1) * network.best_times)
    if keep_macro:
        kept[network.is_macro] = True
    kept &= network.allowed
    ranked = fastest_users_first(np.where(kept, times, np.inf))
    queues = [
        iter(users[:count].tolist()) for users, count in zip(ranked, kept.sum(axis=1), strict=True)
    ]
    loads = np.zeros(network.n_stations)
    assignment = [-1] * network.n_users
    waiting = network.n_users
    while waiting:
        station = first_min(loads)
        user = next((user for user in queues[station] if assignment[user] < 0), None)
        if user is None:
            loads[station] = np.inf  # it can serve nobody who is left
            continue
        assignment[user] = station
        loads[station] += times[station, user]
        waiting -= 1
    return Schedule(network, assignment)
