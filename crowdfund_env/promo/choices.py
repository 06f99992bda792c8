"""Equation (1) for many episodes at once: each row of a table is one backer's J projects, then backing nothing.

Rows hold utilities first and weights after, so that one loop can exponentiate them all, several at a time.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.jit import inlined, kernel, unsigned
from ..core.types import Floats, Ints
from .model import SAFE_UTILITY, is_live, utility

# ln 2 in two parts, the first short enough to be multiplied exactly.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_TAYLOR = np.array([1 / math.factorial(n) for n in range(12, -1, -1)])
_UNDERFLOW = -700.0


@inlined
def set_utilities(
    terms: NDArray[Any], competition: Floats, surge: Floats, t: int, raised: Ints, holders: Ints, row: Floats
) -> None:
    """Fill one row, for the segment whose ``terms`` and ``competition`` are given."""
    count, top, live = raised.size, 0.0, unsigned(0)
    for j in range(count):
        row[j] = -math.inf
        if is_live(terms[j], t):
            row[j] = utility(terms[j], surge, t, raised[j])
            top, live = max(top, row[j]), live + unsigned(1)
    for slot in range(holders.size):
        fresh = True
        for earlier in range(slot):
            fresh &= holders[earlier] != holders[slot]
        row[unsigned(holders[slot])] += terms[0].promotion * fresh
    # Competition lowers every project, which is to raise the outside option. That also undoes promoting "nothing".
    row[count] = competition[live]
    if max(top + abs(terms[0].promotion), abs(row[count])) > SAFE_UTILITY:
        top = row[count]
        for j in range(count):
            top = max(top, row[j])
        for j in range(count + 1):
            row[j] -= top


@kernel(allocates=False, fastmath={"contract"})
def exponentiate(table: Floats) -> None:
    """exp to 15 digits, in place. ``math.exp`` is a library call, which takes one number at a time."""
    for i in range(table.size):
        z = max(table[i], _UNDERFLOW)
        doublings = np.floor(z * (1 / _LN2_HIGH) + 0.5)
        rest, value = (z - doublings * _LN2_HIGH) - doublings * _LN2_LOW, 0.0
        for n in range(_TAYLOR.size):
            value = value * rest + _TAYLOR[n]
        power = np.int64(np.int64(np.int32(doublings) + 1023) << 52).view(np.float64)
        table[i] = value * power * (z > _UNDERFLOW)


@inlined
def chosen(weights: Floats, draw: float, arrival: float) -> int:
    """The project that ``draw`` picks, or J. It counts, because a branch here cannot be predicted."""
    total = 0.0
    for j in range(weights.size):
        total += weights[j]
    left, passed = draw * total, unsigned(0)
    for j in range(weights.size - 1):
        left -= arrival * weights[j]
        passed += unsigned(left >= 0)
    return passed
