"""The models of path loss by name, and a function of the user's own as one."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from femto_gym.arrays import Bools, Floats
from femto_gym.checks import InputError
from femto_gym.generation.propagation.base import LinkGeometry, Loss, PathLoss
from femto_gym.generation.propagation.tr38901 import INH, UMA, UMI, Standard
from femto_gym.support.functions import function_name
from femto_gym.support.importing import import_named
from femto_gym.support.jit import in_place

Channel = Callable[[Floats, Bools, np.random.Generator], Floats]
"""(distance_m, is_macro, rng) -> loss in dB. All three arrays are (stations, users)."""
Pair = tuple[float, float]

MAX_LOSS_DB = 500


@dataclass(frozen=True)
class LogDistance(PathLoss):
    """A path loss of intercept + slope · log10(distance / reference), in dB.

    `intercepts` and `slopes` each hold a macro's value and then a small cell's.
    """

    reference_m: float
    intercepts: Pair
    slopes: Pair

    def loss(self, links: LinkGeometry, rng: np.random.Generator) -> Loss:
        values = np.log10(links.distance_m)
        reference = math.log10(self.reference_m)
        _to_loss_db(values, reference, links.is_macro, self.intercepts, self.slopes)
        return Loss(values)


@in_place
def _to_loss_db(
    logs: Floats, reference: float, is_macro: Bools, intercepts: Pair, slopes: Pair
) -> None:
    """Turn the links' log10(distance), (networks, stations, users), into their loss in dB."""
    for network in range(len(logs)):
        for station in range(len(is_macro)):
            tier = 0 if is_macro[station] else 1
            links = logs[network, station]
            for user in range(len(links)):
                links[user] = intercepts[tier] + slopes[tier] * (links[user] - reference)


@dataclass(frozen=True)
class OwnChannel(PathLoss):
    """A user's own function as a model of path loss. It is called once for each network."""

    function: Channel

    def loss(self, links: LinkGeometry, rng: np.random.Generator) -> Loss:
        losses = [self._checked_loss_db(each, links.is_macro, rng) for each in links.distance_m]
        return Loss(np.stack(losses))

    def _checked_loss_db(
        self, distance_m: Floats, is_macro: Bools, rng: np.random.Generator
    ) -> Floats:
        tiers = np.broadcast_to(is_macro[:, None], distance_m.shape)
        loss = np.asarray(self.function(distance_m, tiers, rng), dtype=float)
        if loss.shape != distance_m.shape:
            raise InputError(f"channel must return shape {distance_m.shape}, not {loss.shape}")
        usable = np.abs(loss) <= MAX_LOSS_DB
        if not usable.all():
            station, user = np.argwhere(~usable)[0]
            raise InputError(
                f"channel gave a loss of {loss[station, user]} dB for station {station} and user "
                f"{user}; it must be within ±{MAX_LOSS_DB}"
            )
        return loss


CHANNELS: dict[str, PathLoss] = {
    "paper": LogDistance(1.0, intercepts=(28.0, 38.5), slopes=(35.0, 20.0)),
    "3gpp": LogDistance(1000.0, intercepts=(128.1, 140.7), slopes=(37.6, 36.7)),
    "uma": Standard(UMA, UMA),
    "umi": Standard(UMI, UMI),
    "inh": Standard(INH, INH),
    "uma-umi": Standard(UMA, UMI),
}


def resolve_channel(channel: object) -> str | Channel:
    """Return a built-in channel's name or a function as it is, and import a "module:function"."""
    if callable(channel) or (isinstance(channel, str) and channel in CHANNELS):
        return channel
    if not isinstance(channel, str) or ":" not in channel:
        raise InputError(
            f"channel must be {', '.join(CHANNELS)}, a function or 'module:function'; "
            f"not {channel!r}"
        )
    function = import_named("channel", channel)
    if not callable(function):
        raise InputError(f"channel {channel!r} is not a function")
    return resolve_channel(function)


def channel_name(channel: str | Channel) -> str:
    """Return the text that `resolve_channel` turns back into this channel."""
    if isinstance(channel, str):
        return channel
    return function_name("channel", channel)
