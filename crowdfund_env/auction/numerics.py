"""Small helpers of kernels. ``PricePath-v0`` shares them."""

import numpy as np

from ..core.jit import inlined, kernel, unsigned
from ..core.types import Floats

_ONE = np.float32(1)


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
