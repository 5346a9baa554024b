"""numpy's own normal draws, at twice the speed for large batches."""

import numpy as np

from femto_gym.arrays import Floats
from femto_gym.support.jit import kernel

_WORTH_COMPILED_CALL = 5_000  # handing a Generator to numba costs as much as 2,000 draws


def standard_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Draw exactly what `rng.standard_normal(shape)` would draw."""
    draws = np.empty(shape)
    if draws.size < _WORTH_COMPILED_CALL:
        return rng.standard_normal(out=draws)
    _fill(rng, draws.reshape(-1))
    return draws


@kernel
def _fill(rng: np.random.Generator, draws: Floats) -> None:
    for index in range(len(draws)):
        draws[index] = rng.standard_normal()
