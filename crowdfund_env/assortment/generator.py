"""The synthetic instances of Golrezaei (2017), section 1.6.4."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..core.errors import InputError, whole_number
from ..core.rng import seed_key
from ..core.types import Floats
from .scenario import MAX_HORIZON, MAX_PRODUCTS, MAX_STOCK, MAX_TYPES, MAX_WEIGHTS, AssortmentScenario

# The thesis gives only the range, mean and deviation of its prices; a lognormal is fitted to the last two.
_PRICE_RANGE, _PRICE_MEAN, _PRICE_DEVIATION = (9, 81), 25.2, 12.9
_INDIFFERENT = 0.001


@dataclass(frozen=True)
class RandomCatalogues:
    """Draws prices for a shop of one size. As an env's ``scenario``, it gives a new shop at every reset.

    Each type likes more of the dearest products than the type before, and the last likes all. ``loading``
    (LF) is the mean number of customers for each unit of stock. ``variation`` (CV) is the coefficient of
    variation of a type's share between episodes.
    """

    products: int = 73
    types: int = 10
    stock: int = 30
    loading: float = 1.4
    variation: float = 1.0
    known_horizon: bool = False
    max_shown: int | None = None

    def __post_init__(self) -> None:
        whole_number("products", self.products, 1, MAX_PRODUCTS)
        whole_number("types", self.types, 1, min(MAX_TYPES, self.products, MAX_WEIGHTS // self.products))
        whole_number("stock", self.stock, 1, MAX_STOCK)
        if self.max_shown is not None:
            whole_number("max_shown", self.max_shown, 1, MAX_PRODUCTS)
        most = MAX_HORIZON / (1.5 * self.products * self.stock)
        if not (isinstance(self.loading, int | float) and 0 < self.loading <= most):
            raise InputError(f"loading must be above 0 and at most {most:,.6g} here, not {self.loading!r}")
        most = math.sqrt(self.types - 1) if self.types > 1 else math.inf
        if not (isinstance(self.variation, int | float) and 0 <= self.variation < most):
            raise InputError(f"variation must be from 0 to under {most:.4g} here, not {self.variation!r}")

    def sample(self, seed: int) -> AssortmentScenario:
        """The shop for ``seed``, the same on every call."""
        scores = np.random.default_rng(seed_key(seed)).normal(size=self.products)
        return self._shop(f"random-n{self.products}-seed{seed}", scores)

    def typical(self) -> AssortmentScenario:
        """The shop whose prices are evenly spaced quantiles, which owes nothing to a seed."""
        scores = [NormalDist().inv_cdf((i + 0.5) / self.products) for i in range(self.products)]
        return self._shop(f"typical-n{self.products}", np.array(scores))

    def _shop(self, name: str, scores: Floats) -> AssortmentScenario:
        spread = math.sqrt(math.log1p((_PRICE_DEVIATION / _PRICE_MEAN) ** 2))
        prices = (_PRICE_MEAN * np.exp(spread * np.sort(scores)[::-1] - spread**2 / 2)).clip(*_PRICE_RANGE).round(2)
        liked = [z * (self.products // self.types) for z in range(1, self.types)] + [self.products]
        customers = self.loading * self.products * self.stock
        fewest, most = (max(round(customers * x), 1) for x in ((1, 1) if self.known_horizon else (0.5, 1.5)))
        varies = self.variation > 1e-3 and self.types > 1
        return AssortmentScenario.from_dict(
            {
                "name": name,
                "horizon": {"min": fewest, "max": most},
                "concentration": max((self.types - 1) / self.variation**2 - 1, 1e-3) if varies else None,
                "max_shown": self.max_shown,
                "products": [{"price": price, "stock": self.stock} for price in prices.tolist()],
                "types": [
                    {"share": 1 / self.types, "weights": [1.0] * count + [_INDIFFERENT] * (self.products - count)}
                    for count in liked
                ],
            }
        )
