"""Let a compiled kernel ask for memory shortly before it reads it."""

# numba's and llvmlite's functions have no annotations.
# mypy: allow-untyped-calls, allow-untyped-defs, allow-untyped-decorators

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

from femto_gym.support.jit import inlined

_CACHE_LINE = 64  # bytes


@inlined
def prefetch(array: NDArray[np.generic]) -> None:
    """Start to load a contiguous array into the processor's cache. It changes nothing but speed.

    The rows of a large batch do not fit in the cache, and the processor cannot foresee the jump
    from one row's entries to the next's.
    """
    start = np.intp(array.ctypes.data)
    for address in range(start, start + array.size * array.itemsize, _CACHE_LINE):
        _prefetch_line(address)


def _prefetch_line(address: int) -> None:
    """Do nothing outside compiled code, as under NUMBA_DISABLE_JIT."""


@overload(_prefetch_line)
def _compiled_prefetch_line(address):
    return lambda address: _llvm_prefetch(address)  # type: ignore[call-arg]


@intrinsic
def _llvm_prefetch(typing_context, address):
    def generate(context, builder, signature, arguments):
        pointer, flag = ir.PointerType(ir.IntType(8)), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        reading, all_levels, data = flag(0), flag(3), flag(1)
        builder.call(function, [builder.inttoptr(arguments[0], pointer), reading, all_levels, data])

    return types.void(types.intp), generate
