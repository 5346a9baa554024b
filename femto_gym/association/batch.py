"""Many networks of one size as stacked arrays, so that numpy can work on all of them at once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from femto_gym.arrays import Bools, Floats, Ints
from femto_gym.checks import InputError
from femto_gym.handover import with_handover
from femto_gym.network import Network
from femto_gym.radio import Band
from femto_gym.support.fields import set_fields

_POWERS_AGREE = 1.01  # leaves room for powers that were rounded to 0.01 dB
_COMMON = ("band", "handover_s", "frame_s", "station_names", "user_names")
_ENDING_IN_USERS = ("service_times", "packet_bits", "received_dbm", "staying", "serving")
_STACKED = tuple(field.name for field in fields(Network) if field.name not in _COMMON)


@dataclass(frozen=True, eq=False)
class NetworkBatch:
    """Networks of one size, with `Network`'s fields and one more axis in front of each array.

    The band, the names, `handover_s` and `frame_s` are common to all. Nothing is checked again.
    """

    service_times: Floats
    is_macro: Bools
    packet_bits: Floats | None = None
    received_dbm: Floats | None = None
    transmit_dbm: Floats | None = None
    station_positions: Floats | None = None
    user_positions: Floats | None = None
    staying: Bools | None = None
    serving: Ints | None = None
    handover_s: float | None = None
    frame_s: float | None = None
    azimuth_deg: Floats | None = None
    beamwidth_deg: Floats | None = None
    wrap_around_m: Floats | None = None
    band: Band | None = None
    station_names: tuple[str, ...] | None = None
    user_names: tuple[str, ...] | None = None

    @classmethod
    def of(cls, networks: Sequence[Network]) -> NetworkBatch:
        """Stack networks of one size and kind into a batch, which takes the first one's names."""
        first = networks[0]
        for name in ("band", "handover_s"):
            if any(getattr(network, name) != getattr(first, name) for network in networks):
                raise InputError(f"networks that are played together must share one {name}")
        stacks: dict[str, Any] = {}
        for name in _STACKED:
            arrays = [getattr(network, name) for network in networks]
            if name == "transmit_dbm" and any(array is None for array in arrays):
                continue  # networks from older files lack it
            if len({np.shape(array) for array in arrays}) > 1:
                raise InputError(f"networks that are played together differ in the size of {name}")
            stacks[name] = None if arrays[0] is None else np.stack(arrays)
        return cls(**stacks, **{name: getattr(first, name) for name in _COMMON})

    def __len__(self) -> int:
        return len(self.service_times)

    def network(self, index: int) -> Network:
        """Return the batch's network at this index as a `Network`."""
        values = self._rows(index) | {name: getattr(self, name) for name in _COMMON}
        if self.service_times.size:
            return Network(**values)
        empty = object.__new__(Network)  # the constructor would refuse a network without users
        set_fields(empty, **dict.fromkeys(_STACKED) | values)
        return empty

    def replace(self, **changes: object) -> NetworkBatch:
        """Return a copy of the batch with some fields changed.

        `dataclasses.replace` would do, but takes as long as two steps of an env.
        """
        changed = object.__new__(NetworkBatch)
        changed.__dict__.update(self.__dict__, **changes)
        return changed

    def take(self, indices: Ints) -> NetworkBatch:
        """Return a batch of the networks at these indices."""
        return self.replace(**self._rows(indices))

    def emptied(self) -> NetworkBatch:
        """Return a batch with the stations of this one, and no users."""
        arrays = self._rows(slice(None))
        empty = {name: arrays[name][..., :0].copy() for name in arrays.keys() & _ENDING_IN_USERS}
        positions = None if self.user_positions is None else self.user_positions[:, :0]
        return self.replace(**empty, user_positions=positions, user_names=())

    def joined(self, other: NetworkBatch) -> NetworkBatch:
        """Return a batch of this batch's networks, followed by the networks of `other`."""
        mine, theirs = self._rows(slice(None)), other._rows(slice(None))
        stacks = {name: np.concatenate([mine[name], theirs[name]]) for name in mine}
        return self.replace(**stacks)

    def times_at(self, received_dbm: Floats, kept: Bools | None = None) -> Floats:
        """Compute the links' service times at other received powers, with any handover cost.

        The powers, `kept` and the result are (networks, stations, users). A link takes for ever if
        the batch does not allow it, or if `kept` is given and does not flag it.
        """
        assert self.band is not None
        assert self.packet_bits is not None
        links = np.isfinite(self.service_times)
        if kept is not None:
            links &= kept
        times = self.band.service_times(received_dbm, self.packet_bits, links)
        return with_handover(times, self.serving, self.handover_s)

    def after(self, serving: Ints, handover_s: float, frame_s: float | None = None) -> NetworkBatch:
        """Return the batch with the cost of a handover added to its service times.

        `serving` is (networks, users): each user's station in the frame before, `frame_s` earlier.
        """
        times = with_handover(self.service_times, serving, handover_s)
        return self.replace(
            service_times=times, serving=serving, handover_s=handover_s, frame_s=frame_s
        )

    def as_reported(self, error_db: float, rng: np.random.Generator) -> NetworkBatch:
        """Return the batch as policies see it: with an independent normal error on every gain.

        `error_db` is the error's standard deviation.
        """
        if not error_db:
            return self
        true_dbm = self.powers_for("csi_error_db")
        received_dbm = true_dbm + error_db * rng.standard_normal(true_dbm.shape)
        return self.replace(service_times=self.times_at(received_dbm), received_dbm=received_dbm)

    def free_times(self) -> Floats:
        """Return the service times without the cost of a handover, (networks, stations, users)."""
        return with_handover(self.service_times, self.serving, -(self.handover_s or 0))

    def powers_for(self, purpose: str) -> Floats:
        """Return the received powers, for a caller that computes the times anew from them.

        It raises InputError, naming the `purpose`, unless there are powers that give the times.
        """
        if self.received_dbm is None:
            raise InputError(
                f"{purpose} needs received powers, and this network has service times alone"
            )
        times, implied = self.service_times, self.times_at(self.received_dbm)
        agree = (implied <= times * _POWERS_AGREE) & (times <= implied * _POWERS_AGREE)
        if not agree.all():
            link = tuple(np.argwhere(~agree)[0])
            index, station, user = link
            network = self.network(index)
            raise InputError(
                f"{purpose} computes times from received powers at Shannon's rate, and this "
                f"network has others: the service time of user {network.user_name(user)} at "
                f"station {network.station_name(station)} is {times[link]:g} s, but received_dbm "
                f"gives {implied[link]:g} s; take the times from band.service_times"
            )
        return self.received_dbm

    def _rows(self, rows: int | slice | Ints) -> dict[str, Any]:
        """Index the first axis of each stacked field that is not None, and return them by name."""
        arrays = {name: getattr(self, name) for name in _STACKED}
        return {name: array[rows] for name, array in arrays.items() if array is not None}
