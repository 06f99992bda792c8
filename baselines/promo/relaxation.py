"""Single-project problems, equation (B.7): a campaign rents the slot, and keeps its money only if funded.

Both ``lr`` and the upper bound price the slot in these, and differ in the options that a campaign has.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model

from .ranges import capped_exp
from .reach import plausible_tops, reach
from .utilities import live_counts, utility_table

_MAX_CELLS = 40_000_000  # segments x epochs x amounts, over all projects
_MAX_EPOCHS = 2_000_000  # segments x epochs x projects
_EPOCHS_AT_ONCE = 256
_MAX_WORK = 300_000_000  # cells x (pledge amounts + 4)


class Chain(NamedTuple):
    """One project over its own epochs. Epoch i has the cells from ``rows[i]``, one an amount from ``raised`` up."""

    rows: Ints  # (epochs + 2): the last row is the deadline's
    aversions: Floats  # (K, cells): exp(-utility), net of competition
    jumps: Ints  # (K, R)
    odds: Floats  # (K, R)
    arrivals: Floats  # (K)
    refunds: Floats  # by amount, at the deadline


class Outcome(NamedTuple):
    value: float  # final revenue less rents
    usage: Floats  # (options, epochs): the chance that each is taken
    values: Floats  # by cell: pledges to come, less rents and refund


def chains_of(model: Model, deviations: float) -> list[Chain] | None:
    """Over the amounts within ``deviations`` of each project's fastest path; ``None`` if they are too many."""
    terms, durations = model.terms[0], model.terms["end"][0] - model.terms["start"][0]
    if model.horizon * model.terms.size > _MAX_EPOCHS:
        return None
    tops = plausible_tops(model, deviations)
    cells = ((tops - terms["raised"] + 1.0) * durations).sum() * len(model.terms) * 0.6  # the tops rise over time
    if cells > _MAX_CELLS or cells * (model.pledges.shape[2] + 4) > _MAX_WORK or model.pledges["amount"].max() > 1e6:
        return None
    chains = []
    for j, term in enumerate(terms):
        times = np.arange(term["start"], term["end"] + 1)
        crowding = model.competition[:, live_counts(model, times[:-1])]
        # The mean competition can fall short early on, where the least cannot.
        ceilings = reach(model, j, times, term["raised"], crowding.min(axis=1), deviations)
        widths = np.minimum(ceilings, tops[j]) - term["raised"] + 1
        amounts = term["raised"] + np.arange(widths[-1])
        rows = np.append(0, widths.cumsum())
        aversions = np.empty((len(crowding), rows[-2]))
        for first in range(0, len(times) - 1, _EPOCHS_AT_ONCE):
            span = slice(first, min(first + _EPOCHS_AT_ONCE, len(times) - 1))
            kept = np.arange(widths[span.stop]) < widths[span, None]
            z = utility_table(model, j, times[span], amounts[: kept.shape[1]]) - crowding[:, span, None]
            aversions[:, rows[span.start] : rows[span.stop]] = capped_exp(-z[:, kept])
        jumps, odds = (np.ascontiguousarray(model.pledges[field][:, j]) for field in ("amount", "chance"))
        arrivals, refunds = model.arrival * model.terms["share"][:, j], -1.0 * amounts * (amounts < term["goal"])
        chains.append(Chain(rows, aversions, jumps, odds, arrivals, refunds))
    return chains


def solve_chain(chain: Chain, raised: int, fields: Floats, rents: Floats, optimistic: bool) -> Outcome:
    """Option o costs ``rents[o, i]`` in epoch i, and is chosen with ``1 / (1 + fields[o, k, i] * aversion)``.

    An ``optimistic`` campaign may turn pledges down, and gets every backer once it is past the last cell.
    Its value is then no less than under any smaller chances.
    """
    width = len(chain.refunds) + chain.jumps.max()
    values, options, usage = np.empty(chain.rows[-1]), np.empty(chain.rows[-1], np.uint8), np.zeros(rents.shape)
    means = (chain.jumps * chain.odds).sum(axis=1)
    fields, rents = np.ascontiguousarray(fields), np.ascontiguousarray(rents)
    _backward(chain, means, fields, rents, optimistic, values, options, np.zeros((4 + len(means), width)))
    _forward(chain, fields, options, np.zeros(width), usage)
    return Outcome(raised + values[0], usage, values)


def clearing_price(excess: Callable[[float], float], guess: float, halvings: int) -> float:
    """The least price at which ``excess``, the demand for the slot beyond its supply, is not positive."""
    if excess(0.0) <= 0:
        return 0.0
    low, high = 0.0, max(guess, 1e-300)
    while excess(high) > 0:
        low, high = high, 4 * high
    for _ in range(halvings):
        middle = (low + high) / 2
        low, high = (middle, high) if excess(middle) > 0 else (low, middle)
    return (low + high) / 2


def fair_price(model: Model) -> float:
    """The scale of a slot's price: an even share of what an epoch can bring."""
    return float(model.arrival * model.terms["mean_pledge"].mean() / (model.terms.shape[1] + 1))


@kernel(allocates=False, fastmath={"contract", "nnan", "nsz"})
def _backward(
    chain: Chain,
    means: Floats,
    fields: Floats,
    rents: Floats,
    optimistic: bool,
    values: Floats,
    options: NDArray[Any],
    scratch: Floats,
) -> None:
    rows, aversions, jumps, odds, arrivals, refunds = chain
    later, gain, best, which, worths = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4:]
    epochs, least, flow = len(rows) - 2, 0.0 if optimistic else -1e300, 0.0
    for k in range(len(means)):
        flow += arrivals[k] * means[k]
    for x in range(len(refunds)):
        values[rows[epochs] + x] = later[x] = refunds[x]
    for i in range(epochs - 1, -1, -1):
        size, known = rows[i + 1] - rows[i], rows[i + 2] - rows[i + 1]
        for x in range(known, min(known + len(later) - len(refunds), len(later))):
            later[x] = flow * (epochs - 1 - i) if optimistic else later[known - 1]
        for k in range(len(means)):
            worth = worths[k]
            for x in range(size):
                worth[x] = means[k] - later[x]
            for r in range(jumps.shape[1]):
                chance, there = odds[k, r], later[jumps[k, r] :]
                for x in range(size):
                    worth[x] += chance * there[x]
        for o in range(len(rents)):
            for x in range(size):
                gain[x] = -rents[o, i]
            for k in range(len(means)):
                worth, aversion, field, arrival = worths[k], aversions[k, rows[i] :], fields[o, k, i], arrivals[k]
                for x in range(size):
                    gain[x] += arrival * max(worth[x], least) / (1 + field * aversion[x])
            for x in range(size):
                better = (o == 0) | (gain[x] > best[x])
                which[x], best[x] = (float(o), gain[x]) if better else (which[x], best[x])
        kept, taken = values[rows[i] :], options[rows[i] :]
        for x in range(size):
            later[x] += best[x]
            kept[x], taken[x] = later[x], np.int32(which[x])


@kernel(allocates=False)
def _forward(chain: Chain, fields: Floats, options: NDArray[Any], mass: Floats, usage: Floats) -> None:
    """Proposition 5.2. Working downwards, no mass moves twice in an epoch."""
    rows, aversions, jumps, odds, arrivals, _ = chain
    mass[0] = 1.0
    for i in range(usage.shape[1]):
        for x in range(rows[i + 1] - rows[i] - 1, -1, -1):
            here = mass[x]
            if here > 1e-13:
                o = options[rows[i] + x]
                usage[o, i] += here
                for k in range(len(arrivals)):
                    moving = here * arrivals[k] / (1 + fields[o, k, i] * aversions[k, rows[i] + x])
                    mass[x] -= moving
                    for r in range(jumps.shape[1]):
                        mass[x + jumps[k, r]] += moving * odds[k, r]
