"""The keys of a goodwill scenario. Symbols are those of Calmon, Ciocan and Romero (2018), section 3."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from ..core.scenarios.base import BaseScenario, Section

MAX_CUSTOMERS = 1_000
MAX_PRODUCTS = 1_000
MAX_PAIRS = 100_000
MAX_HORIZON = 5_000
MAX_DECISIONS = 2_000_000  # customers x products x periods
MAX_UPDATE_SIZE = 21


def _not_tiny(amount: float) -> float:
    if 0 < amount < 1e-12:
        raise ValueError(f"must be 0 or at least 1e-12, not {amount:g}")
    return amount


Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0, le=1e12), AfterValidator(_not_tiny)]


class Customer(Section):
    """A buyer with a first ``budget`` b_1 and ``memory`` alpha, and one price p and value v a product.

    A product with price and value 0 is not wanted. The budget stays from ``floor`` to ``ceiling``. In place of
    ``memory``, ``update`` is the function phi as a square table: the next budget, with one row for each of
    evenly spaced budgets and one column for each of evenly spaced qualities, all from 0 to 1.
    """

    name: str = ""
    budget: Share
    memory: Share | None = None
    update: Annotated[tuple[tuple[Share, ...], ...], Field(min_length=2, max_length=MAX_UPDATE_SIZE)] | None = None
    floor: Share = 0.0
    ceiling: Share = 1.0
    prices: Annotated[tuple[Amount, ...], Field(max_length=MAX_PRODUCTS)]
    values: Annotated[tuple[Amount, ...], Field(max_length=MAX_PRODUCTS)]

    @model_validator(mode="after")
    def _check_budget(self) -> Self:
        if (self.memory is None) == (self.update is None):
            raise ValueError("give memory or update" + ("" if self.memory is None else ", not both"))
        if self.floor >= self.ceiling:
            raise ValueError(f"floor ({self.floor:g}) must be under ceiling ({self.ceiling:g})")
        if not self.floor <= self.budget <= self.ceiling:
            raise ValueError(
                f"budget ({self.budget:g}) must be from floor ({self.floor:g}) to ceiling ({self.ceiling:g})"
            )
        if self.update is not None:
            _check_update(self.update)
        return self


def _check_update(table: tuple[tuple[float, ...], ...]) -> None:
    if any(len(row) != len(table) for row in table):
        raise ValueError(f"update must be square: {len(table)} rows of {len(table)}")
    # Assumption 1(i), without which perfect service would not bound the budgets.
    for line in (*table, *zip(*table, strict=True)):
        if any(later < earlier for earlier, later in pairwise(line)):
            raise ValueError("update must not fall along a row or down a column")


class GoodwillScenario(BaseScenario):
    """A platform's supply and its customers. ``docs/goodwill.md`` lists the keys.

    Make one with ``load`` or ``from_dict``, which raise ``InputError`` for a bad key.

    Attributes:
        horizon: The number of periods (T).
        discount: What money a period later is worth.
        supply: The units of each product, in every period (s).
        customers: Each with a budget, the way that it follows service, and a price and value for each product.
    """

    env_id: ClassVar[str] = "Goodwill-v0"
    builtin_folder: ClassVar[Path] = Path(__file__).with_name("scenarios")

    horizon: Annotated[int, Field(ge=1, le=MAX_HORIZON)]
    discount: Annotated[float, Field(gt=0, le=1)] = 1.0
    supply: Annotated[tuple[Amount, ...], Field(min_length=1, max_length=MAX_PRODUCTS)]
    customers: Annotated[tuple[Customer, ...], Field(min_length=1, max_length=MAX_CUSTOMERS)]

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        count = len(self.supply)
        if len(self.customers) * count > MAX_PAIRS:
            raise ValueError(f"customers x products is past the limit of {MAX_PAIRS:,}")
        if len(self.customers) * count * self.horizon > MAX_DECISIONS:
            raise ValueError(f"customers x products x horizon is past the limit of {MAX_DECISIONS:,}")
        if len({len(customer.update) for customer in self.customers if customer.update}) > 1:
            raise ValueError("the customers' update tables must all be of one size")
        for j, customer in enumerate(self.customers):
            for key, entries in (("prices", customer.prices), ("values", customer.values)):
                if len(entries) != count:
                    raise ValueError(f"customers[{j}].{key} has {len(entries)} entries; give one a product ({count})")
            for i, (price, value) in enumerate(zip(customer.prices, customer.values, strict=True)):
                if value < price or (value > 0 and price == 0):
                    raise ValueError(
                        f"customers[{j}].values[{i}] is {value:g} at a price of {price:g}; give a price above 0 "
                        "and a value at least as high, or 0 for both where the product is not wanted"
                    )
        return self

    @property
    def customer_names(self) -> tuple[str, ...]:
        """Each customer's name, or ``customer j`` where it has none."""
        return tuple(customer.name or f"customer {j}" for j, customer in enumerate(self.customers))

    @property
    def update_size(self) -> int:
        """The rows of an ``update`` table, or 0 where no customer has one."""
        return max(len(customer.update or ()) for customer in self.customers)

    @property
    def bounded(self) -> bool:
        """Whether any budget has a ``floor`` or a ``ceiling`` of its own."""
        return any(customer.floor > 0 or customer.ceiling < 1 for customer in self.customers)

    @property
    def gamma(self) -> float:
        """The least gamma of Assumption 2: how far a customer's surplus per unit spent can fall below her best."""
        gamma = 0.0
        for customer in self.customers:
            ratios = [v / p - 1 for p, v in zip(customer.prices, customer.values, strict=True) if p > 0]
            if max(ratios, default=0) > 0:
                gamma = max(gamma, 1 - min(ratios) / max(ratios))
        return gamma
