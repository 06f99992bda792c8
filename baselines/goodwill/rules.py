"""Rules that give one period's offers, from the problem that is left."""

from collections.abc import Callable

import numpy as np

from crowdfund_env.core.types import Floats

from .plans import SupplyPlan, SupplyProblem, best_utilities, play
from .programs import best_allocation, best_offers

Rule = Callable[[SupplyProblem], Floats]


def follow(problem: SupplyProblem, rule: Rule) -> SupplyPlan:
    """The plan that comes of using ``rule`` in every period."""
    offers = np.empty((problem.periods, *problem.clientele.cost.shape))
    budget = problem.clientele.budget
    for t in range(problem.periods):
        offers[t] = rule(problem.starting(budget, problem.periods - t))
        budget = play(problem.starting(budget, 1), offers[t : t + 1]).budgets[1]
    return play(problem, offers)


def myopic(problem: SupplyProblem) -> Floats:
    return best_offers(problem._replace(periods=1))[0]


def one_step_ahead(problem: SupplyProblem) -> Floats:
    return best_offers(problem._replace(periods=min(problem.periods, 2)))[0]


def at_modified_prices(ratios: Floats, problem: SupplyProblem) -> Floats:
    """Program (8), where ``ratios`` is each modified price over the true one."""
    return best_allocation(problem, ratios, problem.clientele.surplus)


def depleting(problem: SupplyProblem) -> Floats:
    """Sell all but the first customer only what gives no utility; then serve all as well as can be; then cash in."""
    clientele = problem.clientele
    if problem.periods > 2:
        allowed = clientele.surplus == 0
        allowed[0] = True
        return allowed * best_allocation(problem, 1.0 * allowed, allowed * clientele.surplus)
    if problem.periods == 2:
        best = best_utilities(clientele, clientele.budget[None])[0].T
        quality = np.divide(clientele.surplus, best, out=np.zeros_like(clientele.surplus), where=best > 0)
        return best_allocation(problem, quality, np.ones_like(quality))
    return myopic(problem)
