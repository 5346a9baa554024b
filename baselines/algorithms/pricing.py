"""A distributed rule for proportional fairness, in which stations set prices."""

import numpy as np

from baselines.ties import TIED_WITHIN
from femto_gym import Network, Schedule
from femto_gym.checks import positive_number, whole_number


def pricing(network: Network, rounds: int = 100, step: float = 0.3) -> Schedule:
    """Seek proportional fairness by Ye et al.'s distributed rule (2013), a dual decomposition.

    In each round every user takes the station with the best log rate less its price. A station at
    price p wants exp(p − 1) users, and moves its price by its excess of users, in steps that start
    at `step` for a mean station's users and shrink as 1 / √round. The fairest round is returned.
    Guarantee: no less fair than `selfish`, which is round 1. Cost: O(rounds · stations · users).

    Raises:
        InputError: If `rounds` is not from 1 to 100,000, or `step` is not positive.
    """
    whole_number("rounds", rounds, 1, 100_000)
    n_stations, n_users = network.service_times.shape
    first_step = positive_number("step", step) * min(1.0, n_stations / n_users)
    log_rates = -np.log(network.service_times / network.best_times)  # so that they have no unit
    # A slight handicap gives each tie to the lowest station, at no cost in the rounds.
    appeal = log_rates - TIED_WITHIN * np.arange(n_stations)[:, None]
    prices = np.full(n_stations, 1 + np.log(n_users / n_stations))
    everyone = np.arange(n_users)
    best, fairest = appeal.argmax(axis=0), -np.inf
    for number in range(1, rounds + 1):
        choice = (appeal - prices[:, None]).argmax(axis=0)
        users = np.bincount(choice, minlength=n_stations)
        utility = log_rates[choice, everyone].sum() - users @ np.log(np.maximum(users, 1))
        if utility > fairest + TIED_WITHIN:
            best, fairest = choice, utility
        wanted = np.exp(np.minimum(prices - 1, np.log(n_users)))
        prices += first_step / np.sqrt(number) * (users - wanted)
    return Schedule(network, best)
