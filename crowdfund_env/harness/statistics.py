"""Intervals."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ..core.types import Floats, Ints

Interval = tuple[float, float]

_BLOCKS = 500
_RESAMPLES = 2_000
_LEAST_SKEW = 1.0
_SKEW_TERM = 2.12  # z (z^4 + 2 z^2 - 3) / 18, at z = 1.96


def mean_interval(values: Floats) -> Interval:
    """Student's 95% interval for the mean; unbounded for a single value."""
    from scipy.special import stdtrit

    count = len(values)
    mean = float(values.mean())
    if count < 2:
        return -math.inf, math.inf
    half = float(stdtrit(count - 1, 0.975) * values.std(ddof=1)) / math.sqrt(count)
    return mean - half, mean + half


def instance_interval(values: Floats) -> Interval:
    """Student's 95% interval, widened for skew. Markets are few and skewed, and Student's alone then covers too seldom.

    The widening is the skew term of the Edgeworth expansion of a two-sided interval. A small sample understates its
    skew, so that is taken to be at least 1. Ten instances get an interval 10% wider, and fifty one 2% wider.
    """
    low, high = mean_interval(values)
    spread = float(values.std())
    if spread == 0:
        return low, high
    count = len(values)
    skew = max(abs(float(np.mean(((values - values.mean()) / spread) ** 3))), _LEAST_SKEW)
    wider = _SKEW_TERM * skew**2 / count * spread / math.sqrt(count - 1)
    return low - wider, high + wider


def interval_over(instances: int) -> Callable[[Floats], Interval]:
    """The interval for what ``independent_means`` gives."""
    return instance_interval if instances else mean_interval


def independent_means(returns: Floats, instances: int) -> Floats:
    """The values that an interval is taken over: each instance's mean, or with no instances, each episode's score."""
    return returns.reshape(instances, -1).mean(axis=1) if instances else returns


def ratio_terms(values: Floats, bases: Floats) -> Floats:
    """One term a pair, whose mean is the ratio of the means, and whose spread gives its error (the delta method)."""
    ratio = values.mean() / bases.mean()
    return ratio + (values - ratio * bases) / bases.mean()


def bootstrap_interval(values: Floats) -> Interval:
    """The 95% percentile bootstrap interval for the mean, the same on every call.

    Long samples are first cut into blocks, whose means are as independent as the values were.
    """
    blocks = np.array_split(values, min(len(values), _BLOCKS))
    sums = np.array([block.sum() for block in blocks])
    sizes = np.array([len(block) for block in blocks])
    picks = _resamples(len(blocks))
    low, high = np.quantile(sums[picks].sum(axis=1) / sizes[picks].sum(axis=1), [0.025, 0.975])
    return float(low), float(high)


@lru_cache(maxsize=1)  # a table's rows all ask for the same
def _resamples(blocks: int) -> Ints:
    return np.random.default_rng(0).integers(blocks, size=(_RESAMPLES, blocks))
