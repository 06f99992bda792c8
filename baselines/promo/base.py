"""What the crowdfunding policies share: acting on the exact state, and filling slots by a score."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from crowdfund_env import Policy, Scenario
from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats, Info, Ints
from crowdfund_env.promo.model import compile_model, is_live


class StatePolicy(Policy):
    """A policy that reads the exact state. Subclasses write ``_choose``."""

    _remembers = False  # whether its choice depends on more than the state and fresh luck

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._model = compile_model(scenario)

    def act(self, observation: NDArray[np.float32], info: Info) -> Ints:
        slates = self._choose(info["raised"], info["t"])
        return slates[:, 0] if self._model.slots == 1 else slates

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        """The project in each slot, J for none: (episodes, slots) from (episodes, J) and (episodes,)."""
        raise NotImplementedError

    def _lottery(self, raised: Ints, t: Ints) -> list[tuple[Ints, Floats]]:
        """The slates that it may choose in each state, with their chances."""
        return [(self._choose(raised, t), np.ones(len(raised)))]


class ScorePolicy(StatePolicy):
    """Promotes the live projects that score highest. Ties go to the lowest project number."""

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        return top_live(self._scores(raised, t), t, self._model.terms, self._model.slots)

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        raise NotImplementedError


@kernel()
def top_live(scores: Floats, t: Ints, terms: NDArray[Any], slots: int) -> Ints:
    """Each row's best live projects, best first. It overwrites ``scores``; -inf is never chosen."""
    count = scores.shape[1]
    slates = np.empty((len(scores), slots), np.int64)
    for row in range(len(scores)):
        for slot in range(slots):
            best, top = count, -np.inf
            for j in range(count):
                better = (scores[row, j] > top) & is_live(terms[0, j], t[row])
                best, top = (j, scores[row, j]) if better else (best, top)
            slates[row, slot] = best
            if best < count:
                scores[row, best] = -np.inf
    return slates


@kernel()
def first_alike(raised: Ints, t: Ints) -> Ints:
    """For each project, an earlier row that has it in the same state, or else the row itself.

    Episodes in step share few amounts between them, so a costly index is worked out once for each.
    """
    rows, latest = np.empty_like(raised), np.zeros(256, np.int64)
    for j in range(raised.shape[1]):
        latest[:] = 0
        for row in range(len(raised)):
            place = raised[row, j] & 255
            if raised[latest[place], j] != raised[row, j] or t[latest[place]] != t[row]:
                latest[place] = row
            rows[row, j] = latest[place]
    return rows
