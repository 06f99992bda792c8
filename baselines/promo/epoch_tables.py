"""Utilities, live campaigns and blocks over many epochs at once, for solvers that work in NumPy."""

import numpy as np
from numpy.typing import ArrayLike

from crowdfund_env.core.compilation.intrinsics import expect_short_loops
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Ints, Records
from crowdfund_env.promo.model import Model
from crowdfund_env.promo.utility import utility


def utility_table(model: Model, j: int, times: ArrayLike, amounts: ArrayLike) -> Floats:
    """Campaign j's utility, without promotion and competition, by segment, epoch and amount raised."""
    epochs = np.array(times, np.int64)
    totals = np.array(amounts, np.float64)
    table = np.empty((len(model.terms), len(epochs), len(totals)))
    _tabulate(model.terms, model.surge, int(j), epochs, totals, table)
    return table


def live_counts(model: Model, times: Ints) -> Ints:
    """How many campaigns are live in each of those epochs."""
    starts = np.sort(model.terms["start"][0])
    ends = np.sort(model.terms["end"][0])
    return np.searchsorted(starts, times, "right") - np.searchsorted(ends, times, "right")


def block_edges(model: Model, blocks: int, most_dates: int) -> Ints:
    """The edges of even blocks of epochs, which starts and deadlines cut too unless they are over ``most_dates``."""
    even = np.linspace(0, model.horizon, blocks + 1).astype(np.int64)
    dates = np.union1d(model.terms["start"][0], model.terms["end"][0])
    return np.union1d(even, dates if len(dates) <= most_dates else even)


@kernel(allocates=False)
def _tabulate(terms: Records, surge: Floats, j: int, times: Ints, amounts: Floats, table: Floats) -> None:
    expect_short_loops()
    for k in range(len(terms)):
        for i in range(len(times)):
            for x in range(len(amounts)):
                table[k, i, x] = utility(terms[k, j], surge, times[i], amounts[x])
