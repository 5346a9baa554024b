"""Rounding that makes ties of values which differ only by the error of arithmetic."""

import numpy as np

from femto_gym.arrays import Floats


def to_bits(values: Floats, bits: int) -> Floats:
    """Keep so many of the 53 significant bits."""
    mantissas, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.floor(mantissas * 2.0**bits + 0.5), exponents - bits))
