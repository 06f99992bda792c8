"""The rule that a shop follows if it gives the matter no thought."""

import numpy as np

from crowdfund_env import Policy
from crowdfund_env.assortment import AssortmentScenario
from crowdfund_env.assortment.model import compile_model
from crowdfund_env.core.types import Flags, Info, Observations


class AllInStock(Policy):
    """Shows everything in stock. Under a size limit, it shows the dearest of those that the customer ever buys."""

    def __init__(self, scenario: AssortmentScenario) -> None:
        super().__init__(scenario)
        self._shop = compile_model(scenario)
        self._dearest_first = np.argsort(-self._shop.prices, kind="stable")

    def act(self, observation: Observations, info: Info) -> Flags:
        offers = info["stock"] > 0
        if self._shop.limit < offers.shape[1]:
            wanted = offers & (self._shop.weights[info["type"]] > 0)
            ranked = wanted[:, self._dearest_first]
            offers[:, self._dearest_first] = ranked & (ranked.cumsum(axis=1) <= self._shop.limit)
        return offers
