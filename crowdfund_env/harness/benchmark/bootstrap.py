"""Aggregates over tracks, and their intervals from a bootstrap over training seeds and instances.

The aggregates are those of Agarwal et al. (2021). A run is one training seed on one track, and every track weighs the
same however many runs it has.
"""

import zlib
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Ints
from ..statistics import Interval, instance_interval

DRAWS = 4_000


class Runs(NamedTuple):
    """An entry on a track. ``terms`` has a row a training seed and a column an instance; a row's mean is its score."""

    entry: str
    track: str
    terms: Floats

    @property
    def scores(self) -> Floats:
        return self.terms.mean(axis=1)

    def resampled(self) -> Floats:
        """The runs' scores in each bootstrap draw: (draws, seeds).

        All entries meet the same draws of a track's instances, so that differences are paired. An entry meets the same
        draws of its seeds on every track, since one seed may be one policy that plays them all.
        """
        scores = self.scores
        by_instance = self.terms.mean(axis=0)
        instances, instance_stretch = _resamples(len(by_instance), f"instances of {self.track}")
        seeds, seed_stretch = _resamples(len(scores), f"seeds of {self.entry}")
        instance_error = by_instance[instances].mean(axis=1) - scores.mean()
        seed_error = scores[seeds].mean(axis=1) - scores.mean()
        return scores[seeds] + (instance_stretch * instance_error + (seed_stretch - 1) * seed_error)[:, None]


Aggregate = Callable[[Floats, Floats], Floats]
"""From runs' scores along the last axis, and their weights, which add up to 1."""


@lru_cache(maxsize=32)  # a table's rows ask for the same
def _resamples(count: int, stream: str) -> tuple[Ints, Floats]:
    """Picks with replacement, and how far to stretch the error in each draw's mean.

    The plain bootstrap takes a sample's spread for the true one, and with five seeds its 95% interval covers about 84%
    of the time. So each draw also takes a spread that could have given the sample, as Student's interval does. Seeds
    are often skewed, so that spread is wider again by the square root of ``count / (count - 1)``.
    """
    rng = np.random.default_rng(zlib.crc32(stream.encode(errors="replace")))
    picks = rng.integers(count, size=(DRAWS, count))
    freedom = max(count - 1, 1)
    return picks, count / np.sqrt(freedom * rng.chisquare(freedom, DRAWS))


def mean(scores: Floats, weights: Floats) -> Floats:
    return scores @ weights


def interquartile_mean(scores: Floats, weights: Floats) -> Floats:
    """The mean of the middle half. A run that a quartile cuts counts in part."""
    order = np.argsort(scores, axis=-1)
    edges = np.clip(np.cumsum(weights[order], axis=-1), 0.25, 0.75)
    return 2 * (np.take_along_axis(scores, order, axis=-1) * np.diff(edges, prepend=0.25)).sum(axis=-1)


def optimality_gap(scores: Floats, weights: Floats) -> Floats:
    """The mean shortfall from 100. A score above it makes up for nothing."""
    return np.maximum(100 - scores, 0) @ weights


def aggregate(statistic: Aggregate, tracks: Sequence[Runs]) -> tuple[float, Interval]:
    """A statistic of an entry's runs, and its 95% interval."""
    scores, weights = pooled(tracks)
    value = float(statistic(scores, weights))
    return value, _interval(statistic(np.hstack([runs.resampled() for runs in tracks]), weights), value)


def track_interval(runs: Runs) -> Interval:
    """The 95% interval of a track's score. With one seed, only the instances can vary."""
    if len(runs.terms) == 1:
        return instance_interval(runs.terms[0])
    return aggregate(mean, [runs])[1]


def pooled(tracks: Sequence[Runs]) -> tuple[Floats, Floats]:
    """Every run's score, and its weight."""
    weights = [np.full(len(runs.terms), 1 / len(runs.terms) / len(tracks)) for runs in tracks]
    return np.concatenate([runs.scores for runs in tracks]), np.concatenate(weights)


def performance_profile(tracks: Sequence[Runs], thresholds: Floats) -> Floats:
    """The share of runs that score above each threshold."""
    scores, weights = pooled(tracks)
    return (scores > thresholds[:, None]) @ weights


def probability_of_improvement(first: Sequence[Runs], second: Sequence[Runs]) -> tuple[float, Interval]:
    """The chance that a run of one entry beats a run of the other, on one of the tracks at random. A tie is half."""
    pairs = list(zip(first, second, strict=True))
    value = float(np.mean([_share_won(ours.scores, theirs.scores) for ours, theirs in pairs]))
    draws = np.mean([_share_won(ours.resampled(), theirs.resampled()) for ours, theirs in pairs], axis=0)
    return value, _interval(draws, value)


def _share_won(ours: Floats, theirs: Floats) -> Floats:
    leads = np.round(ours[..., :, None] - theirs[..., None, :], 6)  # rounding error is no win
    return (np.sign(leads).mean(axis=(-2, -1)) + 1) / 2


def _interval(draws: Floats, value: float) -> Interval:
    low, high = np.quantile(draws, [0.025, 0.975])
    return min(float(low), value), max(float(high), value)
