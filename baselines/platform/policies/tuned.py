"""``tuned-rule``: the money that a slot adds today, by how likely it is to be paid or to tip a campaign over."""

from typing import NamedTuple

import numpy as np

from crowdfund_env.campaign.ledger import FADE
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.platform.observation import BORROWED_HALF, HALVES

from ...tuned import TINY, Columns, TunedRule, fill_slots, logistic

_DAYS_COUNTED = 1 + 1 / (1 - FADE)  # in yesterday's backers and the recent ones together
_MOST_PROMOTION = 0.95  # as x / (1 + |x|); past it, the lift would overflow


class Constants(NamedTuple):
    echo: float
    finish: float
    lasting: float
    support: float
    bar: float
    width: float
    urgency: float
    paying: float


class PlatformRule(TunedRule[Constants]):
    constants_type = Constants
    default_track = "platform"

    def choose(self, seen: Columns, c: Constants) -> Ints:
        def amount(name: str) -> Floats:
            return seen.amount(name, HALVES[name])

        share, goal, left = amount("raised"), amount("goal") + TINY, np.maximum(amount("days_left"), 1)
        surge, additive, closing = seen.amount("deadline_surge"), seen["additive"], seen["closing_share"]
        promotion = (2 * seen["promotion"] - 1).clip(0, _MOST_PROMOTION)
        lift = np.exp(promotion / (1 - promotion))

        backers = amount("backers")
        usual_pledge = (share * goal).sum(axis=1, keepdims=True) / (backers.sum(axis=1, keepdims=True) + 1)
        pledge = (share + usual_pledge / goal) / (backers + 1)
        pace = (amount("recent_backers") + amount("backers_yesterday")) / _DAYS_COUNTED
        pace *= 1 - c.echo * (1 - 1 / lift) * seen["recent_promoted_share"]

        drawn = (1 - additive) * pace * np.exp(c.finish * surge / left) + additive * seen.amount("mean_backers")
        extra = pledge * drawn * (1 - seen["wear"] if "wear" in seen else 1)

        owed = pledge * seen.amount("borrowed", BORROWED_HALF) if "borrowed" in seen else 0
        unaided = np.maximum(share - owed, 0) + c.lasting * pledge * pace * (left + np.exp(surge))
        aid = c.support * (lift - 1) * (1 - seen["pull_forward"]) * extra * np.sqrt(left)
        chance = logistic(np.log((unaided + aid) / (c.bar * closing + TINY) + TINY) / c.width)

        count = seen["funded_weight"]
        money = (1 - count) * goal
        tipped = (money * closing + count) * chance * (1 - chance) / left**c.urgency
        return fill_slots(extra * (tipped + c.paying * money * chance), seen)
