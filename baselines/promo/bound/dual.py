"""The Lagrangian dual, with a price for each period.

A campaign has four options: promoted or not, while all usable slots are filled or not. Filled slots
lessen its chances, as whoever holds them draws backers away, so it pays a fee to have one left empty.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model

from ..ranges import least_field, utility_ranges
from ..relaxation import Chain, chains_of, clearing_price, fair_price, solve_chain
from .coarse import CoarseCampaigns

_PROMOTED, _FULL = np.array([0, 1, 0, 1]), np.array([1, 1, 0, 0])
_DEVIATIONS = 6.0
_PERIODS = 12  # with a price of their own, besides those that starts and deadlines mark off
_MAX_DATES = 48
_HALVINGS = 6
_WORK = 1_500_000_000
_CHAIN_CELLS = 10_000  # what a campaign costs however few its cells
_EVALUATIONS = 8, 60
_BLOCKS = 48  # in a campaign of average length
_BLOCK_CELLS = 250_000
_ROUNDING = 1e-9

# From the price in each block: the sum of the campaigns' values, and the slots that they pay for in each block.
Demand = Callable[[Floats], tuple[float, Floats]]


class Bound(NamedTuple):
    value: float
    method: str


def upper_bound(model: Model) -> Bound:
    chains, terms = chains_of(model, _DEVIATIONS), model.terms
    value, method = _coarse_bound(model) if chains is None else _fine_bound(model, chains)
    every_backer = model.arrival * model.horizon * (terms["share"] * terms["mean_pledge"]).max(axis=1).sum()
    return Bound(float(min(value, terms["raised"][0].sum(dtype=float) + every_backer) * (1 + _ROUNDING)), method)


def _fine_bound(model: Model, chains: list[Chain]) -> Bound:
    edges = np.arange(model.horizon + 1)
    ranges = utility_ranges(model, edges)
    fields = np.stack([least_field(model, ranges, a, full) for a, full in zip(_PROMOTED, _FULL, strict=True)])
    # The fees for an empty slot add up to no more than its price.
    stakes = (ranges.floors * (model.terms["share"] * model.terms["mean_pledge"])[:, None]).sum(axis=0)
    fees = stakes / np.maximum(stakes.sum(axis=1, keepdims=True), 1e-300)
    shares = _PROMOTED[:, None, None] + (1 - _FULL[:, None, None]) * fees

    def demand(prices: Floats) -> tuple[float, Floats]:
        value, used = 0.0, np.zeros(len(prices))
        for j, (chain, term) in enumerate(zip(chains, model.terms[0], strict=True)):
            life = slice(term["start"], term["end"])
            outcome = solve_chain(chain, term["raised"], fields[..., life, j], shares[:, life, j] * prices[life], True)
            value += outcome.value
            used[life] += (outcome.usage * shares[:, life, j]).sum(axis=0)
        return value, used

    work = sum(chain.aversions.size + _CHAIN_CELLS for chain in chains) * (model.pledges.shape[2] + 8)
    value, _ = _least_dual(model, demand, edges, _supply(model, ranges.epochs, edges), work)
    return Bound(value, "Lagrangian bound, epoch by epoch")


def _coarse_bound(model: Model) -> Bound:
    """The closed-form bounds give the prices their shape, and the few tabulations that fit, their level."""
    durations = model.terms["end"][0] - model.terms["start"][0]
    blocks = min(_BLOCKS * model.horizon / durations.mean(), 8 * _BLOCKS, max(_BLOCK_CELLS / model.terms.size, 1))
    edges = _edges(model, int(blocks))
    ranges = utility_ranges(model, edges)
    campaigns, supply = CoarseCampaigns(model, ranges), _supply(model, ranges.epochs, edges)
    value, prices = _least_dual(model, campaigns.closed_form, edges, supply, 30 * ranges.floors.size)
    level, step = 0.5, 0.5
    for trial in range(campaigns.affordable_trials):
        tried = level * 2**step if trial else level
        found = campaigns.tabulated(tried * prices) + tried * float(prices @ supply)
        if found < value:
            value, level = found, tried
        elif trial:
            step *= -1 if trial == 1 else -0.6
    return Bound(value, "Lagrangian bound, in blocks of epochs")


def _supply(model: Model, epochs: Ints, edges: Ints) -> Ints:
    return np.minimum((epochs > 0).sum(axis=1), model.slots) * np.diff(edges)


def _edges(model: Model, blocks: int) -> Ints:
    even = np.linspace(0, model.horizon, blocks + 1).astype(np.int64)
    dates = np.union1d(model.terms["start"][0], model.terms["end"][0])
    return np.union1d(even, dates if len(dates) <= max(blocks, _MAX_DATES) else even)


def _least_dual(model: Model, demand: Demand, edges: Ints, supply: Ints, work: int) -> tuple[float, Floats]:
    """Any prices give a bound, so this returns the best that it meets: first one price, then one a period."""
    periods, unit = np.searchsorted(_edges(model, _PERIODS), edges[:-1], "right") - 1, fair_price(model) or 1.0
    best, lengths = (math.inf, np.zeros(len(supply))), np.sqrt(np.maximum(np.bincount(periods, supply), 1))

    def dual(scaled: Floats) -> tuple[float, Floats]:
        nonlocal best
        prices = (scaled * unit / lengths)[periods]
        value, used = demand(prices)
        value += float(prices @ supply)
        if value < best[0]:
            best = value, prices
        return value / unit, np.bincount(periods, supply - used) / lengths

    price = clearing_price(lambda price: -float(dual(lengths * price)[1] @ lengths) - 1e-6, 1.0, _HALVINGS)
    evaluations = int(np.clip(_WORK // work, *_EVALUATIONS))
    limits = {"maxfun": evaluations, "maxiter": evaluations, "maxls": 6, "ftol": 1e-6}
    minimize(dual, lengths * price, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(lengths), options=limits)
    return best
