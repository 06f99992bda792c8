"""How buyers answer a price list, for planning outside the env."""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.pricing.dynamics import surplus_without_offer
from crowdfund_env.pricing.model import PricingModel


class Holdings(NamedTuple):
    """Each type's surplus from the offer that she holds, and the seller's margin on it."""

    surplus: Floats
    margin: Floats


def no_holdings(model: PricingModel) -> Holdings:
    types = model.values.shape[1]
    return Holdings(surplus_without_offer(np.full(types, model.tolerance)), np.zeros(types))


def after_offer(model: PricingModel, held: Holdings, t: int, price: Floats | float) -> Holdings:
    """The holdings once ``price`` is posted in period ``t``. A column of prices gives one row for each."""
    surplus = model.values[t] - price
    switches = surplus > held.surplus + model.tolerance
    margin = price - model.unit_costs[t]
    return Holdings(np.where(switches, surplus, held.surplus), np.where(switches, margin, held.margin))


def profit(model: PricingModel, actions: Ints) -> float:
    """The mean margin under a whole list."""
    held = no_holdings(model)
    for t, action in enumerate(actions.tolist()):
        held = after_offer(model, held, t, model.prices[action])
    return float(held.margin.mean())
