"""The matrix arithmetic of the compiled forward passes.

BLAS adds up a product's terms in an order that depends on the processor, and even on a row's place
in the matrix. With `fixed_order` these kernels add them first to last instead. That is slower, but
equal rows then give equal results, and every processor gives the same bits.
"""

import numpy as np

from femto_gym.arrays import Floats32
from femto_gym.support.jit import kernel

_ONE_THREAD = 262_144  # OpenBLAS spreads a larger product over threads, which only slows it down


@kernel
def multiply(rows: Floats32, weights: Floats32, out: Floats32, fixed_order: bool) -> None:
    """Write the product of the matrices `rows` and `weights` into `out`."""
    if fixed_order:
        for row in range(len(rows)):
            for unit in range(weights.shape[1]):
                out[row, unit] = 0
            for term in range(len(weights)):
                factor = rows[row, term]
                for unit in range(weights.shape[1]):
                    out[row, unit] += factor * weights[term, unit]
        return
    step = max(1, _ONE_THREAD // weights.size)
    for first in range(0, len(rows), step):
        np.dot(rows[first : first + step], weights, out[first : first + step])


@kernel
def multiply_by_vector(rows: Floats32, vector: Floats32, out: Floats32, fixed_order: bool) -> None:
    """Write the product of the matrix `rows` and `vector` into `out`."""
    if fixed_order:
        multiply(rows, vector.reshape(-1, 1), out.reshape(-1, 1), fixed_order)
    else:
        np.dot(rows, vector, out)
