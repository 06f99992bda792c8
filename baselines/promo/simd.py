"""SIMD for kernels: a ``Vector`` is a cache line of numbers, handled as one value.

LLVM vectorises only the simplest loops, and spends longer checking and compiling them than a short row takes to run.
Vectors add, subtract, multiply and divide with each other and with plain numbers.

``simd_intrinsics`` puts machine instructions in the place of each function here. With a numba that lacks the private
parts for that, or under ``NUMBA_DISABLE_JIT=1``, a vector is a NumPy array, which ``+=`` changes in place.
"""

from typing import Any, TypeAlias, cast

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from crowdfund_env.core.compilation.intrinsics import inner
from crowdfund_env.core.compilation.jit import COMPILING, F, kernel

try:
    from .simd_intrinsics import DEFINITIONS
except (ImportError, AttributeError):
    DEFINITIONS = {}

Vector: TypeAlias = NDArray[Any]  # of float32 or float64

LINE_BYTES = 64
DOUBLES = LINE_BYTES // 8  # how many float64 a vector holds
SINGLES = LINE_BYTES // 4  # and how many float32

# For the kernels that use vectors, and for their helpers. Vectors that are arrays must be allocated.
vector_kernel = kernel(allocates=not DEFINITIONS)
vector_helper = inner if DEFINITIONS else kernel()


def _operation(function: F) -> F:
    if not COMPILING:
        return function
    return cast(F, intrinsic(DEFINITIONS[function.__name__])) if DEFINITIONS else vector_helper(function)


@_operation
def load(array: NDArray[np.floating], at: int) -> Vector:
    """The numbers from the flat place ``at`` of a C-ordered array, which must have a whole line of them left."""
    vector = np.empty(LINE_BYTES // array.itemsize, array.dtype)
    for i in range(len(vector)):
        vector[i] = array.flat[at + i]
    return vector


@_operation
def store(array: NDArray[np.floating], at: int, vector: Vector) -> None:
    """Write a line where ``load`` would read it."""
    for i in range(len(vector)):
        array.flat[at + i] = vector[i]


@_operation
def prefetch(array: NDArray[np.floating], at: int) -> None:
    """Start fetching a line from memory. It is only a hint, so it may lie past the array's end."""


@_operation
def broadcast(number: float | np.float32) -> Vector:
    """One float32 or float64 in every element."""
    return np.full(LINE_BYTES // np.full(1, number).itemsize, number)


@_operation
def where_above(left: Vector | float, right: Vector, then: Vector | float, otherwise: Vector) -> Vector:
    """By element, ``then if left > right else otherwise``."""
    return np.where(left > right, then, otherwise)


@_operation
def maximum(left: Vector, right: Vector | float) -> Vector:
    return np.maximum(left, right)


@_operation
def minimum(left: Vector, right: Vector | float) -> Vector:
    return np.minimum(left, right)


@vector_helper
def store_pair(array: NDArray[np.floating], place: int, width: int, first: Vector, second: Vector) -> None:
    """Write the ``place``-th pair of lines, each of ``width`` numbers."""
    store(array, 2 * place * width, first)
    store(array, (2 * place + 1) * width, second)


def aligned_zeros(count: int, dtype: type = np.float64) -> NDArray[Any]:
    """Zeros that begin on a cache line, so that lines from there do not straddle two."""
    size = np.dtype(dtype).itemsize
    flat: NDArray[Any] = np.zeros(count + LINE_BYTES // size, dtype)
    return flat[-flat.ctypes.data % LINE_BYTES // size :][:count]
