"""The paper's rounding algorithm: from the LP's fractional schedule to a whole one."""

import math
import sys

import networkx as nx
import numpy as np

from baselines.solver.relaxation import Relaxation
from baselines.solver.scaling import TOLERANCE, scale
from baselines.ties import at_most
from femto_gym import Network, Schedule
from femto_gym.checks import real_number


def rounding(network: Network, rho: float = 5) -> Schedule:
    """Solve the LP, pour each station's shares into unit slots, and match users to slots.

    Links slower than `rho` times the user's best are dropped first; the slots are Shmoys and
    Tardos's (1993).
    Guarantee: within rho + 1 times the optimum *of the filtered network*.
    Cost: one LP and one bipartite matching, by Hopcroft and Karp's algorithm.

    Raises:
        InputError: If `rho` is below 1.
    """
    kept = at_most(network.service_times, real_number("rho", rho, 1) * network.best_times)
    times = np.where(kept, scale(network).times, np.inf)
    lp = Relaxation(times, break_ties=True)

    # Users are the nodes 0 to n - 1, and slot k of station i is the node (i + 1) · n + k.
    n = network.n_users
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(range(n))
    poured = np.zeros(network.n_stations)
    slowest_first = np.lexsort((lp.users, -times[lp.stations, lp.users], lp.stations))
    for link in slowest_first[lp.shares[slowest_first] > TOLERANCE]:
        station, user = int(lp.stations[link]), int(lp.users[link])
        first = math.floor(poured[station] + TOLERANCE)
        poured[station] += lp.shares[link]
        for slot in range(first, min(n, math.ceil(poured[station] - TOLERANCE))):
            graph.add_edge(user, (station + 1) * n + slot)
    slots = _maximum_matching(graph, n)
    return Schedule(network, [slots[user] // n - 1 for user in range(n)])


def _maximum_matching(graph: "nx.Graph[int]", n_users: int) -> dict[int, int]:
    # networkx recurses along an augmenting path, which can pass through every user.
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + n_users)
    try:
        return dict(nx.bipartite.hopcroft_karp_matching(graph, top_nodes=range(n_users)))
    finally:
        sys.setrecursionlimit(limit)
