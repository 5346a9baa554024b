"""The paper's sequential fixing."""

import numpy as np

from baselines.solver.relaxation import Relaxation
from baselines.solver.scaling import TOLERANCE, scale
from femto_gym import Network, Schedule


def sequential_fixing(network: Network) -> Schedule:
    """Solve the LP, fix the share that is closest to 0 or 1, and repeat until no user is split.

    This is the paper's Algorithm 1. Shares that are 0 or 1 already are fixed without a new solve.
    Guarantee: none. Cost: one LP, and at most 2 · stations warm re-solves of its fractional part.
    """
    lp = Relaxation(scale(network).times, break_ties=True)
    while True:
        distance = np.minimum(lp.shares, 1 - lp.shares)
        fractional = distance > TOLERANCE
        if not fractional.any():
            return Schedule(network, lp.main_links())
        ties = np.flatnonzero(fractional & (distance <= distance[fractional].min() + TOLERANCE))
        closest = ties[np.lexsort((lp.users[ties], lp.stations[ties]))[0]]
        dropped = lp.shares <= TOLERANCE
        if lp.shares[closest] >= 0.5 - TOLERANCE:
            dropped |= lp.users == lp.users[closest]
            dropped[closest] = False
        else:
            dropped[closest] = True
        lp.drop(dropped)
