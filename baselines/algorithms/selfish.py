"""Rules by which each user picks a link for itself, whatever the loads."""

from baselines.ties import fastest_stations, first_max
from femto_gym import InputError, Network, Schedule


def selfish(network: Network) -> Schedule:
    """Give each user its fastest link.

    Guarantee: within n_stations times the optimum. Cost: O(stations · users).
    """
    return Schedule(network, fastest_stations(network.service_times))


def strongest_gain(network: Network) -> Schedule:
    """Give each user the allowed link with the largest gain: received less transmitted power.

    The paper's selfish scheme can be read as this rule, or as `selfish`.
    Guarantee: none. Cost: O(stations · users).

    Raises:
        InputError: If the network lacks `received_dbm` or `transmit_dbm`.
    """
    if network.received_dbm is None or network.transmit_dbm is None:
        raise InputError("selfish-gain needs a network with received_dbm and transmit_dbm")
    gain_db = network.received_dbm - network.transmit_dbm[:, None]
    return Schedule(network, first_max(gain_db, network.allowed, axis=0))
