"""A scenario's settings spelt out for each station and user."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from femto_gym.arrays import Bools, Floats

if TYPE_CHECKING:
    from femto_gym.scenario import Scenario


class Equipment(NamedTuple):
    """`packet_bits` is (users,), and the rest (stations,)."""

    is_macro: Bools
    power_dbm: Floats
    shadowing_db: Floats
    keep_out_m: Floats
    nearest_m: Floats  # a shorter distance counts as this one
    packet_bits: Floats

    @classmethod
    def of(cls, scenario: Scenario) -> Equipment:
        layout = scenario.layout
        macro = np.array(layout.is_macro, bool) if layout else np.arange(scenario.n_stations) == 0
        power_dbm = np.where(macro, scenario.macro_power_dbm, scenario.femto_power_dbm)
        keep_out_m = np.where(macro, scenario.macro_keep_out_m, scenario.femto_keep_out_m)
        packet_bits = np.full(scenario.n_users, scenario.packet_bits)
        return cls(
            is_macro=macro,
            power_dbm=_given_or(layout.power_dbm if layout else None, power_dbm),
            shadowing_db=np.where(macro, scenario.macro_shadowing_db, scenario.femto_shadowing_db),
            keep_out_m=keep_out_m,
            nearest_m=np.maximum(keep_out_m, scenario.min_distance_m),
            packet_bits=_given_or(layout.packet_bits if layout else None, packet_bits),
        )


def _given_or(given: tuple[float | None, ...] | None, default: Floats) -> Floats:
    values = np.array(given, dtype=float)
    return np.where(np.isnan(values), default, values)
