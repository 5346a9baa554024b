"""From a link's SINR to its rate."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.association.batch import NetworkBatch
from femto_gym.checks import InputError, real_number
from femto_gym.support.jit import inlined, kernel

Rate = str | tuple[float, float]
"""The setting `rate`: a name in `RATES`, or a share of Shannon's rate and a ceiling."""

SILENCE_DB = 300.0  # a power this far below the noise is none
_BITS_PER_NAT = 1 / math.log(2)
_NO_CEILING = 1e3  # no SINR that `snr` allows reaches it, and JSON can hold it


class RateCurve(NamedTuple):
    """The bit/s/Hz of a link: a share of Shannon's, up to a ceiling, and none below an SINR."""

    share: float
    ceiling: float
    least_sinr: float = 0.0  # a plain ratio


RATES = {
    "attenuated": RateCurve(0.6, 4.4),
    "shannon": RateCurve(1.0, math.inf),
    "lte": RateCurve(0.4, 3.45, 10 ** (-5 / 10)),
}


def checked_rate(rate: object) -> Rate:
    """Return the setting `rate` as a name or a pair of floats, or raise InputError."""
    if isinstance(rate, str) and rate in RATES:
        return rate
    if isinstance(rate, str) or not isinstance(rate, Sequence | np.ndarray) or len(rate) != 2:
        raise InputError(
            f"rate must be one of {', '.join(RATES)}, or a pair (share, ceiling); not {rate!r}"
        )
    share = real_number("the share of rate", rate[0], 1e-3, 1e3)
    return share, min(real_number("the ceiling of rate", rate[1], 1e-3), _NO_CEILING * share)


def rate_curve(rate: Rate) -> RateCurve:
    return RATES[rate] if isinstance(rate, str) else RateCurve(*rate)


@inlined
def efficiency(sinr: float, share: float, ceiling: float, least_sinr: float) -> float:
    """Return the bit/s/Hz at an SINR, which is a plain ratio, on the `RateCurve` of the rest."""
    if sinr < least_sinr:
        return 0.0
    # log1p would take three times as long.
    nats = math.log(1 + sinr) if sinr > 1e-4 else sinr * (1 - sinr * (1 / 2 - sinr / 3))
    return min(share * nats * _BITS_PER_NAT, ceiling)


@kernel
def _efficiencies(sinr: Floats, share: float, ceiling: float, least_sinr: float) -> Floats:
    efficiencies = np.empty(len(sinr))
    for link in range(len(sinr)):
        efficiencies[link] = efficiency(sinr[link], share, ceiling, least_sinr)
    return efficiencies


def snr(networks: NetworkBatch) -> Floats:
    """Return each received power over the noise, (networks, stations, users)."""
    band = networks.band
    assert band is not None
    assert networks.received_dbm is not None
    db = networks.received_dbm - (band.noise_dbm_per_hz + 10 * math.log10(band.bandwidth_hz))
    ratios: Floats = np.exp(np.minimum(db, SILENCE_DB) * (math.log(10) / 10))
    ratios[db < -SILENCE_DB] = 0
    return ratios


def link_rates(networks: NetworkBatch, sinr: Floats, rate: Rate) -> Floats:
    """Return each link's bit/s at these SINRs, and 0 where the link is not allowed."""
    assert networks.band is not None
    efficiencies = _efficiencies(sinr.ravel(), *rate_curve(rate)).reshape(sinr.shape)
    rates = networks.band.bandwidth_hz * efficiencies
    return np.where(np.isfinite(networks.service_times), rates, 0.0)
