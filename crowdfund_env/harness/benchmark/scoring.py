"""From mean returns to a track's score, and from tracks' scores to one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.types import Flags, Floats
from ..statistics import Interval, instance_interval, ratio_terms

# An instance on which the reference is hardly better than random counts as if the gap were this share of the median.
NARROWEST_GAP = 0.25

_DRAWS = 20_000


class Score(NamedTuple):
    """A score, from ``terms`` that are independent and have it as their mean."""

    terms: Floats

    @property
    def value(self) -> float:
        return float(self.terms.mean())

    @property
    def ci95(self) -> Interval:
        return instance_interval(self.terms)


class ScoreScale(NamedTuple):
    """What ``random`` and the reference earn: a row an instance, and a column a block of episodes.

    Drawn instances have one block, and a score's interval is over them. Fixed ones have several, and it is over those.
    """

    random: Floats
    reference: Floats

    def score(self, means: Floats, among: Flags | None = None) -> Score:
        """0 for ``random`` and 100 for the reference: the mean over the instances, or over those ``among`` them.

        Dividing by a narrow gap would let one instance's noise decide the score, so such an instance weighs less.
        """
        gaps = self.reference - self.random
        widths = gaps.mean(axis=1, keepdims=True)
        scales = np.maximum(widths, NARROWEST_GAP * np.median(widths))
        rows = slice(None) if among is None else among
        gained = ((means - self.random) / scales)[rows]
        possible = (gaps / scales)[rows]
        axis = 1 if gaps.shape[1] == 1 else 0
        return Score(100 * ratio_terms(gained.sum(axis=axis), possible.sum(axis=axis)))


def interquartile_mean(scores: Floats) -> Floats:
    """The mean of the middle half along the last axis. A score that a quartile cuts counts in part."""
    count = scores.shape[-1]
    edges = np.clip(np.arange(count + 1), count / 4, 3 * count / 4)
    return np.sort(scores, axis=-1) @ np.diff(edges) / (count / 2)


def overall_score(scores: Sequence[Score]) -> tuple[float, Interval]:
    """The interquartile mean over tracks, and its 95% interval as each track's score varies by its own error."""
    if len(scores) == 1:
        return scores[0].value, scores[0].ci95
    rng = np.random.default_rng(0)
    values = np.array([score.value for score in scores])
    counts = np.array([len(score.terms) for score in scores])
    errors = np.array([score.terms.std(ddof=1) for score in scores]) / np.sqrt(counts)
    draws = values + errors * rng.standard_t(counts - 1, (_DRAWS, len(scores)))
    low, high = np.quantile(interquartile_mean(draws), [0.025, 0.975])
    value = float(interquartile_mean(values))
    return value, (min(float(low), value), max(float(high), value))
