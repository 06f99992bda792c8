"""Relaxation (9), and the optimum where it is known."""

import numpy as np
from scipy import sparse

from crowdfund_env import Solution
from crowdfund_env.goodwill.model import Model, compile_model
from crowdfund_env.goodwill.scenario import GoodwillScenario

from ..linear import solve_linear
from .planning import best_plan, rolling_plan
from .programs import richest_budgets

_METHOD = "relaxation (9): every budget grows as under perfect service"
_PROGRAM_VARIABLES = 2_000  # periods are independent, and small ones are solved together


def solve(scenario: GoodwillScenario) -> Solution:
    model, horizon = compile_model(scenario), scenario.horizon
    bound, details = relaxation(model, horizon), {"gamma": scenario.gamma}
    if horizon <= 2:
        optimum = min(best_plan(model, model.budget, horizon).revenue, bound)
        return Solution(optimum, bound, f"one linear program; the bound is {_METHOD}", details)
    if rolling_plan(model, model.budget, horizon, 1).revenue >= bound * (1 - 1e-9):
        return Solution(bound, bound, f"{_METHOD}; the myopic policy attains it", details)
    return Solution(None, bound, _METHOD, details)


def relaxation(model: Model, horizon: int) -> float:
    """The sum over periods of the most that the richest possible budgets could buy."""
    (customers, products), (j, i) = model.cost.shape, np.nonzero(model.cost)
    cost, richest, total = model.cost[j, i], richest_budgets(model, model.budget, horizon), 0.0
    for budgets in np.array_split(richest, min(1 + horizon * len(j) // _PROGRAM_VARIABLES, horizon)):
        most = np.minimum(cost, budgets[:, j])
        if most.any():
            first = (customers + products) * np.arange(len(budgets))[:, None]
            rows = np.append(first + j, first + customers + i)
            entries = np.append(most / np.where(budgets > 0, budgets, 1)[:, j], most / cost)
            matrix = sparse.coo_array((entries, (rows, np.tile(np.arange(most.size), 2))))
            result = solve_linear(
                "the relaxation", -most.ravel() / most.max(), A_ub=matrix, b_ub=np.ones(matrix.shape[0]), bounds=(0, 1)
            )
            total -= float(result.fun * most.max())
    return total
