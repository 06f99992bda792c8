from itertools import product

import numpy as np
import pytest

from crowdfund_env.assortment import AssortmentScenario


@pytest.fixture(scope="session")
def shop():
    """A scenario from its prices, its stock and a row of weights for each type."""

    def build(prices, stock, weights, shares=None, **keys):
        shares = [1 / len(weights)] * len(weights) if shares is None else shares
        units = np.broadcast_to(stock, len(prices)).tolist()
        products = [{"price": price, "stock": count} for price, count in zip(prices, units, strict=True)]
        types = [{"share": share, "weights": list(row)} for share, row in zip(shares, weights, strict=True)]
        return AssortmentScenario.from_dict({"horizon": 10, "products": products, "types": types, **keys})

    return build


@pytest.fixture(scope="session")
def random_shop(shop):
    """Five products and three types, with some weights of 0 and most often a size limit."""

    def draw(seed, **keys):
        rng = np.random.default_rng(seed)
        weights = rng.lognormal(0, 1.5, (3, 5)) * (rng.random((3, 5)) < 0.8)
        keys = {"max_shown": int(rng.integers(1, 6)), "horizon": 30, **keys}
        return shop(rng.uniform(1, 20, 5), rng.integers(1, 9, 5), weights, rng.dirichlet([2] * 3), **keys)

    return draw


@pytest.fixture(scope="session")
def every_assortment():
    """The chance that each product sells, by type and allowed assortment."""

    def chances(weights, limit):
        sets = np.array([s for s in product([0, 1], repeat=weights.shape[1]) if sum(s) <= limit])
        shown = weights[:, None] * sets
        return shown / (1 + shown.sum(axis=2, keepdims=True))

    return chances
