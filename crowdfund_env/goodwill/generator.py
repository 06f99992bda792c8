"""Random platforms: those of Calmon, Ciocan and Romero (2018), section 4.3, and ones on which simple rules lose."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..core.errors import InputError, whole_number
from ..core.rng import seed_key
from .scenario import MAX_HORIZON, GoodwillScenario

_MAX_SIZE = 300
_RADIUS = 5

# The ranges that ScarceFavourites draws from.
_FAVOURITE_SUPPLY = (0.04, 0.12)
_FAVOURITE_SURPLUS = (2.5, 3.5)
_OTHER_SURPLUS = (1.5, 2.5)
_FILLER_SURPLUS = (0.0, 0.01)
_MEMORY = (0.0, 0.3)
_FIRST_BUDGET = (0.1, 0.9)

# Those of ContestedProducts.
_SUPPLY = (0.05, 4.0)
_USUAL_SUPPLY = 0.1  # at which the median surplus is 1
_SCARCITY_POWER = 1.2
_TASTE_SPREAD = 1.5  # of the log of a surplus
_LOG_PRICE = (-1.2, 1.2)
_WANTED = 0.8
_SHORT_MEMORY = (0.0, 0.1)


@dataclass(frozen=True)
class RandomPlatforms:
    """Draws the paper's platforms. As an env's ``scenario``, it gives a new one at every reset.

    Args:
        size: The number of customers, and of products.
        gamma: How far a customer's utility per unit spent can fall below her best, as a share (Assumption 2).
        horizon: The number of periods. Without one, each draw has its own, from 3 to 15.

    Raises:
        InputError: If an argument is out of range.
    """

    size: int = 5
    gamma: float = 0.7
    horizon: int | None = None

    def __post_init__(self) -> None:
        whole_number("size", self.size, 1, _MAX_SIZE)
        if self.horizon is not None:
            whole_number("horizon", self.horizon, 1, MAX_HORIZON)
        if isinstance(self.gamma, bool) or not isinstance(self.gamma, Real) or not 0 <= self.gamma <= 1:
            raise InputError(f"gamma must be a number from 0 to 1, not {self.gamma!r}")

    def sample(self, seed: int) -> GoodwillScenario:
        """The platform for ``seed``, the same on every call."""
        rng = np.random.default_rng(seed_key(seed))
        size = self.size
        horizon = int(rng.integers(3, 16))
        memory, budget, supply = rng.random((3, size)).tolist()
        wanted = (rng.random((size, size)) < rng.random()) | np.eye(size, dtype=np.bool_)
        best = rng.uniform(0, 2, (size, 1))
        # Uniform over a sector of the (price, value) plane.
        angle = rng.uniform(np.arctan(1 + (1 - self.gamma) * best), np.arctan(1 + best), (size, size))
        prices = _RADIUS * np.sqrt(rng.random((size, size))) * np.cos(angle) * wanted
        values = prices * np.maximum(np.tan(angle), 1)
        return GoodwillScenario.from_dict(
            {
                "name": f"random-n{size}-seed{seed}",
                "horizon": self.horizon or horizon,
                "supply": supply,
                "customers": [
                    {"budget": b, "memory": alpha, "prices": p, "values": v}
                    for b, alpha, p, v in zip(budget, memory, prices.tolist(), values.tolist(), strict=True)
                ],
            }
        )


@dataclass(frozen=True)
class ScarceFavourites:
    """Draws platforms on which simple rules lose: small, random relatives of the paper's Example 1.

    Each customer has a scarce favourite, likes the others' nearly as much, and gains almost nothing from one plentiful
    filler. All cost 1 a unit. No budget can be kept high for long, so it pays to choose whom to delight, and when.

    Args:
        customers: How many there are. There is one product more.
        horizon: The number of periods.

    Raises:
        InputError: If an argument is out of range.
    """

    customers: int = 4
    horizon: int = 10

    def __post_init__(self) -> None:
        whole_number("customers", self.customers, 1, _MAX_SIZE)
        whole_number("horizon", self.horizon, 1, MAX_HORIZON)

    def sample(self, seed: int) -> GoodwillScenario:
        """The platform for ``seed``, the same on every call."""
        rng = np.random.default_rng(seed_key(seed))
        count = self.customers
        supply = rng.uniform(*_FAVOURITE_SUPPLY, count).round(3).tolist()
        customers = []
        for j in range(count):
            surplus = np.append(rng.uniform(*_OTHER_SURPLUS, count), rng.uniform(*_FILLER_SURPLUS))
            surplus[j] = rng.uniform(*_FAVOURITE_SURPLUS)
            customers.append(
                {
                    "budget": round(rng.uniform(*_FIRST_BUDGET), 2),
                    "memory": round(rng.uniform(*_MEMORY), 2),
                    "prices": [1] * (count + 1),
                    "values": (1 + surplus).round(3).tolist(),
                }
            )
        name = f"favourites-n{count}-seed{seed}"
        return GoodwillScenario.from_dict(
            {"name": name, "horizon": self.horizon, "supply": [*supply, count], "customers": customers}
        )


@dataclass(frozen=True)
class ContestedProducts:
    """Draws platforms on which customers differ widely in what they pay for each product, and in what they gain.

    Supplies run from scarce to plentiful, and the scarcer tend to give more utility. Customers react almost at once.
    Some are best kept content, and others served and neglected by turns, which depends on all the rest.

    Args:
        customers: How many there are.
        products: Likewise, 2 or more.
        horizon: The number of periods.

    Raises:
        InputError: If an argument is out of range.
    """

    customers: int = 6
    products: int = 4
    horizon: int = 8

    def __post_init__(self) -> None:
        whole_number("customers", self.customers, 1, _MAX_SIZE)
        whole_number("products", self.products, 2, _MAX_SIZE)
        whole_number("horizon", self.horizon, 1, MAX_HORIZON)

    def sample(self, seed: int) -> GoodwillScenario:
        """The platform for ``seed``, the same on every call, with its scarcest product first."""
        rng = np.random.default_rng(seed_key(seed))
        count = self.products
        least, most = _SUPPLY
        supply = (least * (most / least) ** ((np.arange(count) + rng.random(count)) / count)).round(3)
        customers = []
        for _ in range(self.customers):
            surplus = (_USUAL_SUPPLY / supply) ** _SCARCITY_POWER * rng.lognormal(0, _TASTE_SPREAD, count)
            wanted = rng.random(count) < _WANTED
            wanted[[rng.integers(count // 2), rng.integers(count // 2, count)]] = True  # one scarce, and one plentiful
            prices = np.exp(rng.uniform(*_LOG_PRICE, count)).round(2) * wanted
            customers.append(
                {
                    "budget": round(rng.uniform(*_FIRST_BUDGET), 2),
                    "memory": round(rng.uniform(*_SHORT_MEMORY), 2),
                    "prices": prices.tolist(),
                    "values": (prices * (1 + surplus)).round(4).tolist(),
                }
            )
        name = f"contested-n{self.customers}-seed{seed}"
        return GoodwillScenario.from_dict(
            {"name": name, "horizon": self.horizon, "supply": supply.tolist(), "customers": customers}
        )
