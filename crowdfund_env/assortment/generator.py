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

# The ranges that ScarceCatalogues draws from: one for each product, dearest first, or for each type, choosiest first.
_SCARCE_PRICES = ((95, 105), (75, 90), (50, 65), (30, 45))
_SCARCE_STOCK = ((0.10, 0.20), (0.15, 0.25), (0.50, 0.70), (0.50, 0.70))  # as a share of the mean customers
_SCARCE_SHARES = ((0.20, 0.30), (0.25, 0.35), (0.40, 0.55))
_SCARCE_TASTES = ((1, 0.1, 0, 0), (1, 1, 0.1, 0), (1, 1, 1, 1))
_SCARCE_KEENNESS = (4, 8)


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

    There are four products and three types. The two dearest products are scarce, and are all that the
    choosier types will buy, so they must often be hidden from the type that would buy anything.

    Args:
        customers: Their mean number. An episode has 0.5 to 1.5 times as many, and stock is in proportion.

    Raises:
        InputError: If ``customers`` is out of range.
    """

    customers: int = 40

    def __post_init__(self) -> None:
        whole_number("customers", self.customers, 10, MAX_HORIZON // 2)

    def sample(self, seed: int) -> AssortmentScenario:
        """The shop for ``seed``, the same on every call."""
        rng = np.random.default_rng(seed_key(seed))
        prices = rng.uniform(*np.transpose(_SCARCE_PRICES)).round(2)
        stock = np.ceil(self.customers * rng.uniform(*np.transpose(_SCARCE_STOCK)))
        shares = rng.uniform(*np.transpose(_SCARCE_SHARES))
        weights = (_SCARCE_TASTES * rng.uniform(*_SCARCE_KEENNESS, np.shape(_SCARCE_TASTES))).round(2)
        return AssortmentScenario.from_dict(
            {
                "name": f"scarce-seed{seed}",
                "horizon": {"min": self.customers // 2, "max": 3 * self.customers // 2},
                "products": [
                    {"price": price, "stock": int(units)} for price, units in zip(prices.tolist(), stock, strict=True)
                ],
                "types": [
                    {"share": share, "weights": row}
                    for share, row in zip((shares / shares.sum()).tolist(), weights.tolist(), strict=True)
                ],
            }
        )
