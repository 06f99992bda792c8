"""``tuned-rule``: back the campaigns that are in reach and need it, unless their rivals would lose more."""

from typing import NamedTuple

import numpy as np

from crowdfund_env import Scenario
from crowdfund_env.core.types import Ints

from ...tuned import TINY, Columns, TunedRule, fill_slots, logistic

TRACK_INTERVAL = 10  # epochs; the benchmark's markets last for hundreds or thousands


class Constants(NamedTuple):
    mix: float
    momentum: float
    hope: float
    trust: float
    width: float
    rescue: float
    urgency: float
    rivalry: float


class PromoRule(TunedRule[Constants]):
    constants_type = Constants
    default_track = "markets"

    def __init__(self, scenario: Scenario, track: str | None = None) -> None:
        super().__init__(scenario, track)
        if track is not None:
            self.env_options = {**self.env_options, "decision_interval": TRACK_INTERVAL}

    def choose(self, seen: Columns, c: Constants) -> Ints:
        chance, promoted_chance = seen["chance"], seen["promoted_chance"]
        herding = seen.amount("herding").clip(-5, 5)  # past that, the forecasts would overflow
        short = 1 - seen["progress"]

        # Two forecasts of the goals that constant promotion would still bring.
        at_this_rate = seen.amount("promoted_money") * (1 - seen["age"])
        at_usual_rate = short / (seen.amount("need") + TINY) * np.exp(herding * seen["progress"])
        growth = np.exp(c.momentum * herding * short + seen.amount("surge_ahead").clip(-5, 5))
        promoted = at_this_rate**c.mix * at_usual_rate ** (1 - c.mix) * growth
        unaided = promoted * chance / (promoted_chance + TINY)

        noise = seen["grain"] * np.sqrt(short) + TINY
        in_reach = logistic((c.hope * promoted - short) / (c.width * noise))
        at_risk = logistic((short - c.trust * unaided) / (c.width * noise))
        effort = (np.maximum(short - unaided, 0) + noise) * (seen["time_left"] + TINY)
        drawn_in = np.maximum(herding, 0) * np.minimum(at_this_rate, 1) * seen["headroom"]
        if_short = in_reach * (1 + drawn_in + c.rescue * at_risk / effort**c.urgency)
        worth = seen["pledge"] * np.where(seen["funded"] > 0, 1 + drawn_in, if_short)

        rivals = (chance * worth).sum(axis=1, keepdims=True)
        return fill_slots((promoted_chance - chance) / (1 - chance + TINY) * (worth - c.rivalry * rivals), seen)
