"""The chapter's mechanisms as policies, two plain rules, and two adaptive searches."""

from functools import partial
from numbers import Real

import numpy as np

from crowdfund_env import InputError, Unsupported, solve
from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.core.scenarios.value_distribution import MAX_AMOUNT
from crowdfund_env.core.types import Flags, Floats, Info, Ints, Observations

from .base_policies import Seller, TwoStageSeller
from .equilibrium import LearningGame
from .payments import WeightedAuction
from .reserves import best_reserve
from .search import STOP, SearchStates, plan_search
from .signals import break_even_gaps
from .sobol import SobolMean, sobol_values

_RESERVE_POINTS = (1, 4, 16, 64)  # in each round of the search, beside the first's
_RESERVE_SEED = 1  # not the points that scores are averaged over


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

    def expected_score(self) -> SobolMean:
        return _optimum(self.scenario.replace(entry=True))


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

    def expected_score(self) -> SobolMean:
        return _optimum(self.scenario)


def _optimum(scenario: AuctionScenario) -> SobolMean:
    solution = solve(scenario)  # through its cache
    assert solution.optimum is not None
    return SobolMean(solution.optimum, solution.details["error"], solution.details["points"])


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
