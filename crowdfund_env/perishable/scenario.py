"""The keys of a perishable-items scenario. Symbols are those of Jacko and Niño-Mora (2009), section 3."""

from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from ..core.scenarios.base import BaseScenario, Section

MAX_ITEMS = 10_000
MAX_DEADLINE = 10_000
MAX_ITEM_PERIODS = 5_000_000
MAX_VOLUME = 10**9
MAX_MONEY = 1e12


class Item(Section):
    """One unit, worth ``revenue`` (R) if it sells in one of the periods before ``deadline`` (T).

    It sells in a period with ``sale_chance`` (1 - q) or, on the shelf, where it takes up ``volume`` (W_k),
    with ``promoted_chance`` (1 - p) and for ``markdown`` (D, section 5.4) less. Unsold, it fetches the share
    ``salvage`` (alpha) of its revenue at the deadline.
    """

    name: str = ""
    revenue: Annotated[float, Field(ge=1 / MAX_MONEY, le=MAX_MONEY)]
    volume: Annotated[int, Field(ge=1, le=MAX_VOLUME)]
    deadline: Annotated[int, Field(ge=1, le=MAX_DEADLINE)]
    sale_chance: Annotated[float, Field(ge=0, le=1)]
    promoted_chance: Annotated[float, Field(ge=0, le=1)]
    salvage: Annotated[float, Field(ge=-100, le=1)] = 0.0
    markdown: Annotated[float, Field(ge=0)] = 0.0

    @model_validator(mode="after")
    def _check_promotion(self) -> Self:
        if self.promoted_chance < self.sale_chance:
            raise ValueError(
                f"promoted_chance ({self.promoted_chance:g}) must not be under sale_chance ({self.sale_chance:g}); "
                "both are chances of selling"
            )
        if self.markdown > self.revenue:
            raise ValueError(f"markdown ({self.markdown:g}) must not pass revenue ({self.revenue:g})")
        return self


class PerishableScenario(BaseScenario):
    """Perishable items, and the shelf that promotes them. ``docs/perishable.md`` lists the keys.

    Make one with ``load`` or ``from_dict``, which raise ``InputError`` for a bad key.

    Attributes:
        capacity: The volume that the shelf holds (W).
        discount: What money a period later is worth (beta).
        shelf_cost: The cost of a unit of volume used for a period (nu).
        items: Each with its revenue, volume, deadline and chances of selling.
    """

    env_id: ClassVar[str] = "PerishablePromo-v0"
    builtin_folder: ClassVar[Path] = Path(__file__).with_name("scenarios")

    capacity: Annotated[int, Field(ge=1, le=MAX_VOLUME)]
    discount: Annotated[float, Field(gt=0, le=1)] = 1.0
    shelf_cost: Annotated[float, Field(ge=0, le=MAX_MONEY)] = 0.0
    items: Annotated[tuple[Item, ...], Field(min_length=1, max_length=MAX_ITEMS)]

    @model_validator(mode="after")
    def _check_size(self) -> Self:
        if len(self.items) * self.horizon > MAX_ITEM_PERIODS:
            raise ValueError(
                f"{len(self.items):,} items x a last deadline of {self.horizon:,} is past the limit of "
                f"{MAX_ITEM_PERIODS:,}; use longer periods"
            )
        return self

    @property
    def horizon(self) -> int:
        """The last deadline."""
        return max(item.deadline for item in self.items)

    @property
    def item_names(self) -> tuple[str, ...]:
        """Each item's name, or ``item k`` where it has none."""
        return tuple(item.name or f"item {k}" for k, item in enumerate(self.items))
