"""Example 1 of section 5, on which looking a few periods ahead fails."""

import math

import numpy as np

from crowdfund_env.goodwill.scenario import GoodwillScenario

_SCALE = 3  # the example's own gamma, which is not Assumption 2's


def example_one(m: int) -> GoodwillScenario:
    """``m`` customers with one scarce favourite each, a filler product of no utility, and its bulk buyer."""
    own = np.eye(m, dtype=np.bool_)
    prices = np.where(own, 1, 1 - 1 / m).tolist()
    values = np.where(own, _SCALE * m + 1, m + 1 - 1 / m).tolist()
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
