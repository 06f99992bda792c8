"""What the crowdfunding policies share: acting on the exact state, and filling slots by a score."""

import numpy as np

from crowdfund_env import Policy, Scenario
from crowdfund_env.core.compilation.intrinsics import expect_short_loops, greater
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Info, Ints, Observations, Records
from crowdfund_env.promo.model import compile_model
from crowdfund_env.promo.utility import is_live

_RECENT = 256  # rows that ``first_same_state`` remembers; a power of two


class StatePolicy(Policy):
    """A policy that reads the exact state. Subclasses write ``_choose``."""

    _remembers = False  # whether its choice depends on more than the state and fresh random numbers

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._model = compile_model(scenario)

    def act(self, observation: Observations, info: Info) -> Ints:
        slates = self._choose(info["raised"], info["t"])
        return slates[:, 0] if self._model.slots == 1 else slates

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        """The campaign in each slot, J for none: (episodes, slots) from (episodes, J) and (episodes,)."""
        raise NotImplementedError

    def _distribution(self, raised: Ints, t: Ints) -> list[tuple[Ints, Floats]]:
        """The slates that it may choose in each state, with their chances."""
        return [(self._choose(raised, t), np.ones(len(raised)))]


class ScorePolicy(StatePolicy):
    """Promotes the live campaigns that score highest. Ties go to the lowest number."""

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        return top_live(self._scores(raised, t), t, self._model.terms, self._model.slots)

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        raise NotImplementedError


def top_live(scores: Floats, t: Ints, terms: Records, slots: int) -> Ints:
    """Each row's best live campaigns, best first. It overwrites ``scores``; -inf is never chosen."""
    slates = np.empty((len(scores), slots), np.int64)
    _fill_slates(scores, t, terms, slates)
    return slates


@kernel(allocates=False)
def _fill_slates(scores: Floats, t: Ints, terms: Records, slates: Ints) -> None:
    expect_short_loops()
    count = scores.shape[1]
    for row in range(len(scores)):
        for slot in range(slates.shape[1]):
            best = count
            top = -np.inf
            for j in range(count):
                score = scores[row, j] if is_live(terms[0, j], t[row]) else -np.inf
                best = j if score > top else best
                top = greater(score, top)
            slates[row, slot] = best
            if best < count:
                scores[row, best] = -np.inf


def first_same_state(raised: Ints, t: Ints) -> Ints:
    """For each campaign, an earlier row that has it in the same state, or else the row itself.

    Episodes in step share few amounts between them, so a costly index is worked out once for each.
    """
    rows = np.empty(raised.shape, np.int64)
    _find_same_states(raised, t, np.zeros(_RECENT, np.int64), rows)
    return rows


@kernel(allocates=False)
def _find_same_states(raised: Ints, t: Ints, recent: Ints, rows: Ints) -> None:
    expect_short_loops()
    for j in range(raised.shape[1]):
        for row in range(len(raised)):
            place = raised[row, j] & (_RECENT - 1)
            earlier = recent[place]
            if earlier > row or raised[earlier, j] != raised[row, j] or t[earlier] != t[row]:
                recent[place] = row
            rows[row, j] = recent[place]
