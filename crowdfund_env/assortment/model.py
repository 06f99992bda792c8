"""A scenario as the plain arrays that kernels and solvers read."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.types import Floats, Ints
from .scenario import AssortmentScenario

Records = NDArray[Any]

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


class Model(NamedTuple):
    """``weights`` is (types, products); ``rules`` is one ``RULES`` record."""

    prices: Floats
    stock: Ints
    shares: Floats
    weights: Floats
    rules: Records

    @property
    def limit(self) -> int:
        return int(self.rules["limit"])


def compile_model(scenario: AssortmentScenario) -> Model:
    count, shares = len(scenario.products), np.array([kind.share for kind in scenario.types])
    pull = 1 / scenario.concentration if scenario.concentration else 0.0
    limit = min(scenario.max_shown or count, count)
    return Model(
        np.array([product.price for product in scenario.products]),
        np.array([product.stock for product in scenario.products], np.int64),
        shares / shares.sum(),
        np.array([kind.weights for kind in scenario.types]),
        np.array((scenario.horizon.min, scenario.horizon.max, limit, pull, scenario.in_order), RULES),
    )
