"""``tuned-rule``: show the products with the best prices, each discounted as later customers are likely to want it."""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.types import Flags

from ...tuned import TINY, Columns, TunedRule, fill_room, logistic


class Constants(NamedTuple):
    share: float
    demand: float
    dearness: float
    price: float
    bar: float
    slope: float
    near: float


class AssortmentRule(TunedRule[Constants]):
    constants_type = Constants
    default_track = "assortment"

    def choose(self, seen: Columns, c: Constants) -> Flags:
        price = seen["price"]
        pull = seen["market_share"] ** c.share * seen["demand"] ** c.demand * seen.present
        pull *= self.layout.rows / (pull.sum(axis=1, keepdims=True) + TINY)
        load = pull * (price + TINY) ** c.dearness / (seen.amount("cover") + TINY)
        margin = price**c.price * logistic(c.slope * (c.bar - np.log(load + TINY)))
        alone = margin * seen["chance"]
        return fill_room(alone * (margin >= c.near * alone.max(axis=1, keepdims=True)), seen["space"])
