"""From mean returns to a track's score."""

from typing import NamedTuple

import numpy as np

from ...core.types import Flags, Floats
from ..statistics import Interval, instance_interval, ratio_terms

# An instance on which the reference is hardly better than random counts as if the gap were this share of the median.
NARROWEST_GAP = 0.25

_FALSE_ALARMS = 0.01


class Score(NamedTuple):
    """A score, from ``terms`` that are independent and have it as their mean."""

    terms: Floats

    @property
    def value(self) -> float:
        return float(self.terms.mean())

    @property
    def ci95(self) -> Interval:
        return instance_interval(self.terms)

    def is_above(self, level: float, tries: int = 1) -> bool:
        """Student's one-sided test. Of that many ``tries`` at the level itself, any passes once in a hundred times."""
        from scipy.special import stdtrit

        count = len(self.terms)
        error = self.terms.std(ddof=1) / np.sqrt(count)
        return bool(self.value - stdtrit(count - 1, 1 - _FALSE_ALARMS / tries) * error > level)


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
