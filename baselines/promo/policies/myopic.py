"""MP of section 5.1.3."""

import numpy as np

from crowdfund_env.core.types import Ints

from ..base import StatePolicy
from .lookahead import best_slates


class Myopic(StatePolicy):
    """Promote whatever brings in the most this epoch."""

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        worth = np.repeat(self._model.terms["mean_pledge"][None], len(raised), axis=0)
        return best_slates(self._model, raised, t, worth, fill=True)
