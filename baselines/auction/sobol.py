"""Averages over the bidders' first values, by scrambled Sobol points."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.core.types import Floats
from crowdfund_env.harness.statistics import Interval, mean_interval

SCRAMBLES = 16  # independent sets of points, whose spread gives the error

_FIRST_POINTS = 2**13
_TARGET = 2e-4  # the error aimed for, or that share of a smaller result
_MOST_WORK = 2**24  # points x sets of bidders
_MOST_POINTS = 2**20

Scores = Callable[[Floats], Floats]
"""The expected score for each row of first values."""


class SobolMean(NamedTuple):
    """A mean, the half-width of its 95% interval, and how many points it took."""

    mean: float
    error: float
    points: int

    @property
    def ci95(self) -> Interval:
        return self.mean - self.error, self.mean + self.error


def sobol_values(scenario: AuctionScenario, points: int, seed: int = 0) -> Floats:
    """Rows of first values that cover their distribution evenly. ``points`` is a power of two."""
    return scenario.values.quantile(qmc.Sobol(scenario.bidders, seed=seed).random(points))


def average(scenario: AuctionScenario, scores: Scores, points: int, seed: int = 0) -> SobolMean:
    """The mean of ``scores``, over at least that many ``points``."""
    return next(found for found in _doubling(scenario, scores, points, seed) if found.points >= points)


def close_average(scenario: AuctionScenario, scores: Scores, share: float) -> SobolMean:
    """The mean of ``scores`` to within 0.0002, or ``share`` of a large mean, as far as a limit on work allows."""
    most = min(_MOST_WORK >> scenario.bidders, _MOST_POINTS)

    def is_enough(found: SobolMean) -> bool:
        size = abs(found.mean)
        return found.points >= most or found.error <= max(_TARGET * min(1, size), share * size)

    return next(filter(is_enough, _doubling(scenario, scores, _FIRST_POINTS, 0)))


def _doubling(scenario: AuctionScenario, scores: Scores, first: int, seed: int) -> Iterator[SobolMean]:
    """Estimates from about ``first`` points, then from twice as many each time."""
    rng = np.random.default_rng(seed)
    engines = [qmc.Sobol(scenario.bidders, seed=rng) for _ in range(SCRAMBLES)]
    batch = 1 << ((min(first, _FIRST_POINTS) - 1) // SCRAMBLES).bit_length()
    totals = np.zeros(SCRAMBLES)
    each = 0
    while True:
        totals += [scores(scenario.values.quantile(engine.random(batch))).sum() for engine in engines]
        each += batch
        low, high = mean_interval(totals / each)
        yield SobolMean((low + high) / 2, (high - low) / 2, each * SCRAMBLES)
        batch = each
