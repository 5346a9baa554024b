"""The handover rule of real networks."""

import math
import warnings

import numpy as np

from baselines.ties import TIED_WITHIN, fastest_stations, first_max
from femto_gym import InputError, Network, Schedule
from femto_gym.arrays import Ints
from femto_gym.checks import positive_number, real_number
from femto_gym.handover import carried_over


class A3:
    """3GPP's event A3: a user hands over to its strongest neighbour, once that has been stronger
    than the serving station by `margin_db`, the hysteresis, for the whole time to trigger.

    Call it on the frames of one trace, in order, and `reset` it before another. The powers are
    known once in a frame, so the event must hold in 1 + ⌊time_to_trigger_s / frame_s⌋ frames in a
    row. The env's frames know their `frame_s`; the argument is for those that do not. A user who
    may no longer use its station hands over at once, and one who appears takes the strongest.
    Timers follow the users' names.
    Guarantee: none. Cost: O(stations · users) for each frame.

    Raises:
        InputError: If an argument is out of range, or a frame lacks `serving` or received powers.
    """

    def __init__(
        self, margin_db: float = 3.0, time_to_trigger_s: float = 0.0, frame_s: float | None = None
    ) -> None:
        self._margin_db = real_number("margin_db", margin_db, -100, 100)
        self._wait_s = real_number("time_to_trigger_s", time_to_trigger_s, 0, 1e6)
        self._frame_s = None if frame_s is None else positive_number("frame_s", frame_s)
        self._held: Ints | None = None  # (stations, users): the frames for which the event has held
        self._user_names: tuple[str, ...] | None = None  # of the columns of `_held`

    def reset(self) -> None:
        """Stop all timers."""
        self._held = None

    def __call__(self, network: Network) -> Schedule:
        """Advance the timers by this frame, and return the users' stations in it."""
        serving = network.serving
        if serving is None or network.received_dbm is None:
            raise InputError("a3 needs frames of the mobile env that have received powers")
        everyone = np.arange(network.n_users)
        power_dbm = np.where(network.allowed, network.received_dbm, -np.inf)
        own_dbm = np.where(serving < 0, -np.inf, power_dbm[serving, everyone])
        # Measured powers come in whole steps, so a lead can equal the margin. That is no event.
        ahead = power_dbm > own_dbm + (self._margin_db + TIED_WITHIN)
        ahead[serving, everyone] &= serving < 0
        held = np.where(ahead, self._timers_for(network) + 1, 0)
        triggered = ahead & ((held >= self._frames_needed(network)) | np.isinf(own_dbm))
        strongest = first_max(power_dbm, triggered, axis=0)
        moves = triggered.any(axis=0)
        self._held = np.where(moves, 0, held)
        self._user_names = network.user_names
        stations = np.where(moves, strongest, serving)
        unplaced = stations < 0  # they have just appeared, and hear no station
        if unplaced.any():
            stations[unplaced] = fastest_stations(network.service_times[:, unplaced])
        return Schedule(network, stations)

    def _timers_for(self, network: Network) -> Ints | int:
        """Return the last frame's timers, with a column for each of this frame's users."""
        if self._held is None:
            return 0
        return carried_over(self._held, self._user_names, network.user_names, 0)

    def _frames_needed(self, network: Network) -> int:
        frame_s = network.frame_s or self._frame_s or 1.0
        if self._wait_s and not math.isclose(self._frame_s or frame_s, frame_s):
            warnings.warn(
                f"A3 counts in these frames of {frame_s:g} s, not in its frame_s={self._frame_s:g}",
                stacklevel=3,
            )
        return 1 + int(self._wait_s / frame_s + TIED_WITHIN)
