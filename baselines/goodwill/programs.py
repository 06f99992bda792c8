"""The linear programs: one period (7), and several periods linked by the budgets (5)."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.goodwill.model import Model, best_utility, serve

from ..linear import SolverFailure, solve_mixed

# Revenue outweighs customers' utility by this much, so that utility only breaks ties.
_REVENUE_WEIGHT = 1e6


class SupplyPlan(NamedTuple):
    """``offers`` by period, the budgets before each period and after the last, and the total revenue."""

    offers: Floats
    budgets: Floats
    revenue: float


def play(model: Model, budget: Floats, offers: Floats) -> SupplyPlan:
    """What the env makes of ``offers``, by period."""
    budgets = np.tile(budget, (len(offers) + 1, 1))
    return SupplyPlan(offers, budgets, _play(model.cost, model.surplus, model.order, model.memory, offers, budgets))


def richest_budgets(model: Model, budget: Floats, periods: int) -> Floats:
    """The budgets, by period, under perfect service."""
    kept = model.memory ** np.arange(periods)[:, None]
    return kept * budget + (1 - kept)


def best_offers(
    model: Model, budget: Floats, periods: int, around: SupplyPlan | None = None, radius: float = 0
) -> Floats:
    """The offers that earn most over ``periods``, and among those the most utility.

    For one or two periods this is exact. Later service quality is not linear in the budget: it is
    expanded ``around`` a plan, whose budgets may move by ``radius``.
    """
    (customers, products), (j, i) = model.cost.shape, np.nonzero(model.cost)
    cost, surplus = model.cost[j, i], model.surplus[j, i]
    period, everyone = np.arange(periods)[:, None], np.arange(customers)
    # Each variable is a share of the most that it could be, which suits the solver's absolute tolerances.
    richest = richest_budgets(model, budget, periods)
    most = np.minimum(cost, richest[:, j])
    offers = np.zeros((periods, customers, products))
    if not most.any():
        return offers
    unit = np.where(richest > 0, richest, 1)
    spend, purse = period * len(j) + np.arange(len(j)), most.size + period * customers + everyone
    low, high = np.zeros_like(richest), richest.copy()
    low[0] = budget

    # Rows: budgets (1), supply (2), then the updates (4).
    owes, uses = period * customers, richest.size + period * products
    terms: list[Any]  # rows, columns and entries, which broadcast together
    terms = [(owes + j, spend, most / unit[:, j]), (owes + everyone, purse, -1.0), (uses + i, spend, most / cost)]
    limits = np.concatenate([np.zeros(richest.size), np.ones(periods * products)])
    floors = np.full(len(limits), -np.inf)
    if periods > 1:
        pivots = budget[None] if around is None else around.budgets[: periods - 1]
        low[1:-1], high[1:-1] = np.maximum(pivots[1:] - radius, 0), np.minimum(pivots[1:] + radius, richest[1:-1])
        best, slope = _best_utilities(model.cost, model.surplus, model.order, pivots)
        weight = np.divide(1 - model.memory, best, out=np.zeros_like(best), where=best > 0)
        drag = np.zeros_like(best)  # a larger budget makes the same utility a poorer service
        if around is not None:
            served = around.budgets[1:periods] - model.memory * pivots
            np.divide(served * slope, best, out=drag, where=best > 0)
        updates, earlier, later = len(limits) + owes[:-1], unit[:-1], unit[1:]
        terms += [
            (updates + everyone, purse[1:], 1.0),
            (updates + everyone, purse[:-1], (drag - model.memory) * earlier / later),
            (updates + j, spend[:-1], -(weight / later)[:, j] * surplus * most[:-1]),
        ]
        constant = (np.where(best > 0, drag * pivots, 1 - model.memory) / later).ravel()
        limits, floors = np.append(limits, constant), np.append(floors, constant)

    rows, columns, entries = (
        np.concatenate([part.ravel() for part in parts])
        for parts in zip(*(np.broadcast_arrays(*term) for term in terms), strict=True)
    )
    matrix = sparse.csc_array(
        (entries, (rows.astype(np.int32), columns.astype(np.int32))), (len(limits), purse.max() + 1)
    )
    gains = most / most.max() * (_REVENUE_WEIGHT + surplus / (surplus.max() or 1))
    bounds = np.append(np.zeros(most.size), low / unit), np.append(np.ones(most.size), high / unit)
    found = _maximise(np.append(gains, np.zeros(richest.size)), bounds, LinearConstraint(matrix, floors, limits))
    offers[:, j, i] = np.clip(found[spend], 0, 1) * most / cost
    return offers


def _maximise(gains: Floats, bounds: tuple[Floats, Floats], constraints: LinearConstraint) -> Floats:
    # Now and then HiGHS stalls on gains this large. Smaller ones resolve ties less finely, so they come second.
    for scale in (1, 1e-2, 1e-4, 1e-6):
        try:
            options = {"presolve": scale < 1}
            return solve_mixed(
                "the allocation program", -scale * gains, bounds=bounds, constraints=constraints, options=options
            ).x
        except SolverFailure as error:
            failure = error
    raise failure


@kernel()
def _play(cost: Floats, surplus: Floats, order: Ints, memory: Floats, offers: Floats, budgets: Floats) -> float:
    outcome, sold, revenue = np.empty((2, len(cost))), np.empty(cost.shape[1]), 0.0
    for t in range(len(offers)):
        for j in range(len(cost)):
            budgets[t + 1, j] = budgets[t, j]
        revenue += serve(cost, surplus, order, memory, offers[t], budgets[t + 1], outcome, sold)
    return revenue


@kernel()
def _best_utilities(cost: Floats, surplus: Floats, order: Ints, budgets: Floats) -> tuple[Floats, Floats]:
    best, slope = np.empty_like(budgets), np.empty_like(budgets)
    for t in range(len(budgets)):
        for j in range(len(cost)):
            best[t, j], slope[t, j] = best_utility(cost[j], surplus[j], order[j], budgets[t, j])
    return best, slope
