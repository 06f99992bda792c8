"""``tuned-rule``: what the shelf adds to an item today, less as it is likely to sell later anyway."""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.types import Flags

from ..tuned import TINY, Columns, TunedRule, fill_room


class Constants(NamedTuple):
    turns: float
    merit: float
    crowding: float
    patience: float
    floor: float


class PerishableRule(TunedRule[Constants]):
    constants_type = Constants
    default_track = "perishable"

    def choose(self, seen: Columns, c: Constants) -> Flags:
        volume = seen["volume"]
        lift = seen["promoted_chance"] - seen["sale_chance"]
        stake = lift * np.maximum(seen["revenue"] - seen["salvage"], 0)
        load = volume.sum(axis=1, keepdims=True) + TINY
        merit = stake / (volume + TINY) * load / (stake.sum(axis=1, keepdims=True) + TINY)
        turns = np.minimum(c.turns * merit**c.merit / load**c.crowding, 1)

        later = np.maximum(np.rint(seen["time_left"] / seen["period"]) - 1, 0)
        unsold = np.maximum(1 - seen["sale_chance"] - turns * lift, 0) ** later**c.patience
        costs = seen["promoted_chance"] * seen["markdown"] + seen.amount("rent") * volume
        gain = stake * (c.floor + (1 - c.floor) * unsold) - costs
        return fill_room(gain / (volume + TINY), volume)
