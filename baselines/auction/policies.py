"""The chapter's mechanisms as policies, two plain rules, and two adaptive searches."""

from functools import partial
from numbers import Real

import numpy as np

from crowdfund_env import InputError, Policy, Unsupported
from crowdfund_env.auction.dynamics import call_action, keep_action, sell_action
from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.auction.values import MAX_AMOUNT
from crowdfund_env.core.types import Flags, Floats, Info, Ints, Observations

from .averaging import Estimate, average, sobol_values
from .equilibrium import LearningGame
from .payments import WeightedAuction
from .reserves import best_reserve
from .search import STOP, SearchStates, plan_search
from .selection import prospects
from .signals import bidders_of, break_even_gaps
from .solve import best_score

_RESERVE_POINTS = (1, 4, 16, 64)  # in each round of the search, beside the first's
_RESERVE_SEED = 1  # not the points that scores are averaged over


class Seller(Policy):
    """A policy whose expected score is known without playing it."""

    scenario: AuctionScenario
    reserve = 0.0

    def __init__(self, scenario: AuctionScenario) -> None:
        super().__init__(scenario)
        self._bidders = bidders_of(scenario)

    def expected_score(self) -> Estimate:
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

    def expected_score(self) -> Estimate:
        return average(self.scenario, self.scores)

    def scores(self, values: Floats) -> Floats:
        """The expected score for each row of first values."""
        weighted = values + self.weights(values)
        selected = self.select(values)
        best, chances = prospects(self._bidders, weighted, selected, self.reserve)
        winning_bid = best - self.reserve * (1 - chances.sum(axis=1))
        to_worth = (chances * (self.scenario.worths(values) - weighted)).sum(axis=1)
        return winning_bid + to_worth - selected @ self._bidders.costs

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


class NoInformation(TwoStageSeller):
    """Informs no one. Under ``revenue`` this is Myerson's optimal auction."""

    def select(self, values: Floats) -> Flags:
        return np.zeros(values.shape, np.bool_)


class FullInformation(TwoStageSeller):
    """Informs everyone, which would be best if learning were free."""

    def select(self, values: Floats) -> Flags:
        return np.ones(values.shape, np.bool_)


class DirectMechanism(TwoStageSeller):
    """Plays ``auction``, which also has the payments that make bidders truthful."""

    def __init__(self, auction: WeightedAuction) -> None:
        super().__init__(auction.scenario)
        self.auction = auction
        self.reserve = auction.reserve

    def select(self, values: Floats) -> Flags:
        return self.auction.select(values)

    def weights(self, values: Floats) -> Floats:
        return self.auction.weights(values)


class RevenueMechanism(DirectMechanism):
    """The two-stage mechanism with the most revenue: M-OPT, section 2.5.2."""

    def __init__(self, scenario: AuctionScenario) -> None:
        super().__init__(WeightedAuction(scenario, virtual=True))


class EfficientMechanism(DirectMechanism):
    """The two-stage mechanism with the most welfare: M-EFF, section 2.4."""

    def __init__(self, scenario: AuctionScenario) -> None:
        super().__init__(WeightedAuction(scenario, virtual=False))


class SequentialSecondPrice(DirectMechanism):
    """The efficient mechanism with a ``reserve``, by default the one with the most cash: SSP, section 2.5.1."""

    def __init__(self, scenario: AuctionScenario, reserve: float | None = None) -> None:
        if reserve is None:
            first = 2 ** min(scenario.bidders + 5, 10)  # Sobol points cover fewer dimensions more evenly
            samples = (sobol_values(scenario, first * times, _RESERVE_SEED) for times in _RESERVE_POINTS)
            reserve = best_reserve(scenario, [partial(_cash, scenario, values) for values in samples])
        super().__init__(WeightedAuction(scenario, virtual=False, reserve=_checked_reserve(reserve)))


class AllAccess(TwoStageSeller):
    """Informs those who would pay to learn before a second-price auction with a ``reserve`` (section 2.5.3).

    By default the reserve is the one with the most cash. ``equilibrium.cash`` is that cash, which can be less than the
    score: a bidder of the lowest value may learn and profit.
    """

    def __init__(self, scenario: AuctionScenario, reserve: float | None = None) -> None:
        super().__init__(scenario)
        game = LearningGame(scenario)
        if reserve is None:
            reserve = best_reserve(scenario, [lambda tried: game.equilibrium(tried).cash])
        self.reserve = _checked_reserve(reserve)
        self.equilibrium = game.equilibrium(self.reserve)

    def select(self, values: Floats) -> Flags:
        return self.equilibrium.learners(values)

    def weights(self, values: Floats) -> Floats:
        return np.zeros_like(values)


class Weitzman(Seller):
    """Informs bidders from the highest reservation value down, and sells to the best informed one (Weitzman, 1979).

    It is optimal where only the informed can win.
    """

    def __init__(self, scenario: AuctionScenario) -> None:
        if not scenario.adaptive:
            raise Unsupported("weitzman must see each signal as it is granted, which takes adaptive = true")
        super().__init__(scenario)
        self._gaps = break_even_gaps(self._bidders)

    def act(self, observation: Observations, info: Info) -> Ints:
        closed = info["granted"] | info["called"][:, None]
        reservation = np.where(closed, -np.inf, info["worths"] + self._gaps)
        goes_on = reservation.max(axis=1) > _in_hand(info)
        return np.where(goes_on, reservation.argmax(axis=1), self._sell(info["worths"], info["granted"]))

    def expected_score(self) -> Estimate:
        return best_score(self.scenario.replace(entry=True))


class OptimalSeller(Seller):
    """The best search where signals show at once, and otherwise the best set."""

    def __init__(self, scenario: AuctionScenario) -> None:
        super().__init__(scenario)
        self._two_stage = DirectMechanism(WeightedAuction(scenario, virtual=scenario.objective == "revenue"))

    def act(self, observation: Observations, info: Info) -> Ints:
        if not self.scenario.adaptive:
            return self._two_stage.act(observation, info)
        rows = ~info["called"] & info.get("running", True)
        states = SearchStates(info["worths"][rows], ~info["granted"][rows], _in_hand(info)[rows])
        choices = np.full(len(rows), STOP)
        choices[rows] = plan_search(self._bidders, states).choice
        sales = self._sell(info["worths"], info["granted"] | (not self.scenario.entry))
        return np.where(choices == STOP, sales, choices)

    def expected_score(self) -> Estimate:
        return best_score(self.scenario)


def exact_value(policy: Policy, scenario: AuctionScenario) -> float:
    """A named policy's expected score, to the error that ``solve`` has."""
    if not isinstance(policy, Seller):
        raise Unsupported("first values are continuous, so only the named policies, bar random, have exact values")
    return policy.expected_score().mean


def _in_hand(info: Info) -> Floats:
    """The best worth of an informed bidder, or 0 for keeping the item."""
    return np.max(info["worths"], axis=1, where=info["granted"], initial=0.0)


def _cash(scenario: AuctionScenario, values: Floats, reserve: float) -> float:
    """SSP leaves the lowest value no profit, so its cash is its score under ``revenue``."""
    return float(SequentialSecondPrice(scenario, reserve).scores(values).mean())


def _checked_reserve(reserve: object) -> float:
    if isinstance(reserve, bool) or not isinstance(reserve, Real) or not 0 <= float(reserve) <= 10 * MAX_AMOUNT:
        raise InputError(f"reserve must be a number from 0 to {10 * MAX_AMOUNT:g}, not {reserve!r:.60}")
    return float(reserve)
