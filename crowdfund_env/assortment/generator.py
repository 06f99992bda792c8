"""Random shops: those of Golrezaei (2017), section 1.6.4, and small ones on which simple rules lose."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ..core.errors import InputError, whole_number
from ..core.rng import seed_key
from ..core.types import Floats
from .scenario import MAX_HORIZON, MAX_PRODUCTS, MAX_STOCK, MAX_TYPES, MAX_WEIGHTS, AssortmentScenario

# The thesis gives only the range, mean and deviation of its prices; a lognormal is fitted to the last two.
_PRICE_RANGE = (9, 81)
_PRICE_MEAN = 25.2
_PRICE_DEVIATION = 12.9
_INDIFFERENT = 0.001

# Those of ScarceCatalogues. The observation shows the waiting customer's tastes alone, so tastes never vary.
_SCARCE_PRICES = (25, 100)
_SCARCE_WEIGHT = 10.0
_SCARCE_LOADING = 0.8  # customers for each unit of stock
_SCARCE_HORIZON = (0.8, 1.2)  # as a share of the mean customers
_STOCK_EVENNESS = 1.0  # Dirichlet parameters
_SHARE_EVENNESS = 2.0


@dataclass(frozen=True)
class RandomCatalogues:
    """Draws prices for a shop of one size. As an env's ``scenario``, it gives a new shop at every reset.

    Each type likes more of the dearest products than the type before, and the last likes all.

    Args:
        products: How many there are.
        types: How many kinds of customer there are, all equally common.
        stock: The units of each product.
        loading: The mean number of customers for each unit of stock (LF).
        variation: The coefficient of variation of a type's share between episodes (CV).
        known_horizon: Whether the number of customers is fixed. Otherwise it is 0.5 to 1.5 times its mean.
        max_shown: The most products that a customer may be shown.

    Raises:
        InputError: If an argument is out of range.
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


@dataclass(frozen=True)
class ScarceCatalogues:
    """Draws shops on which simple rules lose, and which are small enough to solve exactly.

    There is one type of customer for each product, who buys that product or any dearer one. Prices, the split of
    the stock and the mix of customers are all drawn, so each shop has other products to keep for its choosy customers.

    Args:
        customers: Their mean number. An episode has 0.8 to 1.2 times as many, and the shop 1.25 units for each.
        products: How many there are, at most one for each customer.

    Raises:
        InputError: If an argument is out of range.
    """

    customers: int = 16
    products: int = 12

    def __post_init__(self) -> None:
        whole_number("customers", self.customers, 10, MAX_HORIZON // 2)
        whole_number("products", self.products, 1, min(self.customers, MAX_TYPES))

    def sample(self, seed: int) -> AssortmentScenario:
        """The shop for ``seed``, the same on every call, with its dearest product and its choosiest type first."""
        rng = np.random.default_rng(seed_key(seed))
        count = self.products
        lowest, highest = np.log(_SCARCE_PRICES)
        prices = np.exp(rng.uniform(lowest, highest, count))
        prices = np.sort(prices)[::-1].round(2)
        spare = round(self.customers / _SCARCE_LOADING) - count  # once every product has a unit
        stock = 1 + rng.multinomial(spare, rng.dirichlet([_STOCK_EVENNESS] * count))
        shares = rng.dirichlet([_SHARE_EVENNESS] * count)
        weights = _SCARCE_WEIGHT * np.tri(count)
        fewest, most = (round(self.customers * share) for share in _SCARCE_HORIZON)
        return AssortmentScenario.from_dict(
            {
                "name": f"scarce-n{count}-seed{seed}",
                "horizon": {"min": fewest, "max": most},
                "products": [
                    {"price": price, "stock": units}
                    for price, units in zip(prices.tolist(), stock.tolist(), strict=True)
                ],
                "types": [
                    {"share": share, "weights": row}
                    for share, row in zip(shares.tolist(), weights.tolist(), strict=True)
                ],
            }
        )
