"""The expert that imitation learns from: the solver behind `exact`."""

import math

import numpy as np

from agents.whole.choices import Choices
from baselines.solver.incumbent import Incumbent
from baselines.solver.prover import prove
from femto_gym import Network
from femto_gym.arrays import Ints

_MOST_WORK = 20_000_000  # about a tenth of a second; a limit by the clock would not repeat


def best_picks(choices: Choices) -> Ints:
    """Return each user's pick in an optimum, or in the best schedule found within the budget."""
    n_turns = len(choices.users)
    busy = np.flatnonzero(choices.loads)
    turns = np.arange(n_turns).repeat(np.diff(choices.starts))
    times = np.full((len(choices.loads), n_turns + len(busy)), np.inf)
    times[choices.stations, turns] = choices.times
    times[busy, n_turns + np.arange(len(busy))] = choices.loads[busy]  # each as one fixed user
    incumbent = Incumbent(Network(times))
    prove(incumbent, math.inf, _MOST_WORK)
    stations = incumbent.tidied()
    return np.flatnonzero(stations[turns] == choices.stations) - choices.starts[:-1]
