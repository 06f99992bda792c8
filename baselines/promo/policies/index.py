"""The index policies of section 4.3."""

from typing import Any

import numpy as np

from crowdfund_env import InputError, Scenario
from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model, is_live, utility

from ..base import ScorePolicy, first_alike
from ..reach import logistic
from .index_tables import exact_index, exact_tables, fluid_indices, fluid_tables, look_up


class _Indexed(ScorePolicy):
    def index(self, raised: Any, t: Any = 0) -> Floats:
        """Each project's index, given the amounts ``raised`` at epoch ``t``; NaN where it is not live.

        ``raised`` has one amount a project, with any leading axes for many states at once.
        """
        terms = self._model.terms[0]
        amounts, epochs = np.asarray(raised), np.asarray(t)
        if amounts.shape[-1:] != terms.shape or amounts.dtype.kind not in "iu" or (amounts < 0).any():
            raise InputError(f"raised must hold {len(terms)} whole amounts, 0 or more, not {raised!r:.60}")
        if epochs.dtype.kind not in "iu" or epochs.shape not in ((), amounts.shape[:-1]):
            raise InputError(f"t must be a whole number, or one for each state, not {t!r:.60}")
        times = np.broadcast_to(epochs, amounts.shape[:-1]).astype(np.int64).reshape(-1, 1)
        indices = self._scores(np.array(amounts.reshape(-1, len(terms)), np.int64, order="C"), times.ravel())
        return np.where((terms["start"] <= times) & (times < terms["end"]), indices, np.nan).reshape(amounts.shape)


class IndexPolicy(_Indexed):
    """IP: the project with the largest Whittle index, equation (10).

    ``exact`` is False in a market too large to tabulate, where the index comes from a fluid model.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        tables = exact_tables(self._model)
        self.exact = tables is not None
        self._tables: Any = tables or fluid_tables(self._model)

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        if not self.exact:
            return fluid_indices(self._tables, self._model, raised, t, first_alike(raised, t))
        indices, missed = look_up(self._tables, self._model.terms, raised, t)
        if missed:
            for row, j in np.argwhere(np.isnan(indices)):
                indices[row, j] = exact_index(self._model, j, t[row], raised[row, j])
        return indices


class ApproximateIndexPolicy(_Indexed):
    """IPx: the project with the largest closed-form index, equation (11)."""

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        return _closed_form(self._model, raised, t, first_alike(raised, t))


@kernel()
def _closed_form(model: Model, raised: Ints, t: Ints, alike: Ints) -> Floats:
    indices = np.zeros(raised.shape)
    terms, pledges, surge = model.terms, model.pledges, model.surge
    for row in range(len(raised)):
        for j in range(raised.shape[1]):
            if alike[row, j] < row:
                indices[row, j] = indices[alike[row, j], j]
            else:
                indices[row, j] = _approximate_index(terms, pledges, surge, j, t[row], raised[row, j])
    return indices


@kernel(allocates=False)
def _approximate_index(terms: Any, pledges: Any, surge: Floats, j: int, t: int, raised: int) -> float:
    if not is_live(terms[0, j], t):
        return 0.0
    index, flow, left = 0.0, _flow(terms, surge, j, t, raised), terms[0, j].end - t - 1
    for k in range(len(terms)):
        term = terms[k, j]
        worth = term.mean_pledge
        for option in pledges[k, j]:
            if option.chance > 0:
                worth += left * option.chance * (_flow(terms, surge, j, t, raised + option.amount) - flow)
        z = utility(term, surge, t, raised)
        index += term.arrival * term.share * (logistic(z + term.promotion) - logistic(z)) * worth
    return index


@kernel(inline="always")
def _flow(terms: Any, surge: Floats, j: int, t: int, raised: int) -> float:
    """The money that an epoch brings the project, alone and unpromoted."""
    flow = 0.0
    for k in range(len(terms)):
        term = terms[k, j]
        flow += term.arrival * term.share * term.mean_pledge * logistic(utility(term, surge, t, raised))
    return flow
