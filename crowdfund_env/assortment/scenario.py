"""The keys of an assortment scenario. Symbols are those of Golrezaei (2017), section 1.2."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from ..core.scenarios.base import BaseScenario, Section, check_sums_to_one

MAX_PRODUCTS = 10_000
MAX_TYPES = 1_000
MAX_WEIGHTS = 1_000_000
MAX_HORIZON = 100_000_000
MAX_STOCK = 10**9
MAX_PRICE = 1e12
MAX_WEIGHT = 1e6

Customers = Annotated[int, Field(ge=1, le=MAX_HORIZON)]


class Product(Section):
    """It earns ``price`` (r_i) a unit, until its ``stock`` (c_i) is gone."""

    name: str = ""
    price: Annotated[float, Field(ge=1 / MAX_PRICE, le=MAX_PRICE)]
    stock: Annotated[int, Field(ge=1, le=MAX_STOCK)]


class CustomerType(Section):
    """Its ``share`` of arrivals, and its logit weight (v_i^z) for each product, where buying nothing weighs 1."""

    name: str = ""
    share: Annotated[float, Field(ge=0, le=1)]
    weights: tuple[Annotated[float, Field(ge=0, le=MAX_WEIGHT)], ...]


class Horizon(Section):
    """The number of customers (T), uniform from ``min`` to ``max``. One number makes it known."""

    min: Customers
    max: Customers

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, data: object) -> object:
        if isinstance(data, list | tuple):
            raise ValueError("give a number of customers, or a range as { min = ..., max = ... }")
        return data if isinstance(data, Mapping | Horizon) else {"min": data, "max": data}

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.max < self.min:
            raise ValueError(f"max ({self.max}) must not be under min ({self.min})")
        return self

    @property
    def mean(self) -> float:
        return (self.min + self.max) / 2


class AssortmentScenario(BaseScenario):
    """Products, and the customers who come for them. ``docs/assortment.md`` lists the keys.

    Make one with ``load`` or ``from_dict``, which raise ``InputError`` for a bad key.

    Attributes:
        horizon: The number of customers, or its range.
        concentration: If given, each episode draws its own shares of the types, from a Dirichlet distribution
            with parameters ``concentration`` x share.
        in_order: Whether the types come one after another. By default each customer's is drawn afresh.
        max_shown: The most products that a customer may be shown.
        products: Each with its price and stock.
        types: Each with its share of the customers, and its weight for each product.
    """

    env_id: ClassVar[str] = "Assortment-v0"
    builtin_folder: ClassVar[Path] = Path(__file__).with_name("scenarios")

    horizon: Horizon
    concentration: Annotated[float, Field(ge=1e-3, le=1e9)] | None = None
    in_order: bool = False
    max_shown: Annotated[int, Field(ge=1, le=MAX_PRODUCTS)] | None = None
    products: Annotated[tuple[Product, ...], Field(min_length=1, max_length=MAX_PRODUCTS)]
    types: Annotated[tuple[CustomerType, ...], Field(min_length=1, max_length=MAX_TYPES)]

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        count = len(self.products)
        if count * len(self.types) > MAX_WEIGHTS:
            raise ValueError(f"products x types is past the limit of {MAX_WEIGHTS:,}")
        for z, kind in enumerate(self.types):
            if len(kind.weights) != count:
                raise ValueError(f"types[{z}].weights has {len(kind.weights)} entries; give one a product ({count})")
        check_sums_to_one("types: the shares", (kind.share for kind in self.types))
        if self.in_order and self.concentration is not None:
            raise ValueError("give in_order or concentration, not both")
        return self

    @property
    def product_names(self) -> tuple[str, ...]:
        """Each product's name, or ``product i`` where it has none."""
        return tuple(product.name or f"product {i}" for i, product in enumerate(self.products))
