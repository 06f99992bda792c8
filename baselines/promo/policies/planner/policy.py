"""Playing a plan."""

import numpy as np

from crowdfund_env import Scenario
from crowdfund_env.core.compilation.intrinsics import expect_short_loops
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats, Ints, Records
from crowdfund_env.promo.utility import is_live

from ...base import StatePolicy
from ..lookahead import best_slates
from .grid import node_of
from .search import find_plan
from .surrogate import PledgeValues, look_up_pledge_value

_DECISIONS_A_BLOCK = 16


class Planner(StatePolicy):
    """Look one step ahead under the true choice model, valuing each pledge by the plan's tables."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        grid, self._plan = find_plan(self._model)
        self._edges = grid.edges
        self._axes = grid.axes
        # Over a long horizon the state moves too little in one epoch to be worth a new decision.
        interval = self._model.horizon // (len(grid.epochs) * _DECISIONS_A_BLOCK)
        if interval > 1:
            self.env_options = {"decision_interval": interval}

    def _choose(self, raised: Ints, t: Ints) -> Ints:
        pledge_value = np.zeros((len(raised), *self._model.terms.shape))
        blocks = np.searchsorted(self._edges, t, "right") - 1
        nodes = np.empty(raised.shape[::-1], np.int64)
        _look_up(self._plan, self._axes, self._model.terms, raised, t, blocks, nodes, pledge_value)
        return best_slates(self._model, raised, t, pledge_value, fill=False)


@kernel(allocates=False)
def _look_up(
    plan: PledgeValues, axes: Records, terms: Records, raised: Ints, t: Ints, blocks: Ints, nodes: Ints, out: Floats
) -> None:
    expect_short_loops()
    for state in range(len(raised)):
        for j in range(len(axes)):
            nodes[j, state] = node_of(axes[j], float(raised[state, j]))
        for j in range(len(axes)):
            if is_live(terms[0, j], t[state]):
                per_unit = look_up_pledge_value(plan, axes[j].row, blocks[state], j, nodes, state) / axes[j].pledge
                for k in range(len(terms)):
                    out[state, k, j] = per_unit * terms[k, j].mean_pledge
