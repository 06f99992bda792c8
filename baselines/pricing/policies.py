"""Price lists. Nothing is random, so all but ``greedy`` are fixed before the first step."""

import numpy as np

from crowdfund_env import Policy, Unsupported
from crowdfund_env.core.types import Floats, Info, Ints, Observations
from crowdfund_env.pricing.dynamics import NO_OFFER
from crowdfund_env.pricing.model import PricingModel, compile_model
from crowdfund_env.pricing.scenario import PricingScenario

from .buyers import Holdings, after_offer, no_holdings
from .continuous import asking_prices, optimal_schedule
from .exact import best_list

_ROUNDING = 1e-9  # of a price level


class PriceList(Policy):
    """Posts ``actions``, one a period."""

    def __init__(self, scenario: PricingScenario, actions: Ints) -> None:
        super().__init__(scenario)
        self.actions = actions

    def act(self, observation: Observations, info: Info) -> Ints:
        return self.actions[np.minimum(info["t"], len(self.actions) - 1)]


class OptimalPrices(PriceList):
    """The list that ``solve`` finds."""

    def __init__(self, scenario: PricingScenario) -> None:
        found = best_list(compile_model(scenario))
        if not found.is_optimal:
            raise Unsupported(f"the best list found earns {found.profit:.6g}, short of the bound of {found.bound:.6g}")
        super().__init__(scenario, found.actions)


class MechanismPrices(PriceList):
    """The chapter's prices for continuous types and time, rounded down."""

    def __init__(self, scenario: PricingScenario) -> None:
        dates = scenario.step * np.arange(scenario.periods, dtype=np.float64)
        prices = asking_prices(scenario, optimal_schedule(scenario), dates)
        levels = np.floor(prices / scenario.values.high * scenario.levels + _ROUNDING)
        super().__init__(scenario, np.clip(levels, 0, scenario.levels).astype(np.int64))


class FixedPrice(PriceList):
    """The best constant price. No one waits for the same price, so it is also the best first price alone."""

    def __init__(self, scenario: PricingScenario) -> None:
        model = compile_model(scenario)
        super().__init__(scenario, np.full(scenario.periods, _greedy_action(model, no_holdings(model), 0)))


class GreedyPrices(Policy):
    """The price with the best immediate reward; of equals, the highest."""

    def __init__(self, scenario: PricingScenario) -> None:
        super().__init__(scenario)
        self._model = compile_model(scenario)

    def act(self, observation: Observations, info: Info) -> Ints:
        periods = np.minimum(info["t"], self.scenario.periods - 1)
        known: dict[tuple[int, bytes], int] = {}  # a batch's episodes are mostly one and the same
        actions = np.empty(len(periods), np.int64)
        for row, (t, prices) in enumerate(zip(periods.tolist(), info["prices"], strict=True)):
            state = t, prices.tobytes()
            if state not in known:
                known[state] = _greedy_action(self._model, self._holdings(prices, info["held"][row]), t)
            actions[row] = known[state]
        return actions

    def _holdings(self, prices: Floats, held: Ints) -> Holdings:
        model = self._model
        surplus = model.values[held, np.arange(len(held))] - prices[held]
        margin = prices[held] - model.unit_costs[held]
        return Holdings(*np.where(held == NO_OFFER, no_holdings(model), (surplus, margin)))


def _greedy_action(model: PricingModel, held: Holdings, t: int) -> int:
    profits = after_offer(model, held, t, model.prices[:, None]).margin.mean(axis=1)
    return int(np.flatnonzero(profits >= profits.max() - model.tolerance)[-1])
