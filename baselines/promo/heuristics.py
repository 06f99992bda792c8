"""The simple rules of section 5.1.3, and two floors. Those by shortfall and utility rank funded projects too."""

import numpy as np

from crowdfund_env.core.jit import kernel
from crowdfund_env.core.rng import Keys, uniforms
from crowdfund_env.promo.model import Floats, Ints, Model, utility

from .base import ScorePolicy, StatePolicy


class NoPromotion(StatePolicy):
    """Leave every slot empty."""

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        return np.full((len(raised), self._model.slots), raised.shape[1])


class RandomPromotion(ScorePolicy):
    """Promote live projects at random, afresh each epoch."""

    def reset(self, keys: Keys) -> None:
        self._keys = keys

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        return uniforms(self._keys, t * raised.shape[1], raised.shape[1])


class Greedy(RandomPromotion):
    """The unfunded project with the largest goal; at random once all are funded."""

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        goals = self._model.terms["goal"][0]
        return np.where(raised < goals, self._priority(goals), super()._scores(raised, t))

    def _priority(self, goals: Ints) -> Ints:
        return goals  # at least 1, so above any random score


class Conservative(Greedy):
    """The unfunded project with the smallest goal; at random once all are funded."""

    def _priority(self, goals: Ints) -> Ints:
        return goals.max() + 1 - goals


class SmallestShortfallFirst(ScorePolicy):
    """The project with the smallest shortfall, as a share of its goal."""

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        return raised / self._model.terms["goal"][0]


class LargestShortfallFirst(SmallestShortfallFirst):
    """The project with the largest shortfall, as a share of its goal."""

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        return -super()._scores(raised, t)


class LargestUtilityFirst(ScorePolicy):
    """The project with the largest utility if promoted."""

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        return _mean_utilities(self._model, raised, t)


class SmallestUtilityFirst(LargestUtilityFirst):
    """The project with the smallest utility if promoted."""

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        return -super()._scores(raised, t)


@kernel()
def _mean_utilities(model: Model, raised: Ints, t: Ints) -> Floats:
    """Averaged over segments. Promotion and competition are the same for every project, so are left out."""
    terms, surge = model.terms, model.surge
    utilities = np.zeros(raised.shape)
    for row in range(len(raised)):
        for k in range(len(terms)):
            for j in range(raised.shape[1]):
                term = terms[k, j]
                utilities[row, j] += term.share * utility(term, surge, t[row], raised[row, j])
    return utilities
