"""What the auction's policies share: how they sell, and how their expected score is found without playing."""

import numpy as np

from crowdfund_env import Policy, Unsupported
from crowdfund_env.auction.dynamics import call_action, keep_action, sell_action
from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.core.types import Flags, Floats, Info, Ints, Observations

from .selection import prospects
from .signals import bidders_of
from .sobol import SobolMean, close_average

_SHARE = 1e-4  # of a large score, that its error may be
_LONG_TAIL = 50  # the lowest value's -alpha, over the range of values


class Seller(Policy):
    """A policy whose expected score is known without playing it."""

    scenario: AuctionScenario
    reserve = 0.0

    def __init__(self, scenario: AuctionScenario) -> None:
        super().__init__(scenario)
        self._bidders = bidders_of(scenario)

    def expected_score(self) -> SobolMean:
        """The mean score by numerical integration, with its error."""
        raise NotImplementedError

    def _sell(self, bids: Floats, eligible: Flags) -> Ints:
        """Sell to the top eligible bid if it is over the reserve, and otherwise keep the item."""
        bids = np.where(eligible, bids, -np.inf)
        count = self.scenario.bidders
        return np.where(bids.max(axis=1) > self.reserve, sell_action(count, bids.argmax(axis=1)), keep_action(count))


class TwoStageSeller(Seller):
    """Informs a set of bidders that follows from the first values, then sells to the top weighted bid."""

    def __init__(self, scenario: AuctionScenario) -> None:
        super().__init__(scenario)
        self._values = np.zeros((0, scenario.bidders))
        self._selected = np.zeros((0, scenario.bidders), np.bool_)

    def select(self, values: Floats) -> Flags:
        """Who is informed, for each row of first values."""
        raise NotImplementedError

    def weights(self, values: Floats) -> Floats:
        """What is added to each bid before they are compared. By default, that makes it the bidder's worth."""
        return self.scenario.worths(values) - values

    def act(self, observation: Observations, info: Info) -> Ints:
        granted = info["granted"]
        is_open = ~info["called"]
        waiting = self._selection(info) & ~granted
        weighted = info["bids"] + self.weights(info["values"])
        actions = self._sell(weighted, granted | (not self.scenario.entry))
        if not self.scenario.adaptive:
            actions[is_open & granted.any(axis=1)] = call_action(self.scenario.bidders)
        return np.where(is_open & waiting.any(axis=1), waiting.argmax(axis=1), actions)

    def expected_score(self) -> SobolMean:
        return close_average(self.scenario, self.scores, _SHARE)

    def scores(self, values: Floats) -> Floats:
        """One number for each row of first values, whose mean over their distribution is the expected score."""
        weights = self.weights(values)
        selected = self.select(values)
        best, chances = prospects(self._bidders, values + weights, selected, self.reserve)
        winning_bid = best - self.reserve * (1 - chances.sum(axis=1))
        surplus = winning_bid - selected @ self._bidders.costs
        if _has_long_tail(self.scenario) and not weights.any():
            return surplus - sum(self._rent(values, bidder) for bidder in range(self.scenario.bidders))
        return surplus + (chances * (self.scenario.worths(values) - values - weights)).sum(axis=1)

    def _rent(self, values: Floats, bidder: int) -> Floats:
        """Has the mean of -alpha x her chance of winning, which is the integral of (1 - F) x that chance.

        Her value is spread evenly over that integral, since the values whose alpha is vast are too rare to be drawn.
        """
        law = self.scenario.values
        top = law.usual_range()[1]
        moved = values.copy()
        moved[:, bidder] = top - law.share_above(values[:, bidder]) * (top - law.low)
        chance = prospects(self._bidders, moved, self.select(moved), self.reserve).chances[:, bidder]
        return (top - law.low) * law.share_above(moved[:, bidder]) * chance

    def _selection(self, info: Info) -> Flags:
        """``select``, worked out once for each episode and not at each of its steps."""
        values = info["values"]
        if self._values.shape != values.shape:
            self._values = np.full(values.shape, np.nan)
            self._selected = np.zeros(values.shape, np.bool_)
        new = (self._values != values).any(axis=1) & info.get("running", True)
        if new.any():
            self._values[new] = values[new]
            self._selected[new] = self.select(values[new])
        return self._selected


def exact_value(policy: Policy, scenario: AuctionScenario) -> float:
    """A named policy's expected score, to about 0.0002 or a ten-thousandth of it."""
    if not isinstance(policy, Seller):
        raise Unsupported("first values are continuous, so only the named policies, bar random, have exact values")
    return policy.expected_score().mean


def _has_long_tail(scenario: AuctionScenario) -> bool:
    values = scenario.values
    lowest_worth = scenario.worths(np.array([values.low])).item()
    return values.low - lowest_worth > _LONG_TAIL * (values.high - values.low)
