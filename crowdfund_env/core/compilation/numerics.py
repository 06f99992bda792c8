"""Arithmetic for kernels, in forms that vector instructions can follow."""

import math

import numpy as np

from ..types import Floats
from .intrinsics import greater
from .jit import inlined, kernel, unsigned

_ONE = np.float32(1)

# ln 2 in two parts, the first short enough to be multiplied exactly.
_LN2_HIGH = 0.6931471803691238
_LN2_LOW = 1.9082149292705877e-10
_TAYLOR = np.array([1 / math.factorial(n) for n in range(12, -1, -1)])
_UNDERFLOW = -700.0
_EXPONENT_BIAS = 1023
_MANTISSA_BITS = 52


@inlined
def squash(amount: float) -> np.float32:
    """x / (1 + |x|), which fits any amount into an observation."""
    single = np.float32(amount)
    return single / (_ONE + abs(single))


@kernel(allocates=False, fastmath={"reassoc"})
def quick_sum(amounts: Floats) -> float:
    """The sum, in an order that vector instructions can follow."""
    total = 0.0
    for k in range(len(amounts)):
        total += amounts[unsigned(k)]
    return total


@kernel(forceinline=True, allocates=False, fastmath={"contract"})
def quick_exp(exponent: float) -> float:
    """exp to 15 digits, of a number below 709. A loop with ``math.exp`` takes only one number at a time."""
    z = greater(exponent, _UNDERFLOW)
    doublings = np.floor(z * (1 / _LN2_HIGH) + 0.5)
    rest = (z - doublings * _LN2_HIGH) - doublings * _LN2_LOW
    value = 0.0
    for n in range(len(_TAYLOR)):
        value = value * rest + _TAYLOR[n]
    power = np.int64(np.int64(np.int32(doublings) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float64)
    return value * power * (z > _UNDERFLOW)


@kernel(allocates=False)
def exponentiate(table: Floats, count: int) -> None:
    """``quick_exp`` of the first ``count`` numbers, in place.

    With ``math.exp`` a step of 4,096 envs takes 18% longer, by ``python benchmarks/exp.py``.
    """
    numbers = table.flat
    for i in range(count):
        numbers[i] = quick_exp(numbers[i])
