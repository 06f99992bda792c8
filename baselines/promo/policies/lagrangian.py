"""``lr``: the Lagrangian relaxation of section 5.1.1."""

from typing import NamedTuple

import numpy as np

from crowdfund_env import Scenario, Unsupported
from crowdfund_env.core.compilation.intrinsics import expect_short_loops, greater, lesser
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Ints, Records
from crowdfund_env.promo.utility import is_live

from ..base import StatePolicy
from ..epoch_tables import live_counts
from ..relaxation import Chain, ChainActions, chains_of, clearing_price, fair_price, follow_chain, solve_chain
from ..utility_ranges import capped_exp
from .lookahead import best_slates

_DEVIATIONS = 6.0
_BISECTIONS = 24
_PROMOTED = np.array([0, 1])  # by option


class _ChainTables(NamedTuple):
    """Every campaign's values, end to end. Campaign j's epoch i has the cells from ``rows[first[j] + i]``."""

    first: Ints
    rows: Ints
    values: Floats


class LagrangianPolicy(StatePolicy):
    """Look one step ahead on the single-campaign values at ``price``, the W* of the dual problem (12).

    As in Appendix B.11, a campaign on its own meets beta_3 but no rivals. ``dual_value`` is the dual's minimum.
    """

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        model = self._model
        chains = chains_of(model, _DEVIATIONS)
        if chains is None:
            raise Unsupported("lr tabulates every epoch and amount of every campaign, and these are too many")
        supply = np.minimum(live_counts(model, np.arange(model.horizon)), model.slots).sum()

        def excess(price: float) -> float:
            return sum(self._epochs_rented(chain, price) for chain in chains) - supply

        self.price = clearing_price(excess, fair_price(model), _BISECTIONS)
        solved = [solve_chain(chain, self._actions(chain, self.price)) for chain in chains]
        self.dual_value = float(sum(each.value for each in solved) + self.price * supply)
        first = np.cumsum([0] + [len(chain.rows) - 1 for chain in chains])
        rows = np.append(0, np.concatenate([np.diff(chain.rows) for chain in chains]).cumsum())
        chains.clear()  # as large as the values, which are about to be copied
        self._tables = _ChainTables(first, rows, np.concatenate([each.values for each in solved]))

    def _actions(self, chain: Chain, price: float) -> ChainActions:
        epochs = np.ones(len(chain.rows) - 2)
        fields = capped_exp(-np.outer(_PROMOTED, self._model.terms["promotion"][:, 0]))
        return ChainActions(fields[..., None] * epochs, np.outer(_PROMOTED * price, epochs), optimistic=False)

    def _epochs_rented(self, chain: Chain, price: float) -> float:
        actions = self._actions(chain, price)
        return follow_chain(chain, actions, solve_chain(chain, actions).options).usage[1].sum()

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        model = self._model
        pledge_value = np.zeros((len(raised), *model.terms.shape))
        _pledge_values(model.terms, model.pledges, self._tables, raised, t, pledge_value)
        return best_slates(model, raised, t, pledge_value, fill=False)


@kernel(allocates=False)
def _pledge_values(terms: Records, pledges: Records, tables: _ChainTables, raised: Ints, t: Ints, out: Floats) -> None:
    expect_short_loops()
    first, rows, values = tables
    for state in range(len(raised)):
        for j in range(raised.shape[1]):
            campaign = terms[0, j]
            if not is_live(campaign, t[state]):
                continue
            row = first[j] + t[state] + 1 - campaign.start
            last = rows[row + 1] - 1
            here = lesser(rows[row] + greater(raised[state, j] - campaign.raised, 0), last)
            for k in range(len(terms)):
                pledge_value = terms[k, j].mean_pledge
                for r in range(pledges.shape[2]):
                    option = pledges[k, j, r]
                    pledge_value += option.chance * (values[lesser(here + option.amount, last)] - values[here])
                out[state, k, j] = pledge_value
