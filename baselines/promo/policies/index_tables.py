"""The value of never promoting a project on its own, from which its Whittle index follows.

Everything here uses the binomial logit of equation (4): no rivals, no beta_3 and no refund.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model, is_live, utility

from ..reach import logistic, reach

_DEVIATIONS = 7.0
_MAX_CELLS = 25_000_000
_MAX_WORK = 300_000_000
_FLUID_SIDE = 512


class ExactTables(NamedTuple):
    """The index of project j at epoch t and amount x is ``cells[rows[first[j] + t - start] + x - raised]``."""

    first: Ints
    rows: Ints
    cells: Floats


def exact_tables(model: Model) -> ExactTables | None:
    """Tabulate every plausible state, or return ``None`` if there are too many."""
    terms = model.terms[0]
    durations = terms["end"] - terms["start"]
    if durations.sum() > _MAX_CELLS:
        return None
    crowding = model.competition[:, 1:].min(axis=1)
    bands, cells, work = [], 0.0, 0.0
    for j, term in enumerate(terms):
        times = np.arange(term["start"], term["end"] + 1)
        kept = reach(model, j, times[:-1], term["raised"], crowding, _DEVIATIONS) - term["raised"] + 1
        # Without beta_3 the project runs ahead of any real path, so the recursion needs a wider band.
        worked = reach(model, j, times, term["raised"], np.minimum(crowding, 0), _DEVIATIONS) - term["raised"] + 1
        bands.append((np.minimum(kept, worked[:-1]), worked))
        cells += kept.sum(dtype=float)
        work += worked.sum(dtype=float) * (model.pledges[:, j].size + 4 * len(crowding))
        if cells > _MAX_CELLS or work > _MAX_WORK:
            return None
    first = np.concatenate([[0], np.cumsum(durations)])
    rows = np.concatenate([[0], np.cumsum(np.concatenate([kept for kept, _ in bands]))])
    table = np.zeros(rows[-1])
    for j, (_, worked) in enumerate(bands):
        _induct(model, j, terms[j]["start"], terms[j]["raised"], worked, rows[first[j] : first[j + 1] + 1], table)
    return ExactTables(first, rows, table)


def exact_index(model: Model, j: int, t: int, raised: int) -> float:
    """The index of one state, by a recursion of its own."""
    times = np.arange(t, model.terms[0, j]["end"] + 1)
    worked = reach(model, j, times, raised, np.zeros(len(model.terms)), _DEVIATIONS) - raised + 1
    cell = np.zeros(1)
    _induct(model, j, t, raised, worked, np.minimum(times - t, 1), cell)
    return float(cell[0])


@kernel()
def _induct(model: Model, j: int, first: int, raised: int, widths: Ints, rows: Ints, cells: Floats) -> None:
    """Backward induction (7) with a = 0, keeping the index (10) of as many amounts as each row holds."""
    terms, pledges, surge = model.terms, model.pledges, model.surge
    later, now = np.zeros(widths[-1]), np.zeros(widths[-1])  # widths only grow
    for i in range(len(widths) - 2, -1, -1):
        kept, edge = rows[i + 1] - rows[i], widths[i + 1] - 1
        for x in range(widths[i]):  # a slice assignment takes numba seconds to compile
            now[x] = later[x]
        for k in range(len(terms)):
            term, options = terms[k, j], pledges[k, j]
            rate = model.arrival * term.share
            for x in range(widths[i]):
                worth = term.mean_pledge
                for r in range(options.size):
                    worth += options[r].chance * (later[min(x + options[r].amount, edge)] - later[x])
                z = utility(term, surge, first + i, raised + x)
                plain = logistic(z)
                now[x] += rate * plain * worth
                if x < kept:
                    cells[rows[i] + x] += rate * (logistic(z + term.promotion) - plain) * worth
        later, now = now, later


@kernel()
def look_up(tables: ExactTables, terms: Any, raised: Ints, t: Ints) -> tuple[Floats, bool]:
    """Indices, with NaN outside the tables and 0 for a project that is not live; and whether any is NaN."""
    first, rows, cells = tables
    indices, missed = np.zeros(raised.shape), False
    for row in range(len(raised)):
        for j in range(raised.shape[1]):
            term = terms[0, j]
            if is_live(term, t[row]):
                line, x = first[j] + t[row] - term.start, raised[row, j] - term.raised
                if 0 <= x < rows[line + 1] - rows[line]:
                    indices[row, j] = cells[rows[line] + x]
                else:
                    indices[row, j], missed = math.nan, True
    return indices, missed


class FluidTables(NamedTuple):
    """Values on an even grid of epochs and of ``log1p(amount / goal)``, whose step is ``spacing[j]``."""

    spacing: Floats
    values: Floats


def fluid_tables(model: Model) -> FluidTables:
    """For markets too large to tabulate: follow the mean path, which is close where pledges are many."""
    terms = model.terms
    side = min(math.isqrt(_MAX_CELLS // terms.shape[1]), _FLUID_SIDE, max(model.horizon // 3, 64))
    flow = model.arrival * (terms["share"] * terms["mean_pledge"]).sum(axis=0)
    most = terms["raised"][0] + 2 * flow * (terms["end"] - terms["start"])[0] + terms["goal"][0]
    spacing = np.log1p(most / terms["goal"][0]) / (side - 1)
    return FluidTables(spacing, _fluid_values(model, spacing, side))


@kernel(inline="always")
def _between(values: Floats, position: float) -> float:
    position = min(position, len(values) - 1.0)
    below = min(int(position), len(values) - 2)
    return values[below] + (position - below) * (values[below + 1] - values[below])


@kernel()
def _fluid_values(model: Model, spacing: Floats, side: int) -> Floats:
    terms, surge = model.terms, model.surge
    values = np.zeros((len(spacing), side, side))
    for j in range(len(spacing)):
        project = terms[0, j]
        block = (project.end - project.start) / (side - 1)
        amounts = project.goal * np.expm1(spacing[j] * np.arange(side))
        for i in range(side - 2, -1, -1):
            t = int(project.start + (i + 0.5) * block)
            for x in range(side):
                gain = 0.0
                for k in range(len(terms)):
                    term = terms[k, j]
                    gain += term.share * term.mean_pledge * logistic(utility(term, surge, t, amounts[x]))
                gain *= model.arrival * block
                position = math.log1p((amounts[x] + gain) * project.per_goal) / spacing[j]
                values[j, i, x] = gain + _between(values[j, i + 1], position)
    return values


@kernel()
def fluid_indices(tables: FluidTables, model: Model, raised: Ints, t: Ints, alike: Ints) -> Floats:
    terms, surge, (spacing, values) = model.terms, model.surge, tables
    indices, side = np.zeros(raised.shape), values.shape[1]
    for row in range(len(raised)):
        for j in range(raised.shape[1]):
            project, x = terms[0, j], raised[row, j]
            if alike[row, j] < row or not is_live(project, t[row]):
                indices[row, j] = indices[alike[row, j], j]
                continue
            moment = (t[row] + 1 - project.start) / (project.end - project.start) * (side - 1)
            i = min(int(moment), side - 2)
            here = math.log1p(x * project.per_goal) / spacing[j]
            for k in range(len(terms)):
                term = terms[k, j]
                there = math.log1p((x + term.mean_pledge) * project.per_goal) / spacing[j]
                sooner = _between(values[j, i], there) - _between(values[j, i], here)
                later = _between(values[j, i + 1], there) - _between(values[j, i + 1], here)
                worth = term.mean_pledge + sooner + (moment - i) * (later - sooner)
                z = utility(term, surge, t[row], x)
                indices[row, j] += model.arrival * term.share * (logistic(z + term.promotion) - logistic(z)) * worth
    return indices
