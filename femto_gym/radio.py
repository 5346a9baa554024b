"""From received powers to SINR and service times. Powers are (..., stations, users)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from femto_gym.arrays import Bools, Floats
from femto_gym.checks import InputError, real_number
from femto_gym.support.jit import in_place
from femto_gym.support.pickles import PicklableValue

_NEPERS_PER_DB = math.log(10) / 10


@dataclass(frozen=True)
class Band(PicklableValue):
    """The one band of frequencies that all stations share.

    It raises InputError if the width is not positive, or the noise is out of range.

    Attributes:
        bandwidth_hz: The width of the band.
        noise_dbm_per_hz: The power of the noise in each hertz of the band.
    """

    bandwidth_hz: float = 10e6
    noise_dbm_per_hz: float = -174.0

    def __post_init__(self) -> None:
        real_number("bandwidth_hz", self.bandwidth_hz, 1, 1e13)
        real_number("noise_dbm_per_hz", self.noise_dbm_per_hz, -300, 0)

    def sinr(self, received_dbm: ArrayLike) -> Floats:
        """Compute each link's power over the noise plus every other station's power.

        Args:
            received_dbm: (..., stations, users). Each link's power; -inf is silence.

        Returns:
            (..., stations, users). Each link's SINR as a plain ratio, not in dB.
        """
        power_mw = np.multiply(received_dbm, _NEPERS_PER_DB, dtype=float, order="C")
        if power_mw.ndim < 2 or not power_mw.size:
            raise InputError(f"received_dbm must be (..., stations, users), not {power_mw.shape}")
        np.exp(power_mw, out=power_mw)
        noise_mw = 10 ** (self.noise_dbm_per_hz / 10) * self.bandwidth_hz
        n_stations, n_users = power_mw.shape[-2:]
        before, after = np.empty((n_stations, n_users)), np.empty(n_users)
        _to_sinr(power_mw.reshape(-1, n_stations, n_users), noise_mw, before, after)
        return power_mw

    def service_times(
        self, received_dbm: ArrayLike, packet_bits: ArrayLike, allowed: Bools | None = None
    ) -> Floats:
        """Compute the time that each link takes to send its user's packet at the Shannon rate.

        Args:
            received_dbm: (..., stations, users). Each link's power; -inf is silence.
            packet_bits: (..., users). The size of each user's packet, or one size for all.
            allowed: (..., stations, users). The links that exist, by default all. The station of
                a link that is not allowed still interferes.

        Returns:
            (..., stations, users). Seconds, which are infinite for a link that is not allowed.
        """
        nats = self.sinr(received_dbm)
        if allowed is not None:
            nats *= allowed  # which also spares most of the logarithm's work
        np.log1p(nats, out=nats)
        *networks, n_stations, n_users = nats.shape
        bits = np.empty((*networks, n_users))
        try:
            bits[...] = packet_bits
        except ValueError:
            given = np.shape(packet_bits)
            raise InputError(f"packet_bits must fit the shape {bits.shape}, not {given}") from None
        per_bit = math.log(2) / self.bandwidth_hz
        _to_seconds(nats.reshape(-1, n_stations, n_users), bits.reshape(-1, n_users), per_bit)
        return nats


@in_place
def _to_seconds(nats: Floats, bits: Floats, per_bit: float) -> None:
    """Turn each link's nats per second and hertz into its time. A silent one takes for ever."""
    for network in range(len(nats)):
        for station in range(nats.shape[1]):
            link = nats[network, station]
            for user in range(len(link)):
                link[user] = bits[network, user] * per_bit / link[user]


@in_place
def _to_sinr(power_mw: Floats, noise_mw: float, before: Floats, after: Floats) -> None:
    """Turn powers into SINRs, working in `before`, (stations, users), and `after`, (users,)."""
    # Summing the stations before and after a link avoids total - own, which cancels near a mast.
    n_stations, n_users = before.shape
    for network in range(len(power_mw)):
        powers = power_mw[network]
        for user in range(n_users):
            before[0, user], after[user] = noise_mw, 0.0
        for station in range(n_stations - 1):
            for user in range(n_users):
                before[station + 1, user] = before[station, user] + powers[station, user]
        for station in range(n_stations - 1, -1, -1):
            for user in range(n_users):
                own = powers[station, user]
                powers[station, user] = own / (before[station, user] + after[user])
                after[user] += own
