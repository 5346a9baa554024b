from femto_gym import Network, Schedule


def selfish(network: Network) -> Schedule:
    """Each user takes its fastest link.

    Guarantee: within n_stations times the optimum. Cost: O(stations · users).
    """
    return Schedule(network, network.service_times.argmin(axis=0))
