"""A random search over whole plans, by simulated annealing.

The best plan often starves a customer now so that little will delight her later. No small change to a
sensible plan leads there, so the linear programs alone never find it.
"""

import math
from typing import NamedTuple

import numpy as np

from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.rng import uniform
from crowdfund_env.core.types import Floats
from crowdfund_env.goodwill.model import Customers, Sales

from .plans import SupplyPlan, SupplyProblem, play, play_period

_MOVES_PER_OFFER = 1_500
_MOST_WORK = 200_000_000  # moves x offers in a plan, which bounds the time
_LAST_HEAT = 0.002
_DRAWS = 6  # a move's own
_PERIOD, _CUSTOMER, _PRODUCT, _KIND, _AMOUNT, _ACCEPT = range(_DRAWS)


class _Schedule(NamedTuple):
    moves: int
    heat: float  # at first, in money
    cooling: float  # by the move
    key: np.uint64


class _Course(NamedTuple):
    """By period: the budgets, and the discounted revenue before it. The last entries follow the last period."""

    budgets: Floats
    earned: Floats


def anneal(problem: SupplyProblem, start: SupplyPlan, heat: float, seed: int) -> SupplyPlan:
    """The plan at which a search from ``start`` cools. It may be worse than ``start``.

    At first, a move that loses ``heat`` times a customer's mean spending in a period is taken with a chance of 1 / e.
    """
    moves = min(_MOVES_PER_OFFER * start.offers.size, _MOST_WORK // start.offers.size)
    spending = start.revenue / (problem.discounts.sum() * start.offers.shape[1])
    schedule = _Schedule(moves, heat * spending, (_LAST_HEAT / heat) ** (1 / moves), np.uint64(seed))
    offers = start.offers.copy()
    kept, tried = (_Course(start.budgets.copy(), np.zeros(len(start.budgets))) for _ in range(2))
    _search(problem.clientele, problem.discounts, schedule, offers, kept, tried)
    return play(problem, offers)


@kernel()
def _search(
    clientele: Customers, discounts: Floats, schedule: _Schedule, offers: Floats, kept: _Course, tried: _Course
) -> None:
    periods, customers, products = offers.shape
    sales = Sales(np.empty(customers), np.empty(customers), np.empty(products))
    saved = np.empty((customers, products))
    heat = schedule.heat
    for t in range(periods):
        _step(clientele, offers[t], discounts[t], t, kept, kept, sales)
    for move in range(schedule.moves):
        counter = _DRAWS * move
        first = int(periods * uniform(schedule.key, counter + _PERIOD))
        _copy(offers[first], saved)
        _change(offers[first], schedule.key, counter)
        for t in range(first, periods):
            _step(clientele, offers[t], discounts[t], t, kept if t == first else tried, tried, sales)
        if tried.earned[-1] >= kept.earned[-1] + heat * math.log(1 - uniform(schedule.key, counter + _ACCEPT)):
            _copy(tried.budgets[first + 1 :], kept.budgets[first + 1 :])
            for t in range(first + 1, periods + 1):
                kept.earned[t] = tried.earned[t]
        else:
            _copy(saved, offers[first])
        heat *= schedule.cooling


@kernel(allocates=False)
def _step(
    clientele: Customers, offers: Floats, discount: float, t: int, source: _Course, target: _Course, sales: Sales
) -> None:
    revenue = play_period(clientele, offers, source.budgets[t], target.budgets[t + 1], sales)
    target.earned[t + 1] = source.earned[t] + discount * revenue


@kernel(allocates=False)
def _copy(source: Floats, target: Floats) -> None:
    for j in range(source.shape[0]):
        for i in range(source.shape[1]):
            target[j, i] = source[j, i]


@kernel(allocates=False)
def _change(offers: Floats, key: np.uint64, counter: int) -> None:
    """Make one random change to a period's offers."""
    customers, products = offers.shape
    j = int(customers * uniform(key, counter + _CUSTOMER))
    i = int(products * uniform(key, counter + _PRODUCT))
    kind = int(6 * uniform(key, counter + _KIND))
    amount = uniform(key, counter + _AMOUNT)
    if kind == 0:  # withdraw an offer
        offers[j, i] = 0.0
    elif kind == 1:  # draw it afresh, often small
        offers[j, i] = amount**2
    elif kind == 2:  # give her the product, and no one else
        for other in range(customers):
            offers[other, i] = other == j
    elif kind == 3:  # give her the product, and nothing else
        for other in range(products):
            offers[j, other] = amount * (other == i)
    else:  # nudge it
        offers[j, i] = min(offers[j, i] * math.exp(amount - 0.5), 1.0)
