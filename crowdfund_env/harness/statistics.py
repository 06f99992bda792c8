"""Intervals."""

import math

import numpy as np
from numpy.typing import NDArray

Interval = tuple[float, float]


def mean_interval(values: NDArray[np.float64]) -> Interval:
    """Student's 95% interval for the mean; unbounded for a single value."""
    from scipy.special import stdtrit

    count, mean = len(values), float(values.mean())
    if count < 2:
        return -math.inf, math.inf
    half = float(stdtrit(count - 1, 0.975) * values.std(ddof=1)) / math.sqrt(count)
    return mean - half, mean + half
