"""3GPP's cell range expansion."""

import numpy as np

from baselines.ties import first_max
from femto_gym import InputError, Network, Schedule
from femto_gym.checks import real_number


def range_expansion(network: Network, bias_db: float = 6.0) -> Schedule:
    """Give each user its strongest allowed station, after adding `bias_db` to small cells' powers.

    This is 3GPP's cell range expansion, and with no bias it is `selfish`.
    Guarantee: none. Cost: O(stations · users).

    Raises:
        InputError: If the network has no received powers, or the bias is beyond ±100 dB.
    """
    real_number("bias_db", bias_db, -100, 100)
    if network.received_dbm is None:
        raise InputError(
            "range-expansion needs received powers, and this network has service times alone"
        )
    biased_dbm = network.received_dbm + np.where(network.is_macro, 0.0, bias_db)[:, None]
    return Schedule(network, first_max(biased_dbm, network.allowed, axis=0))
