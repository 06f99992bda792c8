"""A bound on profit by dynamic programming along the types, and the price list that should attain it.

Each type takes an offer (a date and a price) that she can afford, or none, and must not prefer what a neighbouring type
takes. Buyers' answers to any list meet those conditions, so the best such assignment bounds every list.
"""

from typing import NamedTuple

import numpy as np

from crowdfund_env import Unsupported
from crowdfund_env.core.compilation.jit import kernel, unsigned
from crowdfund_env.core.types import Flags, Floats, Ints
from crowdfund_env.pricing.model import PricingModel

from .buyers import profit

MAX_STATES = 2**26  # types x periods x prices
MAX_WORK = 10**11  # periods^2 x prices x (types + prices)

_SLACK = 2  # tolerances: she switches only for a gain of more than one, and rounding must not cut off her choice
_ATTAINED = 1e-9  # of the highest price


class BestList(NamedTuple):
    """A list as actions, its ``profit``, and a ``bound`` on that of any list. If they meet, it ``is_optimal``."""

    actions: Ints
    profit: float
    bound: float
    is_optimal: bool


class _Totals(NamedTuple):
    """The most margin from the types up to one, if she takes each offer (by period and price), or none."""

    offers: Floats
    nothing: float


def best_list(model: PricingModel) -> BestList:
    """Solve the program, and replay its prices.

    Raises:
        Unsupported: If the scenario is past the limits.
    """
    _check_size(model)
    totals = _forward(model)
    bound = max(totals[-1].nothing, float(totals[-1].offers.max())) / len(totals)
    actions = _backward(model, totals)
    earned = profit(model, actions)
    is_optimal = bool(earned >= bound - _ATTAINED * model.prices[-1])
    return BestList(actions, earned, earned if is_optimal else bound, is_optimal)


def _check_size(model: PricingModel) -> None:
    periods, types = model.values.shape
    prices = len(model.prices)
    if (states := types * periods * prices) > MAX_STATES:
        raise Unsupported(f"types x periods x prices is {states:,}, past the limit of {MAX_STATES:,}")
    if (work := periods**2 * prices * (types + prices)) > MAX_WORK:
        raise Unsupported(f"periods^2 x prices x (types + prices) is {work:,}, past the limit of {MAX_WORK:,}")


def _surplus(model: PricingModel, k: int) -> Floats:
    """What type ``k`` gains from each offer."""
    return model.values[:, k, None] - model.prices


def _refuses(model: PricingModel, k: int) -> Flags:
    return _surplus(model, k) <= -model.tolerance / 2


def _affords(model: PricingModel, k: int) -> Flags:
    return _surplus(model, k) >= -_SLACK * model.tolerance


def _forward(model: PricingModel) -> list[_Totals]:
    margins = model.prices - model.unit_costs[:, None]
    in_levels = np.ascontiguousarray(model.values.T) / model.prices[1]
    slack = _SLACK * model.tolerance / model.prices[1]
    totals = [_Totals(np.where(_affords(model, 0), margins, -np.inf), 0.0)]
    for k in range(1, model.values.shape[1]):
        last = totals[-1]
        reached = np.where(_refuses(model, k - 1), last.nothing, -np.inf)
        _follow_offers(in_levels[k - 1], in_levels[k], slack, last.offers, reached)
        nothing = np.max(last.offers, where=_refuses(model, k), initial=last.nothing)
        totals.append(_Totals(np.where(_affords(model, k), reached + margins, -np.inf), float(nothing)))
    return totals


@kernel(allocates=False)
def _follow_offers(lower: Floats, upper: Floats, slack: float, totals: Floats, reached: Floats) -> None:
    """Raise ``reached``, for each offer to the upper type, to the best total of an offer that the lower could have.

    ``lower`` and ``upper`` are their values by period, in price levels. For two dates, neither envies the other only
    if the prices differ by an amount between what the earlier date is worth to each: a narrow window.
    """
    periods, prices = totals.shape
    for hers in range(periods):
        for other in range(periods):
            least = int(np.ceil(upper[other] - upper[hers] - slack))
            most = int(np.floor(lower[other] - lower[hers] + slack))
            for shift in range(least, most + 1):
                first = max(-shift, 0)
                for step in range(prices - abs(shift)):
                    price = unsigned(first + step)
                    reached[hers, price] = max(reached[hers, price], totals[other, unsigned(first + shift + step)])


def _backward(model: PricingModel, totals: list[_Totals]) -> Ints:
    """Trace the best assignment from the top type down. Dates that no one takes get the highest price."""
    actions = np.full(len(model.values), len(model.prices) - 1, np.int64)
    allowed = np.ones(totals[0].offers.shape, np.bool_)
    may_abstain = True
    for k in range(len(totals) - 1, -1, -1):
        offers = np.where(allowed, totals[k].offers, -np.inf)
        if may_abstain and totals[k].nothing >= offers.max():
            allowed = _refuses(model, k)
            continue
        t, price = np.unravel_index(offers.argmax(), offers.shape)
        actions[t] = min(actions[t], price)
        if k > 0:
            upper = _surplus(model, k)
            lower = _surplus(model, k - 1)
            slack = _SLACK * model.tolerance
            allowed = (upper <= upper[t, price] + slack) & (lower >= lower[t, price] - slack)
            may_abstain = bool(_refuses(model, k - 1)[t, price])
    return actions
