"""A scenario as arrays, and one period of it (section 3). Amounts are shares of a product's supply."""

from typing import NamedTuple

import numpy as np

from ..core.compilation.jit import kernel
from ..core.types import Floats, Ints, Records
from .scenario import Customer, GoodwillScenario

HABIT = np.dtype([("memory", "f8"), ("floor", "f8"), ("ceiling", "f8")])


class Customers(NamedTuple):
    """The customers. Matrices have one row a customer and one column a product."""

    cost: Floats  # of the whole supply, p s
    surplus: Floats  # utility per unit spent, v / p - 1
    order: Ints  # each customer's products, from the highest surplus
    habits: Records
    updates: Floats  # each customer's table of phi, which is empty where all of them smooth
    budget: Floats  # in the first period

    @property
    def tabulated(self) -> bool:
        return self.updates.size > 0


class Sales(NamedTuple):
    """What a period brought."""

    spent: Floats  # by customer
    quality: Floats  # by customer
    sold: Floats  # by product, as a share of its supply


def compile_model(scenario: GoodwillScenario) -> Customers:
    customers = scenario.customers
    prices = np.array([customer.prices for customer in customers])
    values = np.array([customer.values for customer in customers])
    surplus = np.divide(values - prices, prices, out=np.zeros_like(prices), where=prices > 0)
    levels = np.linspace(0, 1, scenario.update_size)
    return Customers(
        cost=prices * scenario.supply,
        surplus=surplus,
        order=np.argsort(-surplus, axis=1, kind="stable").astype(np.int64),
        habits=np.array([(_memory(each), each.floor, each.ceiling) for each in customers], HABIT),
        updates=np.array([each.update or _smoothing(_memory(each), levels) for each in customers]),
        budget=np.array([customer.budget for customer in customers]),
    )


def _memory(customer: Customer) -> float:
    """The share of a full budget that outlasts a period with no service."""
    return customer.update[-1][0] if customer.update else customer.memory or 0.0


def _smoothing(memory: float, levels: Floats) -> Floats:
    return memory * levels[:, None] + (1 - memory) * levels


@kernel(inline="always")
def _interpolate(table: Floats, level: float, quality: float) -> float:
    """Linear on the two triangles of each cell, so that a table can bend where quality equals the budget."""
    cells = len(table) - 1
    row = min(int(level * cells), cells - 1)
    column = min(int(quality * cells), cells - 1)
    down = level * cells - row
    across = quality * cells - column
    corner = table[row + 1, column] if down > across else table[row, column + 1]
    towards_corner = max(down, across) * (corner - table[row, column])
    return table[row, column] + towards_corner + min(down, across) * (table[row + 1, column + 1] - corner)


@kernel(inline="always")
def next_budget(clientele: Customers, j: int, budget: float, quality: float) -> float:
    """Phi of customer ``j``, which sees her budget as a place between her floor and her ceiling."""
    habit = clientele.habits[j]
    span = habit.ceiling - habit.floor
    if clientele.updates.shape[1]:
        level = min(max((budget - habit.floor) / span, 0.0), 1.0)
        budget = habit.floor + span * _interpolate(clientele.updates[j], level, quality)
    else:
        budget = habit.memory * budget + (1 - habit.memory) * (habit.floor + span * quality)
    return max(min(budget, habit.ceiling), habit.floor)


@kernel(inline="always")
def best_utility(clientele: Customers, j: int, budget: float) -> tuple[float, float]:
    """U* of customer ``j``, a fractional knapsack capped by supply, and its slope in her budget."""
    utility = 0.0
    for i in clientele.order[j]:
        cost = clientele.cost[j, i]
        surplus = clientele.surplus[j, i]
        if budget < cost:
            return utility + budget * surplus, surplus
        utility += cost * surplus
        budget -= cost
    return utility, 0.0


@kernel(inline="always")
def fit_budgets(cost: Floats, offers: Floats, budget: Floats, afforded: Floats, offered: Floats) -> None:
    """Fill in the share of her offers that each customer affords, and how much of each product is then offered."""
    customers, products = cost.shape
    for i in range(products):
        offered[i] = 0.0
    for j in range(customers):
        bill = 0.0
        for i in range(products):
            bill += cost[j, i] * offers[j, i]
        afforded[j] = share = budget[j] / bill if bill > budget[j] else 1.0
        for i in range(products):
            offered[i] += share * offers[j, i] * (cost[j, i] > 0)


@kernel(inline="always")
def serve(clientele: Customers, offers: Floats, budget: Floats, sales: Sales) -> float:
    """Scale ``offers`` down to the budgets and then the supply, sell them, and update ``budget``: (1) to (4).

    Fill ``sales``, and return the revenue.
    """
    customers, products = clientele.cost.shape
    afforded = sales.spent  # scratch, until each is overwritten
    offered = sales.sold
    fit_budgets(clientele.cost, offers, budget, afforded, offered)
    revenue = 0.0
    for j in range(customers):
        spent = utility = 0.0
        for i in range(products):
            paid = clientele.cost[j, i] * offers[j, i] * afforded[j] / max(offered[i], 1.0)
            spent += paid
            utility += paid * clientele.surplus[j, i]
        best = best_utility(clientele, j, budget[j])[0]
        sales.spent[j] = spent
        sales.quality[j] = quality = min(utility / best, 1.0) if best > 0 else 1.0
        budget[j] = next_budget(clientele, j, budget[j], quality)
        revenue += spent
    for i in range(products):
        sales.sold[i] = min(offered[i], 1.0)
    return revenue
