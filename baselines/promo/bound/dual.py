"""The search for the prices that give the least bound, with each campaign on its own."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model

from ..epoch_tables import block_edges
from ..relaxation import clearing_price, fair_price
from ..utility_ranges import utility_ranges
from .coarse import CoarseCampaigns
from .single_campaigns import SingleCampaigns, single_campaigns

_PERIODS = 12  # with a price of their own, besides those that starts and deadlines mark off
_MAX_DATES = 48
_BISECTIONS = 6
_WORK = 1_500_000_000
_EVALUATIONS = (8, 60)  # the fewest and the most
_BLOCKS = 48  # in a campaign of average length
_BLOCK_CELLS = 250_000
_CLOSED_FORM_WORK = 30  # for each segment, block and campaign
_ROUNDING = 1e-9

# From the price in each block: the sum of the campaigns' values, and the slots that they pay for in each block.
Demand = Callable[[Floats], tuple[float, Floats]]


class UpperBound(NamedTuple):
    """No policy earns more than ``value``. ``groups`` lists the campaigns that were solved together."""

    value: float
    method: str
    groups: tuple[tuple[int, ...], ...] = ()


class PricedBound(NamedTuple):
    """The bound that some prices give, one a block."""

    value: float
    prices: Floats


def upper_bound(model: Model) -> UpperBound:
    """A bound for any market, in seconds."""
    campaigns = single_campaigns(model)
    if campaigns is None:
        return finished(model, UpperBound(_coarse_bound(model), "Lagrangian bound, in blocks of epochs"))
    return finished(model, UpperBound(single_campaign_bound(campaigns).value, "Lagrangian bound, epoch by epoch"))


def finished(model: Model, bound: UpperBound) -> UpperBound:
    """Allow for rounding, and claim no more than all backers bring."""
    terms = model.terms
    every_backer = model.arrival * model.horizon * (terms["share"] * terms["mean_pledge"]).max(axis=1).sum()
    value = min(bound.value, terms["raised"][0].sum(dtype=float) + every_backer)
    return bound._replace(value=float(value * (1 + _ROUNDING)))


def single_campaign_bound(campaigns: SingleCampaigns) -> PricedBound:
    """The least bound that the search meets, with a price for each epoch."""
    return _least_dual(campaigns.model, campaigns.demand, campaigns.edges, campaigns.supply, campaigns.work)


def _coarse_bound(model: Model) -> float:
    """The closed-form bounds give the prices their shape, and the few tabulations that fit, their level."""
    durations = model.terms["end"][0] - model.terms["start"][0]
    blocks = min(_BLOCKS * model.horizon / durations.mean(), 8 * _BLOCKS, max(_BLOCK_CELLS / model.terms.size, 1))
    edges = _edges(model, int(blocks))
    ranges = utility_ranges(model, edges)
    campaigns = CoarseCampaigns(model, ranges)
    supply = np.minimum((ranges.epochs > 0).sum(axis=1), model.slots) * np.diff(edges)
    value, prices = _least_dual(model, campaigns.closed_form, edges, supply, _CLOSED_FORM_WORK * ranges.floors.size)
    level = 0.5
    doublings = 0.5  # from the best level so far to the next one tried
    for trial in range(campaigns.affordable_trials):
        tried = level * 2**doublings if trial else level
        found = campaigns.tabulated(tried * prices) + tried * float(prices @ supply)
        if found < value:
            value = found
            level = tried
        elif trial:
            doublings *= -1 if trial == 1 else -0.6
    return value


def _edges(model: Model, blocks: int) -> Ints:
    return block_edges(model, blocks, max(blocks, _MAX_DATES))


def _least_dual(model: Model, demand: Demand, edges: Ints, supply: Ints, work: int) -> PricedBound:
    """Any prices give a bound, so this returns the best that it meets: first one price, then one a period."""
    periods = np.searchsorted(_edges(model, _PERIODS), edges[:-1], "right") - 1
    unit = fair_price(model) or 1.0
    scales = np.sqrt(np.maximum(np.bincount(periods, supply), 1))  # make the periods' curvatures alike
    best = PricedBound(math.inf, np.zeros(len(supply)))

    def dual(scaled: Floats) -> tuple[float, Floats]:
        nonlocal best
        prices = (scaled * unit / scales)[periods]
        value, used = demand(prices)
        value += float(prices @ supply)
        if value < best.value:
            best = PricedBound(value, prices)
        return value / unit, np.bincount(periods, supply - used) / scales

    def excess(price: float) -> float:
        return -float(dual(scales * price)[1] @ scales) - 1e-6

    start = scales * clearing_price(excess, 1.0, _BISECTIONS)
    evaluations = int(np.clip(_WORK // work, *_EVALUATIONS))
    limits = {"maxfun": evaluations, "maxiter": evaluations, "maxls": 6, "ftol": 1e-6}
    minimize(dual, start, jac=True, method="L-BFGS-B", bounds=[(0, None)] * len(scales), options=limits)
    return best
