"""Relaxation (9); the optimum where it is known; and elsewhere the best plan found."""

import numpy as np

from crowdfund_env import Solution
from crowdfund_env.core.types import Floats
from crowdfund_env.goodwill.scenario import GoodwillScenario

from ..linear import Block, solve_linear, sparse_matrix
from .planning import best_found, local_optimum, searchable
from .plans import SupplyProblem, richest_budgets
from .rules import follow, myopic

_METHOD = "relaxation (9): every budget grows as under perfect service"
_PROGRAM_VARIABLES = 2_000  # periods are independent, and small ones are solved together
_ATTAINED = 1 - 1e-9


def solve(scenario: GoodwillScenario) -> Solution:
    problem = SupplyProblem.of(scenario)
    bound = relaxation(problem)
    details = {"gamma": scenario.gamma}
    if problem.periods <= 2:
        optimum = min(local_optimum(problem).revenue, bound)
        kind = "mixed integer" if problem.clientele.tabulated else "linear"
        return Solution(optimum, bound, f"one {kind} program; the bound is {_METHOD}", details)
    found = follow(problem, myopic).revenue
    if found >= bound * _ATTAINED:
        return Solution(bound, bound, f"{_METHOD}; the myopic policy attains it", details)
    if searchable(problem):
        found = best_found(problem).revenue
    if found >= bound * _ATTAINED:
        return Solution(bound, bound, f"{_METHOD}; the best plan found attains it", details)
    finder = "planner" if searchable(problem) else "myopic"
    return Solution(None, bound, _METHOD, {**details, "best_found": found, "found_by": finder})


def relaxation(problem: SupplyProblem) -> float:
    """The sum over periods of the most that the richest possible budgets could buy."""
    programs = min(1 + problem.decisions // _PROGRAM_VARIABLES, problem.periods)
    parts = np.array_split(richest_budgets(problem), programs)
    revenues = np.concatenate([_most_revenue(problem.clientele.cost, budgets) for budgets in parts])
    return float(revenues @ problem.discounts)


def _most_revenue(costs: Floats, budgets: Floats) -> Floats:
    """Program (7), for each row of ``budgets``."""
    customers, products = costs.shape
    j, i = np.nonzero(costs)
    most = np.minimum(costs[j, i], budgets[:, j])
    if not most.any():
        return np.zeros(len(budgets))
    first = (customers + products) * np.arange(len(budgets))[:, None]
    spend = np.arange(most.size).reshape(most.shape)
    blocks = [
        Block(first + j, spend, most / np.where(budgets > 0, budgets, 1)[:, j]),
        Block(first + customers + i, spend, most / costs[j, i]),
    ]
    limits = np.ones((customers + products) * len(budgets))
    rows = sparse_matrix(blocks, (len(limits), most.size))
    result = solve_linear("the relaxation", -most.ravel() / most.max(), A_ub=rows, b_ub=limits, bounds=(0, 1))
    return (result.x[spend] * most).sum(axis=1)
