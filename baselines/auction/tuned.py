"""``tuned-rule``: let a bidder learn while her chance of passing the others is worth her cost, then sell to the top."""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.types import Ints

from ..tuned import TINY, Columns, TunedRule


class Constants(NamedTuple):
    best: float
    pending: float
    scale: float
    cost: float


class AuctionRule(TunedRule[Constants]):
    constants_type = Constants
    default_track = "auction"

    def choose(self, seen: Columns, c: Constants) -> Ints:
        bidders = self.layout.rows
        call, keep = 2 * bidders, 2 * bidders + 1
        worth, spread = seen.amount("worth"), seen.amount("spread")
        offers = np.maximum(worth, 0) * seen["sell"]
        best = offers.max(axis=1, keepdims=True)
        unseen = seen["granted"] * seen["call"] * (1 - seen["adaptive"])
        pending = np.sqrt((unseen * spread**2).sum(axis=1, keepdims=True))

        scale = c.scale * spread + TINY
        gain = scale * np.logaddexp(0, (worth - c.best * best - c.pending * pending) / scale)
        index = (gain - c.cost * seen.amount("cost")) * seen["grant"]
        cases = index.max(axis=1) > 0, pending[:, 0] > 0, best[:, 0] > 0
        return np.select(cases, [index.argmax(axis=1), call, bidders + offers.argmax(axis=1)], keep)
