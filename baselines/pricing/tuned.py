"""``tuned-rule``: open below the top, follow the highest value down, and end with a sale."""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.entities import Levels
from crowdfund_env.core.types import Floats, Ints, Keys

from ..tuned import TINY, Columns, TunedRule


class Constants(NamedTuple):
    opening: float
    follow: float
    ending: float
    sale: float


class PricingRule(TunedRule[Constants]):
    """No column gives the highest price, so it takes for that the highest value that the episode began with."""

    constants_type = Constants
    default_track = "pricing"

    _first_top: Floats | None = None

    def reset(self, keys: Keys) -> None:
        self._first_top = None

    def choose(self, seen: Columns, c: Constants) -> Ints:
        assert isinstance(self.layout.actions, Levels)
        levels = self.layout.actions.count - 1
        top = seen.amount("value").max(axis=1)
        cost, left = seen.amount("unit_cost")[:, 0], seen.amount("time_left")[:, 0]
        self._first_top = top if self._first_top is None else np.where(left == 1, top, self._first_top)

        markup = np.minimum(c.opening * (self._first_top - cost), c.follow * (top - cost))
        markup = np.where(left < c.ending, c.sale * (top - cost), markup)
        price = (cost + np.maximum(markup, 0)) / (self._first_top + TINY)
        return (price * levels).clip(0, levels).astype(np.int64)
