"""The solver's local search, as an algorithm of its own."""

from baselines.solver.chains import improve
from baselines.solver.incumbent import Incumbent
from femto_gym import Network, Schedule


def local_search(network: Network) -> Schedule:
    """Improve a schedule by moves, swaps and ejection chains, guided by the stations' dual prices.

    Guarantee: never worse than `earliest`; no user is left on a slower link when a faster one fits
    within the makespan. Cost: a number of moves that depends on the size alone, so results repeat.
    """
    incumbent = Incumbent(network)
    links = network.n_stations * network.n_users
    work = int(100 * links * max(1.0, min(links / 1000, 10)))
    for _ in improve(incumbent, incumbent.start, work):
        pass
    return Schedule(network, incumbent.tidied())
