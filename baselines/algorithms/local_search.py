from baselines.solver.chains import ChainSearch
from baselines.solver.relaxation import Relaxation
from baselines.solver.scaling import scale
from baselines.solver.tidy import on_faster_links
from femto_gym import Network, Schedule

_SLICES = 20  # compiled code hears Ctrl-C only between slices


def local_search(network: Network) -> Schedule:
    """Round the LP, then improve it by moves, swaps and chains guided by the LP's prices.

    Guarantee: none on the makespan; no user is left on a slower link when a faster one fits within
    it. Cost: one LP, and a number of moves that depends on the size alone, so results repeat.
    """
    problem = scale(network)
    lp = Relaxation(problem.times)
    search = ChainSearch(problem, lp.prices, problem.lower_bound(lp.bound), lp.main_links())
    links = network.n_stations * network.n_users
    work = int(100 * links * max(1.0, min(links / 1000, 10)))
    slices = 1 if work < 1_000_000 else _SLICES
    for _ in range(slices):
        search.run(work // slices)
    return Schedule(network, on_faster_links(problem, search.best))
