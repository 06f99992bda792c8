"""Each campaign on its own, epoch by epoch, against the least that its rivals can weigh.

A campaign has four options: promoted or not, while all usable slots are filled or not. Filled slots lessen its
chances, as whoever holds them draws backers away, so it pays a fee to have one left empty.
"""

import numpy as np

from crowdfund_env.core.types import Floats
from crowdfund_env.promo.model import Model

from ..relaxation import Chain, ChainActions, chains_of, follow_chain, solve_chain
from ..utility_ranges import least_other_weight, utility_ranges

# By option.
PROMOTED = np.array([0, 1, 0, 1])
_FULL = np.array([1, 1, 0, 0])

_DEVIATIONS = 6.0
_CHAIN_CELLS = 10_000  # what a campaign costs however few its cells


class SingleCampaigns:
    """The campaigns of one market, to be solved at any prices. A price is for one epoch in a slot."""

    def __init__(self, model: Model, chains: list[Chain]) -> None:
        self.model = model
        self.chains = chains
        self.edges = np.arange(model.horizon + 1)
        self.ranges = utility_ranges(model, self.edges)
        self.supply = np.minimum((self.ranges.epochs > 0).sum(axis=1), model.slots)
        self.work = sum(chain.inverse_weights.size + _CHAIN_CELLS for chain in chains) * (model.pledges.shape[2] + 8)
        options = zip(PROMOTED, _FULL, strict=True)
        self._fields = np.stack([least_other_weight(model, self.ranges, promoted, full) for promoted, full in options])
        # By epoch and campaign, as shares of the price: the fees for an empty slot add up to no more than it.
        stakes = (self.ranges.floors * (model.terms["share"] * model.terms["mean_pledge"])[:, None]).sum(axis=0)
        self.fees = stakes / np.maximum(stakes.sum(axis=1, keepdims=True), 1e-300)

    def life(self, j: int) -> slice:
        """The epochs in which campaign j is live."""
        term = self.model.terms[0, j]
        return slice(int(term["start"]), int(term["end"]))

    def actions(self, j: int, prices: Floats) -> ChainActions:
        """Campaign j's options at those prices."""
        life = self.life(j)
        return ChainActions(self._fields[..., life, j], self._shares_of_price(j) * prices[life], optimistic=True)

    def demand(self, prices: Floats) -> tuple[float, Floats]:
        """The sum of the campaigns' values, and the slots that they pay for in each epoch."""
        value = 0.0
        used = np.zeros(len(prices))
        for j, chain in enumerate(self.chains):
            actions = self.actions(j, prices)
            solved = solve_chain(chain, actions)
            value += solved.value
            usage = follow_chain(chain, actions, solved.options).usage
            used[self.life(j)] += (usage * self._shares_of_price(j)).sum(axis=0)
        return value, used

    def _shares_of_price(self, j: int) -> Floats:
        return PROMOTED[:, None] + np.outer(1 - _FULL, self.fees[self.life(j), j])


def single_campaigns(model: Model) -> SingleCampaigns | None:
    """``None`` if a table of every epoch and amount would be too large."""
    chains = chains_of(model, _DEVIATIONS)
    return None if chains is None else SingleCampaigns(model, chains)
