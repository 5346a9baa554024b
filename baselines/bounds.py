"""Lower bounds on the makespan, in the network's unit of time."""

from baselines.solver.relaxation import Relaxation
from femto_gym import Network


def mean_bound(network: Network) -> float:
    """A lower bound on the makespan: the users' best times, spread evenly over the stations."""
    return float(network.best_times.sum()) / network.n_stations


def longest_user_bound(network: Network) -> float:
    """A lower bound on the makespan: the largest of the users' best times."""
    return float(network.best_times.max())


def lp_bound(network: Network) -> float:
    """A lower bound on the makespan: the optimum if a user could be split among stations."""
    return Relaxation(network.service_times).bound
