"""One campaign on its own, equation (B.7): it rents the slot, and keeps its money only if funded.

Both ``lr`` and the upper bound price the slot in these problems, and differ in the options that a campaign has.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.core.compilation.intrinsics import copy_numbers, expect_short_loops, lesser
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model

from .ceilings import amount_ceilings, rough_ceilings
from .epoch_tables import live_counts, utility_table
from .simd import DOUBLES, broadcast, load, maximum, store, vector_kernel, where_above
from .utility_ranges import capped_exp

OptionTable = NDArray[np.uint8]

_MAX_CELLS = 40_000_000  # segments x epochs x amounts, over all campaigns
_MAX_EPOCHS = 2_000_000  # segments x epochs x campaigns
_MAX_WORK = 300_000_000  # cells x (pledge amounts + 4)
_MAX_PLEDGE = 1_000_000
_MEAN_WIDTH = 0.6  # of a table's rows, as a share of its last
_EPOCHS_AT_ONCE = 256
_NEGLIGIBLE = 1e-13  # a chance
_NO_FLOOR = -1e300


class Chain(NamedTuple):
    """One campaign over its own epochs. Epoch i has the cells from ``rows[i]``, one an amount from ``raised`` up."""

    rows: Ints  # (epochs + 2): the last row is the deadline's
    inverse_weights: Floats  # (K, cells and a line to spare): exp(-utility), net of competition
    jumps: Ints  # (K, R)
    odds: Floats  # (K, R)
    means: Floats  # (K): of a pledge
    arrivals: Floats  # (K)
    refunds: Floats  # by amount, at the deadline
    raised: int


class ChainActions(NamedTuple):
    """Option o costs ``rents[o, i]`` in epoch i, and a backer then chooses with ``1 / (1 + field * aversion)``.

    An ``optimistic`` campaign may turn pledges down, and gets every backer once it is past the last cell.
    Its value is then no less than under any smaller chances.
    """

    fields: Floats  # (options, K, epochs)
    rents: Floats  # (options, epochs)
    optimistic: bool


class ChainValues(NamedTuple):
    """A chain's best play, by cell."""

    value: float  # final revenue less rents, from the start
    values: Floats  # pledges to come, less rents and refund
    options: OptionTable
    pledge_values: Floats  # (K, cells): what a pledge adds; empty unless asked for


class ChainFlow(NamedTuple):
    """Where some way of playing a chain leads."""

    usage: Floats  # (options, epochs): the chance that each is taken
    visits: Floats  # the chance of each cell; empty unless asked for


class _Rows(NamedTuple):
    """The workspace of one epoch, by amount."""

    later: Floats
    taken: Floats
    pledge_values: Floats  # (K, amounts)


def chains_of(model: Model, deviations: float) -> list[Chain] | None:
    """Over the amounts within ``deviations`` of each campaign's fastest path; ``None`` if they are too many."""
    if model.horizon * model.terms.size > _MAX_EPOCHS or model.pledges["amount"].max() > _MAX_PLEDGE:
        return None
    terms = model.terms[0]
    tops = rough_ceilings(model, deviations)
    cells = ((tops - terms["raised"] + 1.0) * (terms["end"] - terms["start"])).sum() * len(model.terms) * _MEAN_WIDTH
    if cells > _MAX_CELLS or cells * (model.pledges.shape[2] + 4) > _MAX_WORK:
        return None
    return [_chain(model, j, top, deviations) for j, top in enumerate(tops)]


def _chain(model: Model, j: int, top: int, deviations: float) -> Chain:
    term = model.terms[0, j]
    times = np.arange(term["start"], term["end"] + 1)
    competition = model.competition[:, live_counts(model, times[:-1])]
    # The mean competition, which gave ``top``, can fall short early on, where the least cannot.
    ceilings = amount_ceilings(model, j, times, term["raised"], competition.min(axis=1), deviations)
    widths = np.minimum(ceilings, top) - term["raised"] + 1
    amounts = term["raised"] + np.arange(widths[-1])
    rows = np.append(0, widths.cumsum())
    inverse_weights = np.ones((len(competition), rows[-2] + DOUBLES))
    for first in range(0, len(times) - 1, _EPOCHS_AT_ONCE):
        span = slice(first, min(first + _EPOCHS_AT_ONCE, len(times) - 1))
        kept = np.arange(widths[span.stop]) < widths[span, None]
        z = utility_table(model, j, times[span], amounts[: kept.shape[1]]) - competition[:, span, None]
        inverse_weights[:, rows[span.start] : rows[span.stop]] = capped_exp(-z[:, kept])
    jumps = np.ascontiguousarray(model.pledges["amount"][:, j])
    odds = np.ascontiguousarray(model.pledges["chance"][:, j])
    arrivals = model.arrival * model.terms["share"][:, j]
    refunds = -1.0 * amounts * (amounts < term["goal"])
    return Chain(rows, inverse_weights, jumps, odds, (jumps * odds).sum(axis=1), arrivals, refunds, int(term["raised"]))


def solve_chain(chain: Chain, actions: ChainActions, *, with_pledge_values: bool = False) -> ChainValues:
    """Backward induction."""
    segments = len(chain.means)
    width = len(chain.refunds) + chain.jumps.max() + DOUBLES
    values = np.empty(chain.rows[-1])
    options = np.empty(chain.rows[-1], np.uint8)
    pledge_values = np.empty((segments, chain.rows[-2] if with_pledge_values else 0))
    rows = _Rows(np.zeros(width), np.zeros(width), np.zeros((segments, width)))
    rows.later[: len(chain.refunds)] = values[chain.rows[-2] :] = chain.refunds
    _backward(chain, _in_order(actions), float(chain.arrivals @ chain.means), rows, values, options, pledge_values)
    return ChainValues(float(chain.raised + values[0]), values, options, pledge_values)


def follow_chain(chain: Chain, actions: ChainActions, options: OptionTable, *, with_visits: bool = False) -> ChainFlow:
    """Proposition 5.2: carry the law of the amount forward, taking ``options`` by cell."""
    flow = ChainFlow(np.zeros(actions.rents.shape), np.zeros(chain.rows[-2] if with_visits else 0))
    mass = np.zeros(len(chain.refunds) + chain.jumps.max())
    _forward(chain, _in_order(actions).fields, options, mass, flow)
    return flow


def _in_order(actions: ChainActions) -> ChainActions:
    return ChainActions(np.ascontiguousarray(actions.fields), np.ascontiguousarray(actions.rents), actions.optimistic)


def clearing_price(excess: Callable[[float], float], guess: float, bisections: int) -> float:
    """The least price at which ``excess``, the demand for the slot beyond its supply, is not positive."""
    if excess(0.0) <= 0:
        return 0.0
    low = 0.0
    high = max(guess, 1e-300)
    while excess(high) > 0:
        low = high
        high *= 4
    for _ in range(bisections):
        middle = (low + high) / 2
        if excess(middle) > 0:
            low = middle
        else:
            high = middle
    return (low + high) / 2


def fair_price(model: Model) -> float:
    """The scale of a slot's price: an even share of what an epoch can bring."""
    return float(model.arrival * model.terms["mean_pledge"].mean() / (model.terms.shape[1] + 1))


@vector_kernel
def _backward(
    chain: Chain,
    actions: ChainActions,
    income: float,
    workspace: _Rows,
    values: Floats,
    options: OptionTable,
    pledge_values: Floats,
) -> None:
    """``income`` is what all backers bring in an epoch. Working upwards, ``later`` can be updated in place."""
    expect_short_loops()
    rows, inverse_weights, jumps, odds, means, arrivals, _, _ = chain
    fields, rents, optimistic = actions
    later, taken, row_values = workspace
    epochs = len(rows) - 2
    floor = 0.0 if optimistic else _NO_FLOOR
    overhang = len(later) - len(chain.refunds)
    for i in range(epochs - 1, -1, -1):
        size = rows[i + 1] - rows[i]
        known = rows[i + 2] - rows[i + 1]
        for x in range(known, lesser(known + overhang, len(later))):
            later[x] = income * (epochs - 1 - i) if optimistic else later[known - 1]
        for x in range(0, size, DOUBLES):
            here = load(later, x)
            for k in range(len(means)):
                pledge_value = means[k] - here
                for r in range(jumps.shape[1]):
                    pledge_value += odds[k, r] * load(later, x + jumps[k, r])
                store(row_values, k * len(later) + x, pledge_value)
            best = broadcast(-np.inf)
            which = broadcast(0.0)
            for o in range(len(rents)):
                gain = broadcast(-rents[o, i])
                for k in range(len(means)):
                    pledge_value = maximum(load(row_values, k * len(later) + x), floor)
                    inverse_weight = load(inverse_weights, k * inverse_weights.shape[1] + rows[i] + x)
                    gain += arrivals[k] * pledge_value / (1.0 + fields[o, k, i] * inverse_weight)
                which = where_above(gain, best, o, which)
                best = maximum(gain, best)
            store(later, x, here + best)
            store(taken, x, which)
        copy_numbers(later, 0, values, rows[i], size)
        for k in range(len(means) if pledge_values.shape[1] else 0):
            copy_numbers(row_values, k * len(later), pledge_values, k * pledge_values.shape[1] + rows[i], size)
        for x in range(size):
            options[rows[i] + x] = np.int32(taken[x])


@kernel(allocates=False)
def _forward(chain: Chain, fields: Floats, options: OptionTable, mass: Floats, flow: ChainFlow) -> None:
    """Working downwards, no mass moves twice in an epoch."""
    expect_short_loops()
    rows, inverse_weights, jumps, odds, _, arrivals, _, _ = chain
    usage, visits = flow
    mass[0] = 1.0
    for i in range(usage.shape[1]):
        size = rows[i + 1] - rows[i]
        if len(visits):
            copy_numbers(mass, 0, visits, rows[i], size)
        for x in range(size - 1, -1, -1):
            here = mass[x]
            if here > _NEGLIGIBLE:
                o = options[rows[i] + x]
                usage[o, i] += here
                for k in range(len(arrivals)):
                    moving = here * arrivals[k] / (1 + fields[o, k, i] * inverse_weights[k, rows[i] + x])
                    mass[x] -= moving
                    for r in range(jumps.shape[1]):
                        mass[x + jumps[k, r]] += moving * odds[k, r]
