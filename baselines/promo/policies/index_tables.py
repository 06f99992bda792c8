"""``ip``'s index, exactly: it follows from the value of never promoting a campaign that is on its own.

Everything here uses the binomial logit of equation (4): no rivals, no beta_3 and no refund.
"""

import math
from typing import NamedTuple

import numpy as np

from crowdfund_env.core.compilation.intrinsics import copy_numbers, expect_short_loops, lesser
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Ints, Records
from crowdfund_env.promo.model import Model
from crowdfund_env.promo.utility import is_live, utility

from ..ceilings import amount_ceilings, logistic

_DEVIATIONS = 7.0
_MAX_CELLS = 25_000_000
_MAX_WORK = 300_000_000
_CELL_WORK = 4  # for each segment, besides its pledge amounts
_WORK_A_CALL = 20_000_000  # so that Ctrl-C is soon heard


class ExactTables(NamedTuple):
    """The index of campaign j at epoch t and amount x is ``cells[rows[first[j] + t - start] + x - raised]``."""

    first: Ints
    rows: Ints
    cells: Floats


class _Band(NamedTuple):
    """The states of one recursion. Its step i is epoch ``first + i``, and its amounts run from ``raised``."""

    campaign: int
    first: int
    raised: int
    widths: Ints  # by step, to the deadline: the amounts worked out; it only grows
    rows: Ints  # by step: where in the cells its indices go, and so how many are kept


def exact_tables(model: Model) -> ExactTables | None:
    """Tabulate every plausible state, or return ``None`` if there are too many."""
    terms = model.terms[0]
    durations = terms["end"] - terms["start"]
    if durations.sum() > _MAX_CELLS:
        return None
    kept = []
    worked = []
    cells = 0.0
    work = 0.0
    for j in range(len(terms)):
        kept_widths, worked_widths = _widths(model, j)
        kept.append(kept_widths)
        worked.append(worked_widths)
        cells += kept_widths.sum(dtype=float)
        work += worked_widths.sum(dtype=float) * _work_a_cell(model)
        if cells > _MAX_CELLS or work > _MAX_WORK:
            return None
    first = np.append(0, durations.cumsum())
    rows = np.append(0, np.concatenate(kept).cumsum())
    tables = ExactTables(first, rows, np.zeros(rows[-1]))
    for j, term in enumerate(terms):
        band = _Band(j, int(term["start"]), int(term["raised"]), worked[j], rows[first[j] : first[j + 1] + 1])
        _induct(model, band, tables.cells)
    return tables


def _widths(model: Model, j: int) -> tuple[Ints, Ints]:
    """By epoch, how many amounts are kept, and how many are worked out."""
    term = model.terms[0, j]
    times = np.arange(term["start"], term["end"] + 1)
    competition = model.competition[:, 1:].min(axis=1)
    kept = amount_ceilings(model, j, times[:-1], term["raised"], competition, _DEVIATIONS) - term["raised"] + 1
    # Without beta_3 the campaign runs ahead of any real path, so the recursion needs a wider band.
    worked = (
        amount_ceilings(model, j, times, term["raised"], np.minimum(competition, 0), _DEVIATIONS) - term["raised"] + 1
    )
    return np.minimum(kept, worked[:-1]), worked


def _work_a_cell(model: Model) -> int:
    return len(model.terms) * (model.pledges.shape[2] + _CELL_WORK)


def exact_index(model: Model, j: int, t: int, raised: int) -> float:
    """The index of one state, by a recursion of its own."""
    times = np.arange(t, model.terms[0, j]["end"] + 1)
    worked = amount_ceilings(model, j, times, raised, np.zeros(len(model.terms)), _DEVIATIONS) - raised + 1
    cell = np.zeros(1)
    _induct(model, _Band(int(j), int(t), int(raised), worked, np.minimum(times - t, 1)), cell)
    return float(cell[0])


def _induct(model: Model, band: _Band, cells: Floats) -> None:
    """Backward induction (7) with a = 0, keeping the index (10) of as many amounts as each row holds."""
    later, now = np.zeros((2, band.widths[-1]))
    steps = max(_WORK_A_CALL // (len(later) * _work_a_cell(model)), 1)
    for stop in range(len(band.widths) - 1, 0, -steps):
        _induct_steps(model, band, max(stop - steps, 0), stop, later, now, cells)


@kernel(allocates=False)
def _induct_steps(model: Model, band: _Band, begin: int, stop: int, later: Floats, now: Floats, cells: Floats) -> None:
    expect_short_loops()
    j, first, raised, widths, rows = band
    for i in range(stop - 1, begin - 1, -1):
        kept = rows[i + 1] - rows[i]
        edge = widths[i + 1] - 1
        copy_numbers(later, 0, now, 0, widths[i])
        for k in range(len(model.terms)):
            term = model.terms[k, j]
            options = model.pledges[k, j]
            rate = term.arrival * term.share
            for x in range(widths[i]):
                pledge_value = term.mean_pledge
                for r in range(len(options)):
                    pledge_value += options[r].chance * (later[lesser(x + options[r].amount, edge)] - later[x])
                z = utility(term, model.surge, first + i, raised + x)
                plain = logistic(z)
                now[x] += rate * plain * pledge_value
                if x < kept:
                    cells[rows[i] + x] += rate * (logistic(z + term.promotion) - plain) * pledge_value
        copy_numbers(now, 0, later, 0, widths[i])


@kernel(allocates=False)
def look_up(tables: ExactTables, terms: Records, raised: Ints, t: Ints, indices: Floats) -> bool:
    """Fill in the live campaigns' ``indices``, with NaN outside the tables; return whether any is NaN."""
    expect_short_loops()
    first, rows, cells = tables
    missed = False
    for state in range(len(raised)):
        for j in range(raised.shape[1]):
            term = terms[0, j]
            if is_live(term, t[state]):
                row = first[j] + t[state] - term.start
                x = raised[state, j] - term.raised
                is_inside = 0 <= x < rows[row + 1] - rows[row]
                indices[state, j] = cells[rows[row] + x] if is_inside else math.nan
                missed |= not is_inside
    return missed
