"""``observation="entities"``: a row for each bidder."""

import numpy as np

from ..core.compilation.jit import fixed_types, kernel
from ..core.compilation.numerics import squash
from ..core.entities import (
    Choices,
    Entities,
    EntityLayout,
    EntityObservations,
    EntityStep,
    Option,
    columns,
    observations,
)
from ..core.types import Flags, Floats, Ints, Observations
from .dynamics import AuctionRules, AuctionState
from .simulator import AuctionSimulator

_BIDDER = columns(("bid", "worth"), low=-1) + columns(("cost", "spread", "granted", "grant", "sell"))
_AUCTION = columns(("call", "adaptive"))


class AuctionEntities(Entities[AuctionSimulator]):
    def describe(self) -> EntityLayout:
        bidders = self.simulator.scenario.bidders
        on_bidders = (Option(verb, bidder) for verb in ("grant", "sell") for bidder in range(bidders))
        choices = Choices(("grant", "sell"), ("call",), ((*on_bidders, Option("call"), None),))
        return EntityLayout(bidders, _BIDDER, _AUCTION, choices)

    def observe(self) -> EntityObservations:
        entities, shared = self.blank()
        _observe(self.simulator.rules, self.simulator.auctions(), entities, shared)
        return observations(entities, shared, self.all_present.copy())

    def advance(self, actions: Ints, resting: Flags) -> EntityStep:
        outcomes = self.simulator.advance(actions, resting)
        rewards = np.zeros(self.places.shape)
        _credit(actions, outcomes[0], rewards)
        return outcomes, rewards


@fixed_types
@kernel(allocates=False)
def _observe(rules: AuctionRules, state: AuctionState, entities: Observations, shared: Observations) -> None:
    for row in range(len(entities)):
        rule = row if len(rules.costs) > 1 else 0
        for bidder in range(entities.shape[1]):
            granted = state.granted[row, bidder]
            entities[row, bidder, 0] = squash(state.bids[row, bidder])
            entities[row, bidder, 1] = squash(state.worths[row, bidder])
            entities[row, bidder, 2] = squash(rules.costs[rule, bidder])
            entities[row, bidder, 3] = squash(rules.spreads[rule, bidder])
            entities[row, bidder, 4] = granted
            entities[row, bidder, 5] = not (granted | state.called[row])
            entities[row, bidder, 6] = granted | (not rules.entry[rule])
        shared[row, 0] = not state.called[row]
        shared[row, 1] = rules.adaptive[rule]


@fixed_types
@kernel(allocates=False)
def _credit(actions: Ints, rewards: Floats, by_bidder: Floats) -> None:
    """Only a grant or a sale pays, and each names a bidder."""
    for row in range(len(rewards)):
        by_bidder[row, actions[row] % by_bidder.shape[1]] = rewards[row]
