"""Upper bounds on the optimum, by pricing the slot. ``docs/solvers.md`` gives the argument.

A campaign has four options: promoted or not, while all usable slots are filled or not. Filled slots
lessen its chances, as whoever holds them draws backers away, so it pays a fee to have one left empty.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from crowdfund_env.promo.model import Floats, Ints, Model

from .ranges import Ranges, capped_exp, least_field, utility_ranges
from .relaxation import Chain, chains_of, clearing_price, fair_price, solve_chain

_PROMOTED, _FULL = np.array([0, 1, 0, 1]), np.array([1, 1, 0, 0])
_DEVIATIONS = 6.0
_PERIODS = 12  # with a price of their own, besides those that starts and deadlines mark off
_MAX_DATES = 48
_HALVINGS = 6
_WORK = 1_500_000_000
_EVALUATIONS = 8, 60
_BLOCK_CELLS = 250_000
_ROUNDING = 1e-9

# From the price in each block: the sum of the campaigns' values, and the slots that they pay for in each block.
Demand = Callable[[Floats], tuple[float, Floats]]


class Bound(NamedTuple):
    value: float
    method: str


def upper_bound(model: Model) -> Bound:
    terms = model.terms[0]
    chains = chains_of(model, _DEVIATIONS)
    if chains is not None:
        edges, method = np.arange(model.horizon + 1), "Lagrangian bound over each campaign's states"
        work = sum(chain.aversions.size for chain in chains) * (model.pledges.shape[2] + 8)
    else:
        edges, method = _edges(model, min(max(_BLOCK_CELLS // model.terms.size, 1), 512)), "fluid Lagrangian bound"
        work = 60 * len(edges) * model.terms.size
    ranges = utility_ranges(model, edges)
    fields = np.stack([least_field(model, ranges, a, full) for a, full in zip(_PROMOTED, _FULL, strict=True)])
    # The fees for an empty slot add up to no more than its price.
    stakes = (ranges.floors * (model.terms["share"] * model.terms["mean_pledge"])[:, None]).sum(axis=0)
    fees = stakes / np.maximum(stakes.sum(axis=1, keepdims=True), 1e-300)
    shares = _PROMOTED[:, None, None] + (1 - _FULL[:, None, None]) * fees
    demand = _by_states(model, chains, fields, shares) if chains else _by_flows(model, ranges, fields, shares)
    supply = np.minimum((ranges.epochs > 0).sum(axis=1), model.slots) * np.diff(edges)
    periods = np.searchsorted(_edges(model, _PERIODS), edges[:-1], "right") - 1
    value = _least_dual(demand, supply, periods, fair_price(model), int(np.clip(_WORK // work, *_EVALUATIONS)))
    every_backer = model.arrival * model.horizon * (model.terms["share"] * model.terms["mean_pledge"]).max(axis=1).sum()
    return Bound(float(min(value, terms["raised"].sum(dtype=float) + every_backer) * (1 + _ROUNDING)), method)


def _edges(model: Model, blocks: int) -> Ints:
    even = np.linspace(0, model.horizon, blocks + 1).astype(np.int64)
    dates = np.union1d(model.terms["start"][0], model.terms["end"][0])
    return np.union1d(even, dates if len(dates) <= max(blocks, _MAX_DATES) else even)


def _least_dual(demand: Demand, supply: Ints, periods: Ints, guess: float, evaluations: int) -> float:
    """Any prices give a bound, so this returns the least that it meets: first one price, then one a period."""
    least, lengths = math.inf, np.sqrt(np.maximum(np.bincount(periods, supply), 1))

    def dual(scaled: Floats) -> tuple[float, Floats]:
        nonlocal least
        prices = (scaled * guess / lengths)[periods]
        value, used = demand(prices)
        least = min(least, value := value + prices @ supply)
        return value / guess, np.bincount(periods, supply - used) / lengths

    if guess == 0:
        return demand(np.zeros(len(supply)))[0]
    price = clearing_price(lambda price: -dual(lengths * price)[1] @ lengths - 1e-6, 1.0, _HALVINGS)
    limits = {"maxfun": evaluations, "maxiter": evaluations, "maxls": 6, "ftol": 1e-6}
    minimize(dual, lengths * price, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(lengths), options=limits)
    return least


def _by_states(model: Model, chains: list[Chain], fields: Floats, shares: Floats) -> Demand:
    def demand(prices: Floats) -> tuple[float, Floats]:
        value, used = 0.0, np.zeros(len(prices))
        for j, (chain, term) in enumerate(zip(chains, model.terms[0], strict=True)):
            life = slice(term["start"], term["end"])
            outcome = solve_chain(chain, term["raised"], fields[..., life, j], shares[:, life, j] * prices[life], True)
            value += outcome.value
            used[life] += (outcome.usage * shares[:, life, j]).sum(axis=0)
        return value, used

    return demand


def _by_flows(model: Model, ranges: Ranges, fields: Floats, shares: Floats) -> Demand:
    """Every campaign is at its most attractive, and is worth the lesser of two bounds.

    One counts all its pledges, funded or not, less rent. The other charges no rent, and is Chernoff's.
    """
    terms, epochs = model.terms, ranges.epochs
    backers = model.arrival * terms["share"][:, None] / (1 + fields * capped_exp(-ranges.peaks))
    flows = (backers * terms["mean_pledge"][:, None]).sum(axis=1)
    long_shots = _chernoff(model, (backers.max(axis=0) * epochs).sum(axis=1))

    def demand(prices: Floats) -> tuple[float, Floats]:
        profits = flows - shares * prices[:, None]
        best = profits.argmax(axis=0)[None]
        values = terms["raised"][0] + (np.take_along_axis(profits, best, axis=0)[0] * epochs).sum(axis=0)
        used = np.take_along_axis(shares, best, axis=0)[0] * epochs * (values < long_shots)
        return float(np.minimum(values, long_shots).sum()), used.sum(axis=1)

    return demand


def _chernoff(model: Model, backers: Floats) -> Floats:
    """For any theta of at least 1 / goal, a total X earns at most goal * exp(theta * (X - goal))."""
    goals, raised = model.terms["goal"][0], model.terms["raised"][0]
    amounts, odds, exponents = model.pledges["amount"], model.pledges["chance"], []
    for multiple in np.geomspace(1, 1e4, 24):
        growth = (odds * np.expm1(np.minimum(amounts * (multiple / goals)[:, None], 600))).sum(axis=2)
        exact = amounts.max(axis=(0, 2)) * multiple <= 600 * goals
        exponents.append(np.where(exact, (backers * growth).sum(axis=0) + multiple * (raised / goals - 1), np.inf))
    return goals * np.exp(np.minimum(np.min(exponents, axis=0), 600))
