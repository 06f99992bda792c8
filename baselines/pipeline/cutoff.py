"""The rule that a manager might use: a cap on the projects held, and a cut-off on their value."""

from itertools import product
from typing import NamedTuple

import numpy as np

from crowdfund_env import Unsupported
from crowdfund_env.core.types import Ints
from crowdfund_env.pipeline.dynamics import IDLE

from .policy_iteration import StationaryPolicy, valued
from .states import States
from .thresholds import MAX_SEARCH, Promotion


class TunedRule(NamedTuple):
    plan: StationaryPolicy
    cap: int
    cutoff: float


def best_rule(states: States) -> TunedRule:
    """Try every cap with every cut-off. Of equal rules, this takes the lowest of each."""
    promotion = Promotion(states)
    levels = np.unique(promotion.worth[1:]).tolist() if states.model.rates[-1] > 0 else [0.0]
    if states.count * (count := states.capacity * len(levels)) > MAX_SEARCH:
        raise Unsupported(
            f"{states.count:,} states x {count:,} caps and cut-offs is past the limit of {MAX_SEARCH:,}; "
            "lower the capacity"
        )
    best = TunedRule(valued(states, _work(promotion, 0, 0.0)), 0, 0.0)
    for cap, level in product(range(1, states.capacity + 1), levels):
        plan = valued(states, _work(promotion, cap, level))
        if plan.rate > best.plan.rate + 1e-7 * abs(best.plan.rate):
            kept = states.model.worth[1:][promotion.worth[1:] >= level]
            best = TunedRule(plan, cap, float(kept.min()))
    return best


def _work(promotion: Promotion, cap: int, level: float) -> Ints:
    """Each stage serves its best project, unless that is under ``level``; the worst under it is stopped."""
    states = promotion.states
    kept = promotion.worth >= level
    serves = np.take_along_axis(states.present & kept, promotion.leaders, axis=1)
    serves[:, 0] = states.total < cap
    doomed = (states.projects > 0) & ~kept
    worst = np.where(doomed, promotion.worth, np.inf).argmin(axis=1)
    return np.column_stack([np.where(serves, promotion.leaders, IDLE), np.where(doomed.any(axis=1), worst, IDLE)])
