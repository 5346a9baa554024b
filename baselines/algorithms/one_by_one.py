"""Rules that place each user in turn, knowing only the users before it."""

from collections.abc import Callable

import numpy as np

from baselines.ties import first_min
from femto_gym import Network, Schedule
from femto_gym.arrays import Floats, Ints, Seed
from femto_gym.association.order import ORDERS, play_order
from femto_gym.checks import InputError, generator, one_of, positive_number

Order = str | Ints
"""One of the env's orders by name, or the users themselves in turn."""


def earliest(network: Network, order: Order = "longest", rng: Seed | None = 0) -> Schedule:
    """Give each user in turn the station where that user would finish first.

    This is list scheduling by minimum completion time (Ibarra and Kim, 1977). `order` is
    "longest", "given", "random" (drawn from `rng`) or a list of the users.
    Guarantee: within n_stations times the optimum. Cost: O(stations · users).

    Raises:
        InputError: If `order` is neither an order's name nor a list of every user once.
    """

    def soonest(loads: Floats, times: Floats, _mean_best: float) -> int:
        return first_min(loads + times)

    return _place_in_turn(network, _users_in_order(network, order, rng), soonest)


def potential(
    network: Network, scale: float = 2.0, order: Order = "given", rng: Seed | None = 0
) -> Schedule:
    """Give each user in turn the station that least raises Σ exp(load / s).

    s is `scale` times the mean best time of the users so far, this one included. This is the
    exponential potential of online load balancing (Aspnes, Azar, Fiat, Plotkin and Waarts, 1997).
    `order` and `rng` are as for `earliest`.
    Guarantee: none for a fixed scale. Cost: O(stations · users).

    Raises:
        InputError: If `scale` is not positive, or `order` is none that `earliest` takes.
    """
    positive_number("scale", scale)

    def least_rise(loads: Floats, times: Floats, mean_best: float) -> int:
        s = scale * mean_best
        log_rise = (loads + times) / s + np.log(-np.expm1(-times / s))  # exp itself would overflow
        return first_min(log_rise, least_size=1.0)

    return _place_in_turn(network, _users_in_order(network, order, rng), least_rise)


def _users_in_order(network: Network, order: Order, rng: Seed | None) -> Ints:
    if isinstance(order, str):
        staying = None if network.staying is None else network.staying[None]
        name = one_of("order", order, ORDERS)
        times = np.array([network.service_times])
        return np.array(play_order(name, times, staying, generator(rng))[0])
    if not np.array_equal(np.sort(order), np.arange(network.n_users)):
        raise InputError("order must hold every user once")
    return order


def _place_in_turn(
    network: Network, users: Ints, choose: Callable[[Floats, Floats, float], int]
) -> Schedule:
    """Place `users` in turn, each at `choose(loads, the user's times, mean best time so far)`."""
    mean_best = network.best_times[users].cumsum() / np.arange(1, len(users) + 1)
    loads = np.zeros(network.n_stations)
    assignment = np.empty(network.n_users, dtype=np.int64)
    for turn, user in enumerate(users):
        times = network.service_times[:, user]
        station = choose(loads, times, mean_best[turn])
        assignment[user] = station
        loads[station] += times[station]
    return Schedule(network, assignment)
