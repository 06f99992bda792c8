"""The keys of a platform scenario."""

import math
from collections.abc import Mapping
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from ..campaign.parameters import MAX_SLOTS, Bonus, Herding, Launches, Life, Objective, Share, Surge
from ..campaign.rules import check_surge, compile_rules
from ..core.errors import InputError
from ..core.scenarios.base import BaseScenario
from ..core.types import Records
from .fitted import is_model, platform_keys

MAX_DAYS = 3_660
MAX_ROWS = 65_536
MAX_DIVERSION = 0.9
MAX_TERM = 20.0  # of utility

_SPARE_DEVIATIONS = 5
_ROW_STEP = 8


class PlatformScenario(BaseScenario):
    """A platform: the campaigns that it gets, how they live, and its slots. ``docs/platform.md`` lists the keys.

    ``load`` and ``from_dict`` also take a model that ``crowdpromo fit`` wrote, and give the platform that it describes.
    """

    env_id: ClassVar[str] = "CrowdPlatform-v0"
    builtin_folder: ClassVar[Path] = Path(__file__).with_name("scenarios")

    days: Annotated[int, Field(ge=1, le=MAX_DAYS)]
    slots: Annotated[int, Field(ge=1, le=MAX_SLOTS)] = 1
    rows: Annotated[int, Field(ge=1, le=MAX_ROWS)] | None = None
    currency: str = ""
    promotion: Annotated[float, Field(ge=-MAX_TERM, le=MAX_TERM)]
    diversion: Annotated[float, Field(ge=0, le=MAX_DIVERSION)] = 0.5
    additive: Share = 0.0
    fatigue: Share = 0.0
    pull_forward: Share = 0.0
    objective: Objective = "money"
    funded_bonus: Bonus = 0.0
    herding: Herding = Herding()
    surge: Surge = Surge()
    launches: Launches
    life: Life

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        if self.objective == "funded" and self.funded_bonus:
            raise ValueError("funded_bonus is money, which the objective 'funded' does not count; drop one of the two")
        if self.herding.growth:
            raise ValueError("herding.growth is for a market with a horizon; a platform takes herding.age")
        if self.surge.span != 1:
            raise ValueError(f"surge.span must be 1, as a step is a day, not {self.surge.span}")
        check_surge(self.surge)
        terms = self.herding.start, self.herding.age, self.surge.funded, *self.surge.launch, *self.surge.deadline
        if max(map(abs, terms)) > MAX_TERM:
            raise ValueError(f"each term of herding and surge must be from {-MAX_TERM:g} to {MAX_TERM:g}")
        if self.row_count > MAX_ROWS:
            raise ValueError(f"about {self.live:,.0f} live campaigns need more than the limit of {MAX_ROWS:,} rows")
        return self

    @classmethod
    def load(cls, source: Any) -> Self:
        """Return a built-in scenario, the one in a file, or the platform of a fitted model.

        Args:
            source: A name, a path, a scenario, a ``MarketModel`` or a ``Fit``.

        Raises:
            InputError: If it is none of these, or its keys are wrong.
        """
        model = source if isinstance(source, str | PathLike) else getattr(source, "model", source)
        if isinstance(model, BaseScenario) and is_model(dict(model)):
            return cls.from_dict(model.to_dict())
        return super().load(source)

    @classmethod
    def from_dict(cls, data: Mapping[str, object], origin: str = "scenario") -> Self:
        """Build a scenario from the keys of its file, or from those of a fitted model.

        Args:
            data: The keys.
            origin: What errors begin with.

        Raises:
            InputError: If a key is unknown, missing or out of range.
        """
        if is_model(data):
            data = platform_keys(data, origin, cls.load("full").life)
        return super().from_dict(data, origin)

    @property
    def live(self) -> float:
        """The mean number of live campaigns."""
        return self.launches.per_day * sum(self.launches.lengths) / len(self.launches.lengths)

    @property
    def row_count(self) -> int:
        """``rows``, or else enough that they run out on fewer than one day in 100,000."""
        enough = self.live + _SPARE_DEVIATIONS * math.sqrt(self.live) + 1
        return self.rows or _ROW_STEP * math.ceil(enough / _ROW_STEP)

    def with_live(self, live: float) -> Self:
        """A copy whose launches keep this many campaigns live on average.

        Raises:
            InputError: If ``live`` is not above zero, or past the limit on rows.
        """
        if isinstance(live, bool) or not isinstance(live, Real) or not live > 0:
            raise InputError(f"live must be a number of campaigns above 0, not {live!r}")
        per_day = float(f"{self.launches.per_day * live / self.live:.5g}")
        return self.replace(launches={**dict(self.launches), "per_day": per_day}, rows=None)

    def rules(self) -> Records:
        """How its campaigns behave, as kernels take it."""
        rules = compile_rules(self.life, self.herding, self.surge, self.promotion)
        rules["additive"] = self.additive
        rules["fatigue"] = self.fatigue
        rules["pull_forward"] = self.pull_forward
        rules["mean_weight"] = self.launches.per_day * self.launches.backers / self.live
        rules["per_money"], rules["per_funded"] = (1.0, self.funded_bonus) if self.objective == "money" else (0.0, 1.0)
        return rules

    def score_unit(self) -> tuple[float, str]:
        return 1.0, self.currency if self.objective == "money" else "campaigns funded"
