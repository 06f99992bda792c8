"""Inventory balancing: Golrezaei (2017), section 1.3."""

import numpy as np
from numpy.typing import NDArray

from crowdfund_env import Policy
from crowdfund_env.assortment import AssortmentScenario
from crowdfund_env.assortment.model import compile_model
from crowdfund_env.core.types import Flags, Floats, Info, Ints

from ..logit import best_assortments
from ..penalties import Penalty, exponential, in_stock, linear


class ExponentialBalancing(Policy):
    """Shows the best assortment at prices marked down by ``penalty`` of the share of stock left."""

    def __init__(self, scenario: AssortmentScenario, penalty: Penalty = exponential) -> None:
        super().__init__(scenario)
        self._model, self._penalty = compile_model(scenario), penalty

    def act(self, observation: NDArray[np.float32], info: Info) -> Flags:
        return best_assortments(self._values(info["stock"]), self._weights(info), self._model.limit)[0]

    def _values(self, stock: Ints) -> Floats:
        return self._model.prices * self._penalty(stock / self._model.stock)

    def _weights(self, info: Info) -> Floats:
        return self._model.weights[info["type"]]


class LinearBalancing(ExponentialBalancing):
    def __init__(self, scenario: AssortmentScenario) -> None:
        super().__init__(scenario, linear)


class Myopic(ExponentialBalancing):
    """Earns the most from the customer at hand."""

    def __init__(self, scenario: AssortmentScenario) -> None:
        super().__init__(scenario, in_stock)
