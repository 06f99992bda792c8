"""The transition function and the observation, for a batch of price lists.

The loops over types have no branch and index by unsigned numbers, so that they compile to vector instructions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.compilation.jit import fixed_types, inlined, kernel, unsigned
from ..core.compilation.numerics import quick_sum, squash
from ..core.types import Flags, Floats, Ints, Observations

NO_OFFER = -1
FEATURES = 4  # for each type
SHARED_FEATURES = 3


class PricingRules(NamedTuple):
    """Scenarios as arrays: one row in all when every episode plays the same, and otherwise one an episode."""

    thetas: Floats
    kept: Floats  # the share of each type's value that outlasts a period
    decay_features: Observations
    high: Floats
    production_cost: Floats
    holding_cost: Floats  # for one period
    tolerance: Floats
    levels: int


class PricingState(NamedTuple):
    """One row an episode. Each type holds the best offer so far, with its ``surplus`` to her and its ``margin``."""

    t: Ints
    prices: Floats
    values: Floats  # now
    held: NDArray[np.int16]  # the offer's period
    surplus: Floats
    margin: Floats


def surplus_without_offer(tolerance: Floats) -> Floats:
    """A surplus so far under 0 that an offer of zero surplus is a strict gain."""
    return -2 * tolerance


@inlined
def _unit_cost(rules: PricingRules, rule: int, t: int) -> float:
    return rules.production_cost[rule] + rules.holding_cost[rule] * t


@fixed_types
@kernel(allocates=False)
def advance(
    rules: PricingRules, state: PricingState, actions: Ints, resting: Flags, rewards: Floats, ended: Flags
) -> None:
    """Post one price in each row. ``rewards`` and ``ended`` come in zeroed."""
    types = state.values.shape[1]
    for row in range(len(actions)):
        if resting[row]:
            continue
        rule = row if len(rules.high) > 1 else 0
        t = state.t[row]
        price = actions[row] * rules.high[rule] / rules.levels
        before = quick_sum(state.margin[row])
        _offer(state, row, price, price - _unit_cost(rules, rule, t), rules.tolerance[rule])
        rewards[row] = (quick_sum(state.margin[row]) - before) / types
        for k in range(types):
            state.values[row, unsigned(k)] *= rules.kept[rule, unsigned(k)]
        state.prices[row, t] = price
        state.t[row] = t + 1
        ended[row] = t + 1 == state.prices.shape[1]


@inlined
def _offer(state: PricingState, row: int, price: float, margin: float, tolerance: float) -> None:
    """Let each type swap the offer that she holds for this one, if she gains by it."""
    t = np.int16(state.t[row])
    for signed in range(state.values.shape[1]):
        k = unsigned(signed)
        surplus = state.values[row, k] - price
        if surplus > state.surplus[row, k] + tolerance:
            state.surplus[row, k] = surplus
            state.margin[row, k] = margin
            state.held[row, k] = t


def decay_features(rates: Floats) -> Floats:
    """The observation of each type's decay in a period, which never changes."""
    return rates / (1 + rates)


@fixed_types
@kernel(allocates=False)
def observe(rules: PricingRules, state: PricingState, out: Observations) -> None:
    """Write each row's values, decays, surpluses and margins, a block each, and then its clock and costs."""
    types = unsigned(state.values.shape[1])
    periods = state.prices.shape[1]
    for row in range(len(out)):
        rule = row if len(rules.high) > 1 else 0
        for k in range(types):
            out[row, k] = squash(state.values[row, k])
        for k in range(types):
            out[row, types + k] = rules.decay_features[rule, k]
        for k in range(types):
            out[row, unsigned(2) * types + k] = squash(max(state.surplus[row, k], 0.0))
        for k in range(types):
            out[row, unsigned(3) * types + k] = squash(state.margin[row, k])
        out[row, -3] = squash((periods - state.t[row]) / periods)
        out[row, -2] = squash(_unit_cost(rules, rule, state.t[row]))
        out[row, -1] = squash(rules.holding_cost[rule])
