"""Policies that give each campaign a score, and promote the highest."""

import numpy as np

from ..core.policy import Policy
from ..core.types import Floats, Info, Ints, Observations
from .scenario import PlatformScenario


class RankingPolicy(Policy):
    """Promotes the live campaigns that score highest. Subclass it and write ``score``.

    Args:
        scenario: The platform, kept as ``self.scenario``.
    """

    scenario: PlatformScenario

    def score(self, info: Info) -> Floats:
        """Score every row.

        Args:
            info: Arrays of (episodes, rows), such as ``raised``, ``goal`` and ``days_left``. Empty rows hold
                zeros; dividing by them does no harm, as they are never promoted.

        Returns:
            An array of (episodes, rows). Ties go to the first row, and NaN or ``-inf`` is never promoted.
        """
        raise NotImplementedError(f"{type(self).__name__} must define score(self, info)")

    def act(self, observation: Observations, info: Info) -> Ints:
        with np.errstate(divide="ignore", invalid="ignore"):
            scores = np.asarray(self.score(info), float)
        if scores.shape != info["live"].shape:
            raise ValueError(f"score must return an array of shape {info['live'].shape}, not {scores.shape}")
        return best_rows(np.where(info["live"], scores, -np.inf), self.scenario.slots, info)


def best_rows(scores: Floats, slots: int, info: Info | None = None) -> Ints:
    """The action that promotes the highest scores of each episode. A row that scores NaN or -inf is never chosen.

    It keeps to an editor's rules, where the ``info`` of a replay has them.
    """
    info = info or {}
    scores = np.where(np.isnan(scores) | info.get("barred", False), -np.inf, scores)
    episodes = np.arange(len(scores))
    slates = np.empty((len(scores), slots), np.int64)
    taken = np.zeros(scores.shape if "category" in info else 0, np.int64)  # the slots of each row's category
    for slot in range(slots):
        best = scores.argmax(axis=1)
        slates[:, slot] = np.where(scores[episodes, best] > -np.inf, best, scores.shape[1])
        scores[episodes, best] = -np.inf
        if "category" in info:
            category = info["category"]
            taken += (category == category[episodes, best, None]) & (category >= 0)
            scores[taken >= info["per_category"][:, None]] = -np.inf
    return slates[:, 0] if slots == 1 else slates
