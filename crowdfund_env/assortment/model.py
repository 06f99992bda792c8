"""A scenario as the plain arrays that kernels and solvers read."""

from typing import NamedTuple, Protocol, cast

import numpy as np

from ..core.types import Floats, Ints, Records
from .scenario import AssortmentScenario

RULES = np.dtype(
    [
        ("fewest", "i8"),  # customers
        ("most", "i8"),
        ("limit", "i8"),  # on the products shown
        ("pull", "f8"),  # 1 / concentration: the weight of one arrival beside the shares
        ("in_order", "?"),
    ],
    align=True,
)


class ShopRules(Protocol):
    """One ``RULES`` record, as a kernel reads it."""

    fewest: int
    most: int
    limit: int
    pull: float
    in_order: bool


class Shop(NamedTuple):
    """``weights`` is (types, products); ``rules`` is one ``RULES`` record."""

    prices: Floats
    stock: Ints
    shares: Floats
    weights: Floats
    rules: Records

    @property
    def limit(self) -> int:
        return int(self.rules["limit"])

    @property
    def record(self) -> ShopRules:
        """``rules``, in the form that a kernel takes."""
        return cast(ShopRules, self.rules.view(np.recarray)[()])


def compile_model(scenario: AssortmentScenario) -> Shop:
    count = len(scenario.products)
    shares = np.array([kind.share for kind in scenario.types])
    pull = 1 / scenario.concentration if scenario.concentration else 0.0
    limit = min(scenario.max_shown or count, count)
    return Shop(
        np.array([product.price for product in scenario.products]),
        np.array([product.stock for product in scenario.products], np.int64),
        shares / shares.sum(),
        np.array([kind.weights for kind in scenario.types]),
        np.array((scenario.horizon.min, scenario.horizon.max, limit, pull, scenario.in_order), RULES),
    )
