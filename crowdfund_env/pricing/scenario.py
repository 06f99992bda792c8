"""The keys of a pricing scenario. Symbols are those of Golrezaei (2017), sections 3.1 and 3.5."""

from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from ..core.scenarios.base import BaseScenario
from ..core.scenarios.value_distribution import Amount, Values

MAX_PERIODS = 2_000
MAX_TYPES = 2_000
MAX_LEVELS = 2_000
MAX_EXPONENT = 30
MAX_DECAY = 1e6
MAX_STEP = 1e6


class PricingScenario(BaseScenario):
    """Buyers who lose interest over time, and the dates and prices that the seller can post.

    A buyer of type theta values the item at ``theta * exp(-decay * theta**exponent * date)``.

    Attributes:
        values: The distribution F of types.
        decay: How fast values fall (beta).
        exponent: How much faster they fall for higher types (a).
        production_cost: What each unit sold costs (c).
        holding_cost: What it costs for each unit of time until it is sold (h).
        periods: How many dates the list has.
        step: The time between dates.
        types: How many equally likely types stand for the distribution.
        levels: How many equal steps the prices take from 0 to ``values.high``.
    """

    env_id: ClassVar[str] = "PricePath-v0"
    builtin_folder: ClassVar[Path] = Path(__file__).with_name("scenarios")

    values: Values
    decay: Annotated[float, Field(ge=0, le=MAX_DECAY)]
    exponent: Annotated[float, Field(ge=0, le=MAX_EXPONENT)] = 1.0
    production_cost: Amount = 0.0
    holding_cost: Amount = 0.0
    periods: Annotated[int, Field(ge=1, le=MAX_PERIODS)] = 50
    step: Annotated[float, Field(gt=0, le=MAX_STEP)] = 2.0
    types: Annotated[int, Field(ge=1, le=MAX_TYPES)] = 100
    levels: Annotated[int, Field(ge=1, le=MAX_LEVELS)] = 100

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        if self.values.low < 0:
            raise ValueError(f"values.low must be 0 or more, not {self.values.low:g}")
        return self
