"""The market model that ``fit`` writes and ``import`` reads. Time is in days, and money in the export's currency."""

import datetime
from os import PathLike
from pathlib import Path
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, field_validator

from ...campaign.parameters import Herding, Launches, Life, Surge
from ...core.errors import InputError
from ...core.scenarios.base import BaseScenario, Section
from ...core.types import Floats
from ..exports.records import MAX_DAYS
from .notes import migrated

ASSUMED_PROMOTION = 1.0  # beta_1 in Wang, Li and Li (2025)

Positive = Annotated[float, Field(gt=0)]
Moderate = Annotated[float, Field(ge=-20, le=20)]
Spread = Annotated[float, Field(ge=0, le=20)]


class Population(Section):
    """The campaigns that were fitted: their lognormal goals, and the deciles of their lengths in days."""

    goal: Positive
    goal_spread: Spread
    lengths: Annotated[tuple[Annotated[int, Field(ge=1, le=MAX_DAYS)], ...], Field(min_length=1)]


class Size(Section):
    """A campaign's mean pledge. The prior, which weighs as ``weight`` pledges, is ``mean`` at the median goal."""

    mean: Positive
    goal_slope: Moderate
    weight: Positive
    variation: Spread  # the coefficient of variation of one campaign's pledges

    def expected(self, relative_goal: Floats, count: Floats | float = 0.0, amount: Floats | float = 0.0) -> Floats:
        prior = self.mean * relative_goal**self.goal_slope
        return (amount + self.weight * prior) / (count + self.weight)


class Pace(Section):
    """A campaign's pledges a day before herding and surges. The prior is ``mean`` at the median goal."""

    mean: Positive
    goal_slope: Moderate
    weight: Positive
    decay: Spread  # a day's evidence fades by exp(-decay) a day
    memory: Spread  # but for this much
    growth: Positive
    drift: Spread  # the relative error that no amount of evidence removes
    noise: Spread  # and that of one pledge's evidence
    lift: Spread  # utility that a campaign short of a safe pace gains
    top_up: Spread  # and how fast that grows as its goal and its deadline come near

    def expected(self, relative_goal: Floats, count: Floats | float = 0.0, exposure: Floats | float = 0.0) -> Floats:
        prior = self.mean * relative_goal**self.goal_slope
        return self.growth * (count + self.weight) / (exposure + self.weight / prior)

    def error(self, count: Floats | float = 0.0) -> Floats:
        return np.clip(np.sqrt(self.drift**2 + self.noise**2 / (count + self.weight)), 0.01, 3)


class Choice(Section):
    """The terms of a scenario that all campaigns share, with one surge step a day."""

    promotion: Moderate
    herding: Herding
    surge: Surge


class MarketModel(BaseScenario):
    """How a platform's backers behave. ``docs/market.md`` lists the keys."""

    env_id: ClassVar[str] = "crowdpromo import --model"
    builtin_folder: ClassVar[Path] = Path(__file__).with_name("models")

    until: datetime.date
    currency: str = ""
    choice: Choice
    standard_errors: dict[str, Positive] = Field(default_factory=dict)
    population: Population
    size: Size
    pace: Pace
    life: Life | None = None
    launches: Launches | None = None

    @field_validator("notes")
    @classmethod
    def _migrate_notes(cls, notes: tuple[str, ...]) -> tuple[str, ...]:
        return migrated(notes)

    @classmethod
    def load(cls, source: str | PathLike[str] | BaseScenario) -> Self:
        """Return the built-in model of that name, or the one in that TOML or JSON file."""
        known = isinstance(source, cls) or source in cls.builtin_names()
        if not known and not (isinstance(source, str | PathLike) and Path(source).is_file()):
            raise InputError(f"{source!s:.200}: there is no such model file; `crowdpromo fit` writes one")
        return super().load(source)

    @property
    def promotion_is_assumed(self) -> bool:
        return "promotion" not in self.standard_errors

    def estimates(self) -> dict[str, tuple[float, float]]:
        """Each estimated term of the choice model, and its standard error."""
        values = term_values(self.choice)
        return {name: (values[name], error) for name, error in self.standard_errors.items() if name in values}


def term_values(choice: Choice) -> dict[str, float]:
    """The terms under their keys in a scenario file."""
    herding = choice.herding
    surge = choice.surge
    return {
        "promotion": choice.promotion,
        "herding.start": herding.start,
        "herding.age": herding.age,
        "surge.funded": surge.funded,
        **{f"surge.launch[{i}]": value for i, value in enumerate(surge.launch)},
        **{f"surge.deadline[{i}]": value for i, value in enumerate(surge.deadline)},
    }


def figure(value: float | np.floating) -> float:
    """Round to five significant digits, which keeps a file readable."""
    return float(f"{value:.5g}")


def checked_promotion(promotion: float) -> float:
    if not isinstance(promotion, int | float) or not -10 <= promotion <= 10:
        raise InputError(f"--promotion is a log of odds from -10 to 10 (0.7 about doubles pledges), not {promotion!r}")
    return float(promotion)
