"""The choice model's utilities as tables, for solvers that do the rest in NumPy."""

from typing import Any

import numpy as np

from crowdfund_env.core.jit import kernel
from crowdfund_env.promo.model import Floats, Ints, Model, utility


def utility_table(model: Model, j: int, times: Any, amounts: Any) -> Floats:
    """Project j's utility, without promotion and competition, by segment, epoch and amount raised."""
    table = np.empty((len(model.terms), len(times), len(amounts)))
    _tabulate(model.terms, model.surge, int(j), np.array(times, np.int64), np.array(amounts, np.float64), table)
    return table


def live_counts(model: Model, times: Any) -> Ints:
    starts, ends = np.sort(model.terms["start"][0]), np.sort(model.terms["end"][0])
    return np.searchsorted(starts, times, "right") - np.searchsorted(ends, times, "right")


@kernel(_nrt=False)
def _tabulate(terms: Any, surge: Floats, j: int, times: Ints, amounts: Floats, table: Floats) -> None:
    for k in range(len(terms)):
        for i in range(len(times)):
            for x in range(len(amounts)):
                table[k, i, x] = utility(terms[k, j], surge, times[i], amounts[x])
