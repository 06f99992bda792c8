"""Inventory balancing: Golrezaei (2017), section 1.3."""

import numpy as np

from crowdfund_env import Policy
from crowdfund_env.assortment import AssortmentScenario
from crowdfund_env.assortment.model import compile_model
from crowdfund_env.core.types import Flags, Floats, Info, Ints, Observations

from ..logit import best_assortments, purchase_chances
from ..penalties import Penalty, exponential, in_stock, linear


class ExponentialBalancing(Policy):
    """Shows the best assortment at prices marked down by ``penalty`` of the share of stock left."""

    def __init__(self, scenario: AssortmentScenario, penalty: Penalty = exponential) -> None:
        super().__init__(scenario)
        self._shop = compile_model(scenario)
        self._penalty = penalty

    def act(self, observation: Observations, info: Info) -> Flags:
        return best_assortments(self._values(info["stock"]), self._weights(info), self._shop.limit)[0]

    def _values(self, stock: Ints) -> Floats:
        return self._shop.prices * self._penalty(stock / self._shop.stock)

    def _weights(self, info: Info) -> Floats:
        return self._shop.weights[info["type"]]


class LinearBalancing(ExponentialBalancing):
    """Marks each price down in proportion to the stock sold."""

    def __init__(self, scenario: AssortmentScenario) -> None:
        super().__init__(scenario, linear)


class MyopicAssortments(ExponentialBalancing):
    """Earns the most from the customer at hand."""

    def __init__(self, scenario: AssortmentScenario) -> None:
        super().__init__(scenario, in_stock)


class ExponentialSingleType(ExponentialBalancing):
    """Section 1.6.3: takes all customers for one type, whose weights are fitted to what they buy when shown all."""

    def __init__(self, scenario: AssortmentScenario, penalty: Penalty = exponential) -> None:
        super().__init__(scenario, penalty)
        weights = self._shop.weights
        buys = self._shop.shares @ purchase_chances(np.ones_like(weights), weights)
        leaves = self._shop.shares @ (1 / (1 + weights.sum(axis=1)))
        self._pooled = buys / leaves

    def _weights(self, info: Info) -> Floats:
        return np.tile(self._pooled, (len(info["stock"]), 1))


class LinearSingleType(ExponentialSingleType):
    """The same, with the linear penalty."""

    def __init__(self, scenario: AssortmentScenario) -> None:
        super().__init__(scenario, linear)
