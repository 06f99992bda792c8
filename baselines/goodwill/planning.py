"""Plans over several periods: problem (5). Past two periods it is not convex, and these are searches."""

from contextlib import suppress
from functools import partial

from ..linear import SolverFailure
from .annealing import anneal
from .plans import SupplyPlan, SupplyProblem, play
from .programs import best_offers
from .rules import at_modified_prices, depleting, follow, myopic, one_step_ahead

UTILITY_WEIGHTS = (0.0, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 100.0)
MAX_SEARCHED = 5_000  # customers x products x periods
MAX_SEARCHED_PERIODS = 200

_MAX_ROUNDS = 30
_FIRST_RADIUS = 0.25
_LAST_RADIUS = 1e-3
_HEATS = (1.0, 0.5, 0.2, 0.02)  # one for each random search


def local_optimum(problem: SupplyProblem) -> SupplyPlan:
    """The optimum for one or two periods. Beyond, the better of the myopic and one-step plans, improved."""
    if problem.periods <= 2:
        return play(problem, best_offers(problem))
    return _improve(problem, _best(follow(problem, myopic), follow(problem, one_step_ahead)))


def best_found(problem: SupplyProblem) -> SupplyPlan:
    """The best of every rule's plan and of several random searches from it, each then improved."""
    plan = local_optimum(problem)
    if problem.periods <= 2:
        return plan
    plan = _best(plan, _improve(problem, _best(follow(problem, depleting), best_weight(problem)[1])))
    searched = (anneal(problem, plan, heat, seed) for seed, heat in enumerate(_HEATS))
    return _best(plan, *(_improve(problem, found) for found in searched))


def searchable(problem: SupplyProblem) -> bool:
    """Whether ``best_found`` ends in seconds."""
    return problem.periods <= MAX_SEARCHED_PERIODS and problem.clientele.cost.size * problem.periods <= MAX_SEARCHED


def best_weight(problem: SupplyProblem) -> tuple[float, SupplyPlan]:
    """The weight w, of ``UTILITY_WEIGHTS``, at which the prices p + w (v - p) earn most, and its plan."""
    surplus = problem.clientele.surplus
    plans = ((w, follow(problem, partial(at_modified_prices, 1 + w * surplus))) for w in UTILITY_WEIGHTS)
    return max(plans, key=lambda pair: pair[1].revenue)


def _best(*plans: SupplyPlan) -> SupplyPlan:
    return max(plans, key=lambda plan: plan.revenue)


def _improve(problem: SupplyProblem, plan: SupplyPlan) -> SupplyPlan:
    """Successive linear programs, in a trust region."""
    radius = _FIRST_RADIUS
    for _ in range(_MAX_ROUNDS):
        tried = plan
        with suppress(SolverFailure):  # near a budget of 0 the expansion can be too steep to solve
            tried = play(problem, best_offers(problem, plan, radius))
        if tried.revenue > plan.revenue * (1 + 1e-6):
            plan = tried
        elif (radius := radius / 4) < _LAST_RADIUS:
            break
    return plan
