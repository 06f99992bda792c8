"""The simple rules of section 5.1.3, and two floors. Those by shortfall and utility rank funded campaigns too."""

import itertools

import numpy as np

from crowdfund_env.core.compilation.intrinsics import expect_short_loops
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.rng import uniforms
from crowdfund_env.core.types import Floats, Ints, Keys, Records
from crowdfund_env.promo.utility import utility

from ..base import ScorePolicy, StatePolicy, top_live


class NoPromotion(StatePolicy):
    """Leave every slot empty."""

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        return np.full((len(raised), self._model.slots), raised.shape[1])


class RandomPromotion(ScorePolicy):
    """Promote live campaigns at random, afresh each epoch."""

    def reset(self, keys: Keys) -> None:
        self._keys = keys

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        ranks = self._ranks(raised)
        return np.where(ranks > 0, ranks, uniforms(self._keys, t * raised.shape[1], raised.shape[1]))

    def _ranks(self, raised: Ints) -> Ints:
        """Campaigns ranked 1 or more come first, the highest foremost. The rest are drawn by lot."""
        return np.zeros_like(raised)

    def _distribution(self, raised: Ints, t: Ints) -> list[tuple[Ints, Floats]]:
        """All of ``t`` must be the same epoch."""
        terms = self._model.terms
        ranks = self._ranks(raised)
        live = np.flatnonzero((terms["start"][0] <= t[0]) & (t[0] < terms["end"][0]))
        sure = top_live(np.where(ranks > 0, ranks, -np.inf), t, terms, self._model.slots)
        slates = np.array(list(itertools.combinations(live, min(self._model.slots, len(live)))), np.int64)
        # Every full slate that holds the ranked campaigns is as likely as any other.
        fits = np.array([np.isin(sure, [*slate, raised.shape[1]]).all(axis=1) for slate in slates])
        chances = fits / fits.sum(axis=0)
        return [(np.tile(slate, (len(raised), 1)), chance) for slate, chance in zip(slates, chances, strict=True)]


class Greedy(RandomPromotion):
    """The unfunded campaign with the largest goal; at random once all are funded."""

    def _ranks(self, raised: Ints) -> Ints:
        goals = self._model.terms["goal"][0]
        return (raised < goals) * self._priority(goals)

    def _priority(self, goals: Ints) -> Ints:
        return goals


class Conservative(Greedy):
    """The unfunded campaign with the smallest goal; at random once all are funded."""

    def _priority(self, goals: Ints) -> Ints:
        return goals.max() + 1 - goals


class SmallestShortfallFirst(ScorePolicy):
    """The campaign with the smallest shortfall, as a share of its goal."""

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        return raised / self._model.terms["goal"][0]


class LargestShortfallFirst(SmallestShortfallFirst):
    """The campaign with the largest shortfall, as a share of its goal."""

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        return -super()._scores(raised, t)


class LargestUtilityFirst(ScorePolicy):
    """The campaign with the largest utility if promoted."""

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        utilities = np.zeros(raised.shape)
        _add_utilities(self._model.terms, self._model.surge, raised, t, utilities)
        return utilities


class SmallestUtilityFirst(LargestUtilityFirst):
    """The campaign with the smallest utility if promoted."""

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        return -super()._scores(raised, t)


@kernel(allocates=False)
def _add_utilities(terms: Records, surge: Floats, raised: Ints, t: Ints, utilities: Floats) -> None:
    """Averaged over segments. Promotion and competition are the same for every campaign, so are left out."""
    expect_short_loops()
    for state in range(len(raised)):
        for k in range(len(terms)):
            for j in range(raised.shape[1]):
                term = terms[k, j]
                utilities[state, j] += term.share * utility(term, surge, t[state], raised[state, j])
