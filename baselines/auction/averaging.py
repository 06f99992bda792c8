"""Averages over the bidders' first values, by scrambled Sobol points."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.core.types import Floats
from crowdfund_env.harness.statistics import Interval, mean_interval

SCRAMBLES = 16  # independent sets of points, whose spread gives the error

_FIRST_POINTS = 2**9  # in each scramble
_TARGET = 2e-4  # the error aimed for, or that share of a smaller result
_MOST_WORK = 2**24  # points x sets of bidders
_MOST_POINTS = 2**20

Scores = Callable[[Floats], Floats]
"""The expected score for each row of first values."""


class Estimate(NamedTuple):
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


def average(scenario: AuctionScenario, scores: Scores, points: int | None = None, seed: int = 0) -> Estimate:
    """The mean of ``scores``, over at least that many ``points``.

    Without ``points``, they are doubled until the error is 0.0002, or a limit on the work is reached.
    """
    rng = np.random.default_rng(seed)
    engines = [qmc.Sobol(scenario.bidders, seed=rng) for _ in range(SCRAMBLES)]
    most = min(_MOST_WORK >> scenario.bidders, _MOST_POINTS)
    batch = _FIRST_POINTS if points is None else 1 << (max(points - 1, 0) // SCRAMBLES).bit_length()
    totals = np.zeros(SCRAMBLES)
    each = 0
    while True:
        totals += [scores(scenario.values.quantile(engine.random(batch))).sum() for engine in engines]
        each += batch
        low, high = mean_interval(totals / each)
        found = Estimate((low + high) / 2, (high - low) / 2, each * SCRAMBLES)
        if points is not None or found.points >= most or found.error <= _TARGET * min(1, abs(found.mean)):
            return found
        batch = each
