"""LR of section 5.1.1."""

from typing import Any

import numpy as np

from crowdfund_env import Scenario, Unsupported
from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import is_live

from ..base import StatePolicy
from ..ranges import capped_exp
from ..relaxation import Chain, Outcome, chains_of, clearing_price, fair_price, solve_chain
from ..utilities import live_counts
from .lookahead import best_slates

_DEVIATIONS = 6.0
_HALVINGS = 24


class LagrangianPolicy(StatePolicy):
    """Look one step ahead on the single-project values at ``price``, the W* of the dual problem (12).

    As in Appendix B.11, a project on its own meets beta_3 but no rivals. ``dual_value`` is the dual's minimum.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        model = self._model
        chains = chains_of(model, _DEVIATIONS)
        if chains is None:
            raise Unsupported("lr tabulates every epoch and amount of every project, and these are too many")
        supply = np.minimum(live_counts(model, np.arange(model.horizon)), model.slots).sum()

        def excess(price: float) -> float:
            return sum(outcome.usage[1].sum() for outcome in self._solve(chains, price)) - supply

        self.price = clearing_price(excess, fair_price(model), _HALVINGS)
        outcomes = self._solve(chains, self.price)
        self.dual_value = float(sum(outcome.value for outcome in outcomes) + self.price * supply)
        self._rows = np.append(0, np.concatenate([np.diff(chain.rows) for chain in chains]).cumsum())
        self._first = np.cumsum([0] + [len(chain.rows) - 1 for chain in chains])
        chains.clear()  # as large as the values, which are about to be copied
        self._values = np.concatenate([outcome.values for outcome in outcomes])

    def _solve(self, chains: list[Chain], price: float) -> list[Outcome]:
        terms, outcomes = self._model.terms, []
        fields = capped_exp(-np.outer([0, 1], terms["promotion"][:, 0]))[..., None]
        for chain, raised in zip(chains, terms["raised"][0], strict=True):
            epochs = np.ones(len(chain.rows) - 2)
            outcomes.append(solve_chain(chain, raised, fields * epochs, np.outer([0, price], epochs), False))
        return outcomes

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        model, worth = self._model, np.zeros((len(raised), *self._model.terms.shape))
        _worths(model.terms, model.pledges, self._first, self._rows, self._values, raised, t, worth)
        return best_slates(model, raised, t, worth, fill=False)


@kernel(allocates=False)
def _worths(terms: Any, pledges: Any, first: Ints, rows: Ints, values: Floats, raised: Ints, t: Ints, out: Any) -> None:
    for row in range(len(raised)):
        for j in range(raised.shape[1]):
            project = terms[0, j]
            if is_live(project, t[row]):
                line = first[j] + t[row] + 1 - project.start
                here, last = rows[line] + max(raised[row, j] - project.raised, 0), rows[line + 1] - 1
                for k in range(len(terms)):
                    worth = terms[k, j].mean_pledge
                    for r in range(pledges.shape[2]):
                        option = pledges[k, j, r]
                        worth += option.chance * (values[min(here + option.amount, last)] - values[min(here, last)])
                    out[row, k, j] = worth
