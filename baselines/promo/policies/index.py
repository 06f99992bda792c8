"""``ip`` and ``ipx``, the index policies of section 4.3: promote the campaign that would pay most for the slot."""

import numpy as np
from numpy.typing import ArrayLike

from crowdfund_env import InputError, Scenario
from crowdfund_env.core.compilation.intrinsics import expect_short_loops, inner
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Ints, Records
from crowdfund_env.promo.model import Model
from crowdfund_env.promo.utility import is_live, utility

from ..base import ScorePolicy, first_same_state
from ..ceilings import logistic
from .index_fluid import FluidTables, fluid_indices, fluid_tables
from .index_tables import exact_index, exact_tables, look_up


class _Indexed(ScorePolicy):
    def index(self, raised: ArrayLike, t: ArrayLike = 0) -> Floats:
        """Each campaign's index in a state, or in many.

        Args:
            raised: One whole amount a campaign, with any leading axes for many states at once.
            t: The epoch, or one for each state.

        Returns:
            An array shaped as ``raised``, with NaN where a campaign is not live.

        Raises:
            InputError: They are not whole numbers of those shapes, or an amount is negative.
        """
        terms = self._model.terms[0]
        amounts = np.asarray(raised)
        epochs = np.asarray(t)
        if amounts.shape[-1:] != terms.shape or amounts.dtype.kind not in "iu" or (amounts < 0).any():
            raise InputError(f"raised must hold {len(terms)} whole amounts, 0 or more, not {raised!r:.60}")
        if epochs.dtype.kind not in "iu" or epochs.shape not in ((), amounts.shape[:-1]):
            raise InputError(f"t must be a whole number, or one for each state, not {t!r:.60}")
        times = np.broadcast_to(epochs, amounts.shape[:-1]).astype(np.int64).reshape(-1, 1)
        indices = self._scores(np.array(amounts.reshape(-1, len(terms)), np.int64, order="C"), times.ravel())
        return np.where((terms["start"] <= times) & (times < terms["end"]), indices, np.nan).reshape(amounts.shape)


class IndexPolicy(_Indexed):
    """IP: the campaign with the largest Whittle index, equation (10).

    ``exact`` is False in a market too large to tabulate, where the index comes from a fluid model.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        tables = exact_tables(self._model)
        self.exact = tables is not None
        self._tables = tables or fluid_tables(self._model)

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        indices = np.zeros(raised.shape)
        if isinstance(self._tables, FluidTables):
            fluid_indices(self._tables, self._model, raised, t, first_same_state(raised, t), indices)
        elif look_up(self._tables, self._model.terms, raised, t, indices):
            for state, j in np.argwhere(np.isnan(indices)):
                indices[state, j] = exact_index(self._model, j, t[state], raised[state, j])
        return indices


class ApproximateIndexPolicy(_Indexed):
    """IPx: the campaign with the largest closed-form index, equation (11)."""

    def _scores(self, raised: Ints, t: Ints) -> Floats:
        indices = np.zeros(raised.shape)
        _closed_form(self._model, raised, t, first_same_state(raised, t), indices)
        return indices


@kernel(allocates=False)
def _closed_form(model: Model, raised: Ints, t: Ints, alike: Ints, indices: Floats) -> None:
    expect_short_loops()
    terms, pledges, _, surge, _, _, _ = model
    for state in range(len(raised)):
        now = t[state]
        for j in range(raised.shape[1]):
            if alike[state, j] < state or not is_live(terms[0, j], now):
                indices[state, j] = indices[alike[state, j], j]
                continue
            amount = raised[state, j]
            flow = _flow(terms, surge, j, now, amount)
            left = terms[0, j].end - now - 1
            for k in range(len(terms)):
                term = terms[k, j]
                gain = term.mean_pledge
                for r in range(pledges.shape[2]):
                    option = pledges[k, j, r]
                    if option.chance > 0:
                        gain += left * option.chance * (_flow(terms, surge, j, now, amount + option.amount) - flow)
                z = utility(term, surge, now, amount)
                indices[state, j] += term.arrival * term.share * (logistic(z + term.promotion) - logistic(z)) * gain


@inner
def _flow(terms: Records, surge: Floats, j: int, t: int, raised: int) -> float:
    """The money that an epoch brings the campaign, alone and unpromoted."""
    expect_short_loops()
    flow = 0.0
    for k in range(len(terms)):
        term = terms[k, j]
        flow += term.arrival * term.share * term.mean_pledge * logistic(utility(term, surge, t, raised))
    return flow
