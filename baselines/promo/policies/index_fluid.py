"""``ip``'s index in a market too large to tabulate: follow the mean path, which is close where pledges are many."""

import math
from typing import NamedTuple

import numpy as np

from crowdfund_env.core.compilation.intrinsics import expect_short_loops, inner, lesser
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Ints, Records
from crowdfund_env.promo.model import Model
from crowdfund_env.promo.utility import is_live, utility

from ..ceilings import logistic

_MAX_CELLS = 25_000_000
_SIDES = (64, 512)  # of a campaign's grid, unless memory allows less
_EPOCHS_A_STEP = 3


class FluidTables(NamedTuple):
    """The value of never promoting, on an even grid of epochs and of ``log1p(amount / goal)``."""

    spacing: Floats  # (J): of that logarithm
    values: Floats  # (J, epochs, amounts)


def fluid_tables(model: Model) -> FluidTables:
    """As fine as the horizon needs and memory allows."""
    terms = model.terms
    count = terms.shape[1]
    side = min(math.isqrt(_MAX_CELLS // count), int(np.clip(model.horizon // _EPOCHS_A_STEP, *_SIDES)))
    flow = model.arrival * (terms["share"] * terms["mean_pledge"]).sum(axis=0)
    goals = terms["goal"][0]
    most = terms["raised"][0] + 2 * flow * (terms["end"] - terms["start"])[0] + goals
    tables = FluidTables(np.log1p(most / goals) / (side - 1), np.zeros((count, side, side)))
    for j in range(count):
        amounts = goals[j] * np.expm1(tables.spacing[j] * np.arange(side))
        _follow_mean_paths(terms, model.surge, j, amounts, tables)
    return tables


@inner
def _between(values: Floats, position: float) -> float:
    position = lesser(position, len(values) - 1.0)
    below = lesser(int(position), len(values) - 2)
    return values[below] + (position - below) * (values[below + 1] - values[below])


@kernel(allocates=False)
def _follow_mean_paths(terms: Records, surge: Floats, j: int, amounts: Floats, tables: FluidTables) -> None:
    expect_short_loops()
    campaign = terms[0, j]
    values = tables.values[j]
    block = (campaign.end - campaign.start) / (len(values) - 1)
    for i in range(len(values) - 2, -1, -1):
        t = int(campaign.start + (i + 0.5) * block)
        for x in range(len(amounts)):
            gain = 0.0
            for k in range(len(terms)):
                term = terms[k, j]
                gain += term.share * term.mean_pledge * logistic(utility(term, surge, t, amounts[x]))
            gain *= campaign.arrival * block
            position = math.log1p((amounts[x] + gain) * campaign.per_goal) / tables.spacing[j]
            values[i, x] = gain + _between(values[i + 1], position)


@kernel(allocates=False)
def fluid_indices(tables: FluidTables, model: Model, raised: Ints, t: Ints, alike: Ints, indices: Floats) -> None:
    """Fill in the live campaigns' ``indices``. ``alike`` is from ``first_same_state``."""
    expect_short_loops()
    spacing, values = tables
    side = values.shape[1]
    for state in range(len(raised)):
        for j in range(raised.shape[1]):
            campaign = model.terms[0, j]
            if alike[state, j] < state or not is_live(campaign, t[state]):
                indices[state, j] = indices[alike[state, j], j]
                continue
            amount = raised[state, j]
            moment = (t[state] + 1 - campaign.start) / (campaign.end - campaign.start) * (side - 1)
            i = lesser(int(moment), side - 2)
            here = math.log1p(amount * campaign.per_goal) / spacing[j]
            for k in range(len(model.terms)):
                term = model.terms[k, j]
                there = math.log1p((amount + term.mean_pledge) * campaign.per_goal) / spacing[j]
                sooner = _between(values[j, i], there) - _between(values[j, i], here)
                later = _between(values[j, i + 1], there) - _between(values[j, i + 1], here)
                gain = term.mean_pledge + sooner + (moment - i) * (later - sooner)
                z = utility(term, model.surge, t[state], amount)
                indices[state, j] += term.arrival * term.share * (logistic(z + term.promotion) - logistic(z)) * gain
