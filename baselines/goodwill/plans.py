"""A plan, and what the env makes of it. Nothing is random, so a plan is all that a policy needs."""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats
from crowdfund_env.goodwill.model import Customers, Sales, best_utility, compile_model, next_budget, serve
from crowdfund_env.goodwill.scenario import GoodwillScenario


class SupplyProblem(NamedTuple):
    """The ``periods`` to plan for, beginning with the budgets of ``clientele``."""

    clientele: Customers
    periods: int
    discount: float

    @classmethod
    def of(cls, scenario: GoodwillScenario) -> "SupplyProblem":
        return cls(compile_model(scenario), scenario.horizon, scenario.discount)

    def starting(self, budget: Floats, periods: int) -> "SupplyProblem":
        return SupplyProblem(self.clientele._replace(budget=np.array(budget, np.float64)), periods, self.discount)

    @property
    def discounts(self) -> Floats:
        """The discount factor of each period."""
        return np.power(self.discount, np.arange(self.periods), dtype=np.float64)

    @property
    def decisions(self) -> int:
        """Wanted pairs x periods."""
        return int(np.count_nonzero(self.clientele.cost)) * self.periods


class SupplyPlan(NamedTuple):
    """By period: the offers, the budgets before it (and after the last), and each customer's service quality."""

    offers: Floats
    budgets: Floats
    qualities: Floats
    revenue: float  # discounted


def play(problem: SupplyProblem, offers: Floats) -> SupplyPlan:
    """What the env makes of ``offers``, by period."""
    budgets, qualities, revenues = _play(problem.clientele, offers)
    return SupplyPlan(offers, budgets, qualities, float(revenues @ problem.discounts))


def richest_budgets(problem: SupplyProblem) -> Floats:
    """The budgets, by period, under perfect service."""
    clientele = problem.clientele
    if not clientele.tabulated:
        kept = clientele.habits["memory"] ** np.arange(problem.periods)[:, None]
        return kept * clientele.budget + (1 - kept) * clientele.habits["ceiling"]
    budgets = np.tile(clientele.budget, (problem.periods, 1))
    for t in range(1, problem.periods):
        budgets[t] = next_budgets(clientele, budgets[t - 1 : t], np.ones_like(budgets[:1]))[0]
    return budgets


@kernel()
def _play(clientele: Customers, offers: Floats) -> tuple[Floats, Floats, Floats]:
    periods, customers, products = offers.shape
    budgets = np.empty((periods + 1, customers))
    qualities = np.empty((periods, customers))
    revenues = np.empty(periods)
    spent = np.empty(customers)
    sold = np.empty(products)
    for j in range(customers):
        budgets[0, j] = clientele.budget[j]
    for t in range(periods):
        revenues[t] = play_period(clientele, offers[t], budgets[t], budgets[t + 1], Sales(spent, qualities[t], sold))
    return budgets, qualities, revenues


@kernel(allocates=False)
def play_period(clientele: Customers, offers: Floats, before: Floats, after: Floats, sales: Sales) -> float:
    """``serve``, compiled once, with the new budgets written to ``after``."""
    for j in range(len(before)):
        after[j] = before[j]
    return serve(clientele, offers, after, sales)


@kernel()
def next_budgets(clientele: Customers, budgets: Floats, qualities: Floats) -> Floats:
    """Phi, for arrays with one column a customer."""
    later = np.empty(budgets.shape)
    for row in range(len(budgets)):
        for j in range(budgets.shape[1]):
            later[row, j] = next_budget(clientele, j, budgets[row, j], qualities[row, j])
    return later


@kernel()
def best_utilities(clientele: Customers, budgets: Floats) -> tuple[Floats, Floats]:
    """U* and its slope, for an array with one column a customer."""
    best = np.empty(budgets.shape)
    slope = np.empty(budgets.shape)
    for row in range(len(budgets)):
        for j in range(budgets.shape[1]):
            best[row, j], slope[row, j] = best_utility(clientele, j, budgets[row, j])
    return best, slope
