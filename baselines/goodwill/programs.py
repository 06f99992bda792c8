"""The programs for the best offers: one period (7) and (8), and several periods linked by the budgets (5)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint

from crowdfund_env.core.types import Floats, Ints

from ..linear import Block, SolverFailure, solve_mixed, sparse_matrix
from .plans import SupplyPlan, SupplyProblem, best_utilities, richest_budgets
from .updates import update_line, update_plane

# The aim outweighs the tie-break by this much.
_AIM_WEIGHT = 1e6
# Now and then HiGHS stalls on gains that large. Smaller ones resolve ties less finely, so they come second.
_SCALES = (1, 1e-2, 1e-4, 1e-6)


def best_offers(problem: SupplyProblem, around: SupplyPlan | None = None, radius: float = 0) -> Floats:
    """The offers, by period, that earn most, and among those the most utility.

    For one or two periods this is exact. Later service quality is not linear in the budget: it is
    expanded ``around`` a plan, whose budgets may move by ``radius``.
    """
    program = _Program(problem)
    if problem.periods > 1:
        if around is None and problem.clientele.tabulated:
            program.link_by_line()
        else:
            program.link_by_plane(around, radius)
    return program.solve(problem.discounts[:, None, None], _scaled(problem.clientele.surplus))


def best_allocation(problem: SupplyProblem, aim: Floats, tie_break: Floats) -> Floats:
    """One period's offers for the most ``aim``, then the most ``tie_break``. Both are by pair, per unit spent."""
    return _Program(problem._replace(periods=1)).solve(aim, _scaled(tie_break))[0]


def _scaled(values: Floats) -> Floats:
    return values / (values.max() or 1)


class _Program:
    """Each period's budgets (1) and supply (2), to which rows that link the periods can be added.

    The variables are what each wanted pair spends, then the budgets. Each is a share of the most that it
    could be, which suits the solver's absolute tolerances.
    """

    def __init__(self, problem: SupplyProblem) -> None:
        self.problem = problem
        self.blocks: list[Block] = []
        self.row_lows = self.row_highs = self.lows = self.highs = np.empty(0)
        self.whole = np.empty(0, np.bool_)

        clientele = problem.clientele
        self.buyers, self.products = np.nonzero(clientele.cost)
        self.cost = clientele.cost[self.buyers, self.products]
        self.richest = richest_budgets(problem)
        self.most = np.minimum(self.cost, self.richest[:, self.buyers])
        self.unit = np.where(self.richest > 0, self.richest, 1)
        self.spend = self.add_variables(np.ones_like(self.most))
        self.purse = self.add_variables(self.richest / self.unit)
        self.lows[self.purse[0]] = clientele.budget / self.unit[0]

        owes = self.add_rows(-np.inf, np.zeros_like(self.richest))
        uses = self.add_rows(-np.inf, np.ones((problem.periods, clientele.cost.shape[1])))
        self.blocks += [
            Block(owes[:, self.buyers], self.spend, self.most / self.unit[:, self.buyers]),
            Block(owes, self.purse, -1.0),
            Block(uses[:, self.products], self.spend, self.most / self.cost),
        ]

    def add_variables(self, highs: Floats, whole: bool = False) -> Ints:
        """New variables from 0 to ``highs``; returns their numbers, in its shape."""
        numbers = len(self.highs) + np.arange(highs.size).reshape(highs.shape)
        self.lows = np.append(self.lows, np.zeros(highs.size))
        self.highs = np.append(self.highs, highs)
        self.whole = np.append(self.whole, np.full(highs.size, whole))
        return numbers

    def add_rows(self, lows: ArrayLike, highs: Floats) -> Ints:
        """New rows that must lie from ``lows`` to ``highs``; returns their numbers, in the shape of ``highs``."""
        numbers = len(self.row_highs) + np.arange(highs.size).reshape(highs.shape)
        self.row_lows = np.append(self.row_lows, np.broadcast_to(lows, highs.shape))
        self.row_highs = np.append(self.row_highs, highs)
        return numbers

    def link_by_plane(self, around: SupplyPlan | None, radius: float) -> None:
        """The updates (4), to first order."""
        clientele = self.problem.clientele
        pivots = clientele.budget[None] if around is None else around.budgets[: self.problem.periods - 1]
        served = np.zeros_like(pivots) if around is None else around.qualities[: len(pivots)]
        moving = self.purse[1:-1]
        self.lows[moving] = np.maximum(pivots[1:] - radius, 0) / self.unit[1:-1]
        self.highs[moving] = np.minimum(pivots[1:] + radius, self.richest[1:-1]) / self.unit[1:-1]

        plane = update_plane(clientele, pivots, served)
        best, slope = best_utilities(clientele, pivots)
        by_utility = np.divide(plane.by_quality, best, out=np.zeros_like(best), where=best > 0)
        drag = by_utility * served * slope  # a larger budget makes the same utility a poorer service
        earlier = self.unit[:-1]
        later = self.unit[1:]
        constant = (plane.constant + np.where(best > 0, drag * pivots, plane.by_quality)) / later
        updates = self.add_rows(constant, constant)
        self.blocks += [
            Block(updates, self.purse[1:], 1.0),
            Block(updates, self.purse[:-1], (drag - plane.by_budget) * earlier / later),
            self._utility(updates, -by_utility / later),
        ]

    def link_by_line(self) -> None:
        """The first period's update by a table, exactly: quality fills the segments of a broken line in order.

        More budget never harms the last period, so it is enough that neither passes what it follows from.
        """
        clientele = self.problem.clientele
        line = update_line(clientele)
        best = best_utilities(clientele, clientele.budget[None])[0]
        filled = self.add_variables(np.ones_like(line.widths))
        passed = self.add_variables(np.ones_like(line.widths[1:]), whole=True)
        quality = self.add_rows(-np.inf, np.where(best > 0, 0.0, 1.0))
        budget = self.add_rows(-np.inf, line.start / self.unit[1])
        after_the_last = self.add_rows(-np.inf, np.zeros(passed.shape))
        before_the_next = self.add_rows(-np.inf, np.zeros(passed.shape))
        self.blocks += [
            Block(quality, filled, line.widths),
            self._utility(quality, np.divide(-1, best, out=np.zeros_like(best), where=best > 0)),
            Block(budget, self.purse[1], 1.0),
            Block(budget, filled, -line.rises / self.unit[1]),
            Block(after_the_last, passed, 1.0),
            Block(after_the_last, filled[:-1], -1.0),
            Block(before_the_next, filled[1:], 1.0),
            Block(before_the_next, passed, -1.0),
        ]

    def _utility(self, rows: Ints, weights: Floats) -> Block:
        """Each customer's utility in every period but the last, times ``weights``."""
        surplus = self.problem.clientele.surplus[self.buyers, self.products]
        return Block(rows[:, self.buyers], self.spend[:-1], weights[:, self.buyers] * surplus * self.most[:-1])

    def solve(self, aim: Floats, tie_break: Floats) -> Floats:
        """The best offers, by period. A unit spent is worth ``aim``, and a little for each of ``tie_break``."""
        offers = np.zeros((self.problem.periods, *self.problem.clientele.cost.shape))
        if not self.most.any():
            return offers
        pairs = slice(None), self.buyers, self.products
        aims = np.broadcast_to(aim, offers.shape)[pairs]
        shares = self.most / self.most.max()
        gains = np.zeros(len(self.highs))
        gains[self.spend] = shares * (_AIM_WEIGHT * aims / ((shares * aims).max() or 1) + tie_break[pairs[1:]])
        offers[pairs] = np.clip(self._maximise(gains)[self.spend], 0, 1) * self.most / self.cost
        return offers

    def _maximise(self, gains: Floats) -> Floats:
        matrix = sparse_matrix(self.blocks, (len(self.row_highs), len(gains))).tocsc()
        for scale in _SCALES:
            try:
                return solve_mixed(
                    "the allocation program",
                    -scale * gains,
                    integrality=self.whole,
                    bounds=(self.lows, self.highs),
                    constraints=LinearConstraint(matrix, self.row_lows, self.row_highs),
                    options={"presolve": scale < 1, "mip_rel_gap": 1e-9},
                ).x
            except SolverFailure as error:
                failure = error
        raise failure
