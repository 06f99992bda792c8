"""Example 1 of section 5, on which looking a few periods ahead fails, and the policy of its proof."""

import math

import numpy as np
from numpy.typing import NDArray

from crowdfund_env import Policy
from crowdfund_env.core.types import Floats, Info
from crowdfund_env.goodwill.model import compile_model
from crowdfund_env.goodwill.scenario import GoodwillScenario

_SCALE = 3  # the example's own gamma, which is not Assumption 2's


def example_one(m: int) -> GoodwillScenario:
    """``m`` customers with one scarce favourite each, a filler product of no utility, and its bulk buyer."""
    own = np.eye(m, dtype=np.bool_)
    prices, values = np.where(own, 1, 1 - 1 / m).tolist(), np.where(own, _SCALE * m + 1, m + 1 - 1 / m).tolist()
    customers = [
        {"budget": _SCALE / (_SCALE + m - 1), "memory": 0.5, "prices": [*p, 1], "values": [*v, 1]}
        for p, v in zip(prices, values, strict=True)
    ]
    filler = [0] * m + [1 / m**2]
    return GoodwillScenario.from_dict(
        {
            "name": f"paper-example1-m{m}",
            "horizon": math.ceil(3 * math.log2(m)),
            "supply": [1 / m**2] * m + [m],
            "customers": [
                *customers,
                {"name": "bulk buyer", "budget": 1, "memory": 1, "prices": filler, "values": filler},
            ],
        }
    )


class Depletion(Policy):
    """Appendix EC.2: give customer 0 every favourite, until the others are so poor that their own satisfies them."""

    def act(self, observation: NDArray[np.float32], info: Info) -> Floats:
        cost, budget = compile_model(self.scenario).cost, info["budget"][0]
        offers = np.zeros_like(cost)
        if info["t"][0] < self.scenario.horizon - 2:
            offers[0, :-1] = 1
        else:
            np.fill_diagonal(offers[1:-1, 1:-1], np.minimum(budget / cost.diagonal(), 1)[1:-1])
        offers[:-1, -1] = np.maximum(budget - (offers * cost).sum(axis=1), 0)[:-1] / cost[:-1, -1]
        offers[-1, -1] = max(1 - offers[:, -1].sum(), 0)
        return np.tile(offers.ravel(), (len(observation), 1))
