"""A scenario as arrays, and one period of it (section 3). Amounts are shares of a product's supply."""

from typing import NamedTuple

import numpy as np

from ..core.jit import kernel
from ..core.types import Floats, Ints
from .scenario import GoodwillScenario


class Model(NamedTuple):
    """Matrices have one row a customer and one column a product."""

    cost: Floats  # of the whole supply, p s
    surplus: Floats  # utility per unit spent, v / p - 1
    order: Ints  # each customer's products, from the highest surplus
    memory: Floats
    budget: Floats  # in the first period


def compile_model(scenario: GoodwillScenario) -> Model:
    prices, values, memory, budget = (
        np.array([getattr(customer, key) for customer in scenario.customers])
        for key in ("prices", "values", "memory", "budget")
    )
    surplus = np.divide(values - prices, prices, out=np.zeros_like(prices), where=prices > 0)
    order = np.argsort(-surplus, axis=1, kind="stable").astype(np.int64)
    return Model(prices * scenario.supply, surplus, order, memory, budget)


@kernel(inline="always")
def best_utility(cost: Floats, surplus: Floats, order: Ints, budget: float) -> tuple[float, float]:
    """U* of one customer, a fractional knapsack capped by supply, and its slope in her budget."""
    utility = 0.0
    for i in order:
        if budget < cost[i]:
            return utility + budget * surplus[i], surplus[i]
        utility += cost[i] * surplus[i]
        budget -= cost[i]
    return utility, 0.0


@kernel(inline="always")
def serve(
    cost: Floats, surplus: Floats, order: Ints, memory: Floats, offers: Floats, budget: Floats, outcome: Floats,
    sold: Floats,
) -> float:  # fmt: skip
    """Scale ``offers`` down to the budgets and then the supply, sell them, and update ``budget``: (1) to (4).

    Return the revenue. ``outcome`` gets each customer's spending and service quality, and ``sold``
    each product's share sold.
    """
    customers, products = cost.shape
    for i in range(products):
        sold[i] = 0.0
    for j in range(customers):
        bill = 0.0
        for i in range(products):
            bill += cost[j, i] * offers[j, i]
        outcome[0, j] = afforded = budget[j] / bill if bill > budget[j] else 1.0
        for i in range(products):
            sold[i] += afforded * offers[j, i] * (cost[j, i] > 0)
    revenue = 0.0
    for j in range(customers):
        spent = utility = 0.0
        for i in range(products):
            paid = cost[j, i] * offers[j, i] * outcome[0, j] / max(sold[i], 1.0)
            spent += paid
            utility += paid * surplus[j, i]
        best = best_utility(cost[j], surplus[j], order[j], budget[j])[0]
        quality = min(utility / best, 1.0) if best > 0 else 1.0
        outcome[0, j], outcome[1, j] = spent, quality
        budget[j] = min(memory[j] * budget[j] + (1 - memory[j]) * quality, 1.0)
        revenue += spent
    for i in range(products):
        sold[i] = min(sold[i], 1.0)
    return revenue
