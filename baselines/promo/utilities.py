"""The choice model over many states at once, for solvers that work in NumPy."""

from typing import Any

import numpy as np

from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model, utility


def utility_table(model: Model, j: int, times: Any, amounts: Any) -> Floats:
    """Project j's utility, without promotion and competition, by segment, epoch and amount raised."""
    table = np.empty((len(model.terms), len(times), len(amounts)))
    _tabulate(model.terms, model.surge, int(j), np.array(times, np.int64), np.array(amounts, np.float64), table)
    return table


def state_utilities(model: Model, t: int, raised: Ints) -> Floats:
    """By state, segment and project; -inf where it is not live. Column J is for backing nothing."""
    terms, (segments, count) = model.terms[0], model.terms.shape
    live = np.flatnonzero((terms["start"] <= t) & (t < terms["end"]))
    z = np.full((count + 1, segments, len(raised)), -np.inf)  # states vary fastest, which suits sums over projects
    z[count] = model.competition[:, len(live), None]
    for j in live.tolist():
        z[j] = utility_table(model, j, [t], raised[:, j])[:, 0]
    return z.T


def pledge_chances(model: Model, utilities: Floats, slates: Ints) -> Floats:
    """Equation (1): the chance of a pledge by state, segment and project, under one slate or one a state."""
    promoted = np.zeros((utilities.shape[2], 1, len(slates)))
    np.put_along_axis(promoted[:, 0], slates.T, 1.0, axis=0)
    promoted[-1] = 0
    z = utilities.T + promoted * model.terms["promotion"][:, :1]
    weights = np.exp(z - z.max(axis=0))
    return (weights[:-1] * (model.arrival * model.terms["share"][:, :1] / weights.sum(axis=0))).T


def live_counts(model: Model, times: Any) -> Ints:
    starts, ends = np.sort(model.terms["start"][0]), np.sort(model.terms["end"][0])
    return np.searchsorted(starts, times, "right") - np.searchsorted(ends, times, "right")


@kernel(allocates=False)
def _tabulate(terms: Any, surge: Floats, j: int, times: Ints, amounts: Floats, table: Floats) -> None:
    for k in range(len(terms)):
        for i in range(len(times)):
            for x in range(len(amounts)):
                table[k, i, x] = utility(terms[k, j], surge, times[i], amounts[x])
