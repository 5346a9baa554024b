"""Rules from what an operator has measured to each cell's offset, in dB.

Each costs O(stations), and guarantees nothing.
"""

import numpy as np

from femto_gym import CellState
from femto_gym.arrays import Bools, Floats
from femto_gym.checks import InputError, real_number


def a3(state: CellState) -> Floats:
    """Set no offsets, which leaves event A3 as it is."""
    return np.zeros(len(state.offsets_db))


def range_expansion(state: CellState, bias_db: float = 6.0) -> Floats:
    """Keep small cells' offsets `bias_db` above macrocells', as in 3GPP's cell range expansion."""
    return biased(state.network.is_macro, real_number("bias_db", bias_db, -200, 200))


def biased(is_macro: Bools, bias_db: float) -> Floats:
    """Return offsets that put small cells `bias_db` above macrocells, in the shape of `is_macro`.

    Only differences count, so each tier takes half, and the bias may be twice the offsets' limit.
    """
    return np.where(is_macro, -bias_db / 2, bias_db / 2)


def mlb(state: CellState, keep: float = 0.775, gain_db: float = 0.75, free: bool = False) -> Floats:
    """Lower the offsets of the fuller cells and raise the others', as in mobility load balancing.

    The rule is offset ← `keep` · offset − `gain_db` · (load / mean load − 1).
    With `free`, the loads leave out the air time of handovers.
    """
    real_number("keep", keep, -1, 1)
    real_number("gain_db", gain_db, 0, 1000)
    if not isinstance(free, bool):
        raise InputError(f"free must be true or false, not {free!r}")
    loads = state.free_loads if free else state.loads
    return balanced(state.offsets_db, loads, keep, gain_db, state.max_offset_db)


def balanced(
    offsets_db: Floats, loads: Floats, keep: float, gain_db: float, most_db: float
) -> Floats:
    """Return the offsets after one step of `mlb`, within ±`most_db`. Arrays are (..., stations)."""
    mean = loads.mean(axis=-1, keepdims=True)
    excess = np.divide(loads, mean, out=np.ones(loads.shape), where=mean > 0) - 1
    return np.asarray(np.clip(keep * offsets_db - gain_db * excess, -most_db, most_db))
