"""The keys of a goodwill scenario. Symbols are those of Calmon, Ciocan and Romero (2018), section 3."""

from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from ..core.scenario import BaseScenario, Section

MAX_CUSTOMERS = 1_000
MAX_PRODUCTS = 1_000
MAX_PAIRS = 100_000
MAX_HORIZON = 5_000
MAX_DECISIONS = 2_000_000  # customers x products x periods


def _not_tiny(amount: float) -> float:
    if 0 < amount < 1e-12:
        raise ValueError(f"must be 0 or at least 1e-12, not {amount:g}")
    return amount


Share = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0, le=1e12), AfterValidator(_not_tiny)]


class Customer(Section):
    """A buyer with a first ``budget`` b_1 and ``memory`` alpha, and one price p and value v a product.

    A product with price and value 0 is not wanted.
    """

    name: str = ""
    budget: Share
    memory: Share
    prices: Annotated[tuple[Amount, ...], Field(max_length=MAX_PRODUCTS)]
    values: Annotated[tuple[Amount, ...], Field(max_length=MAX_PRODUCTS)]


class GoodwillScenario(BaseScenario):
    """A platform's supply and its customers. ``docs/goodwill.md`` lists the keys."""

    env_id: ClassVar[str] = "Goodwill-v0"
    builtin_folder: ClassVar[Path] = Path(__file__).with_name("scenarios")

    horizon: Annotated[int, Field(ge=1, le=MAX_HORIZON)]
    supply: Annotated[tuple[Amount, ...], Field(min_length=1, max_length=MAX_PRODUCTS)]
    customers: Annotated[tuple[Customer, ...], Field(min_length=1, max_length=MAX_CUSTOMERS)]

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        count = len(self.supply)
        if len(self.customers) * count > MAX_PAIRS:
            raise ValueError(f"customers x products is past the limit of {MAX_PAIRS:,}")
        if len(self.customers) * count * self.horizon > MAX_DECISIONS:
            raise ValueError(f"customers x products x horizon is past the limit of {MAX_DECISIONS:,}")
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
    def gamma(self) -> float:
        """The least gamma of Assumption 2: how far a customer's surplus per unit spent can fall below her best."""
        gamma = 0.0
        for customer in self.customers:
            ratios = [v / p - 1 for p, v in zip(customer.prices, customer.values, strict=True) if p > 0]
            if max(ratios, default=0) > 0:
                gamma = max(gamma, 1 - min(ratios) / max(ratios))
        return gamma
