"""Plans over several periods: rolling a short program forward, and improving the result."""

from contextlib import suppress

import numpy as np

from crowdfund_env.core.types import Floats
from crowdfund_env.goodwill.model import Model

from ..linear import SolverFailure
from .programs import SupplyPlan, best_offers, play

_MAX_ROUNDS = 30
_FIRST_RADIUS, _LAST_RADIUS = 0.25, 1e-3


def rolling_plan(model: Model, budget: Floats, periods: int, span: int) -> SupplyPlan:
    """Each period, carry out the first of the best offers for ``span`` periods, which is 1 or 2."""
    offers, now = np.empty((periods, *model.cost.shape)), budget
    for t in range(periods):
        offers[t] = best_offers(model, now, min(span, periods - t))[0]
        now = play(model, now, offers[t : t + 1]).budgets[1]
    return play(model, budget, offers)


def best_plan(model: Model, budget: Floats, periods: int) -> SupplyPlan:
    """Problem (5): the optimum for one or two periods. Beyond that it is not convex, and this is a local one.

    Successive linear programs in a trust region improve the better of the two rolling plans.
    """
    if periods <= 2:
        return play(model, budget, best_offers(model, budget, periods))
    plan = max((rolling_plan(model, budget, periods, span) for span in (1, 2)), key=lambda plan: plan.revenue)
    radius = _FIRST_RADIUS
    for _ in range(_MAX_ROUNDS):
        tried = plan
        with suppress(SolverFailure):  # near a budget of 0 the expansion can be too steep to solve
            tried = play(model, budget, best_offers(model, budget, periods, plan, radius))
        if tried.revenue > plan.revenue * (1 + 1e-6):
            plan = tried
        elif (radius := radius / 4) < _LAST_RADIUS:
            break
    return plan
