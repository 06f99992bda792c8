"""``tuned-rule``: the money that a slot adds today, by how likely it is to be paid or to tip a campaign over."""

from typing import NamedTuple

import numpy as np

from crowdfund_env.campaign.ledger import FADE
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.platform.observation import HALVES

from ...tuned import TINY, Columns, TunedRule, fill_slots, logistic

_DAYS_COUNTED = 1 + 1 / (1 - FADE)  # in yesterday's backers and the recent ones together


class Constants(NamedTuple):
    echo: float
    finish: float
    lasting: float
    bar: float
    width: float
    funded: float
    tipping: float
    urgency: float


class PlatformRule(TunedRule[Constants]):
    constants_type = Constants
    default_track = "platform"

    def choose(self, seen: Columns, c: Constants) -> Ints:
        def amount(name: str) -> Floats:
            return seen.amount(name, HALVES[name])

        share, left = amount("raised"), np.maximum(amount("days_left"), 1)
        surge, additive, closing = seen.amount("deadline_surge"), seen["additive"], seen["closing_share"]
        pledge = share / np.maximum(amount("backers"), 1)
        pace = (amount("recent_backers") + amount("backers_yesterday")) / _DAYS_COUNTED
        pace *= 1 - c.echo * seen["recent_promoted_share"]

        backers = (1 - additive) * pace * np.exp(c.finish * surge / left) + additive * seen.amount("mean_backers")
        extra = pledge * backers * (1 - seen["wear"] if "wear" in seen else 1)

        final = share + c.lasting * pledge * pace * (left + np.exp(surge))
        chance = logistic(np.log(final / (c.bar * closing + TINY) + TINY) / c.width)
        count = seen["funded_weight"]
        money = (1 - count) * amount("goal")
        paid = money * chance * np.exp(c.funded * seen["funded"])
        tipped = c.tipping * (money * closing + count) * chance * (1 - chance) / left**c.urgency
        return fill_slots(extra * (paid + tipped), seen)
