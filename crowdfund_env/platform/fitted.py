"""From the keys of a fitted model to those of a platform scenario."""

from collections.abc import Mapping
from typing import Annotated

import numpy as np
from pydantic import BaseModel, Field, ValidationError

from ..campaign.forecast import mean_pledges
from ..campaign.parameters import MAX_LENGTHS, Herding, Launches, Length, Life, Surge
from ..campaign.rules import compile_rules
from ..core.errors import InputError
from ..core.scenarios.base import FORMAT, describe
from ..core.scenarios.notes import KINDS_KEY

YEAR = 365
BORROWED_NOTE = (
    "This model does not say how campaigns drift, ease off and close their gaps, so Catarse's figures stand in; "
    "`crowdpromo fit` now fits them."
)

# What the built-in model has under `pace.mean` and `size.mean`. Another model's figures are set against them.
_CATARSE_PACE = 0.69415
_CATARSE_PLEDGE = 121.67
_UNKNOWN_LIVE = 30

Positive = Annotated[float, Field(gt=0)]


class _Mean(BaseModel):
    mean: Positive


class _Campaigns(BaseModel):
    goal: Positive
    goal_spread: float
    lengths: Annotated[tuple[Length, ...], Field(min_length=1)]


class _ChoiceKeys(BaseModel):
    promotion: float
    herding: Herding
    surge: Surge


class _Fitted(BaseModel):
    """The part of a model's file that a platform needs."""

    format: Annotated[int, Field(ge=1)] = FORMAT
    name: str = "fitted"
    description: str = ""
    notes: tuple[str, ...] = ()
    note_kinds: dict[str, list[str]] = Field(default_factory=dict)
    currency: str = ""
    choice: _ChoiceKeys
    population: _Campaigns
    size: _Mean
    pace: _Mean
    life: Life | None = None
    launches: Launches | None = None


def is_model(data: object) -> bool:
    return isinstance(data, Mapping) and "choice" in data and "population" in data


def platform_keys(data: Mapping[str, object], origin: str, life: Life) -> dict[str, object]:
    """A year of the model's platform. A model with no ``life`` of its own borrows this one, which is Catarse's."""
    try:
        model = _Fitted.model_validate(data)
        notes = model.notes if model.life else (*model.notes, BORROWED_NOTE)
        life = model.life or _borrowed(life, model)
        launches = model.launches or _guessed_launches(life, model)
    except ValidationError as error:
        raise InputError(f"{origin}: {describe(error)}") from None
    about = model.model_dump(include={"format", "name", "description", "currency", KINDS_KEY})
    return {**about, "notes": notes, "days": YEAR, **dict(model.choice), "launches": launches, "life": life}


def _borrowed(life: Life, model: _Fitted) -> Life:
    """Move a life to the model's own goals, paces and pledges."""
    pace = life.appeal.pace * model.pace.mean / _CATARSE_PACE
    pledge = life.pledges.mean * model.size.mean / _CATARSE_PLEDGE
    appeal = {**dict(life.appeal), "pace": pace}
    pledges = {**dict(life.pledges), "mean": pledge}
    return Life.model_validate({**dict(life), "goal": model.population.goal, "appeal": appeal, "pledges": pledges})


def _guessed_launches(life: Life, model: _Fitted) -> Launches:
    """Such a model does not say how often campaigns launch either."""
    choice = model.choice
    spread = model.population.goal_spread
    lengths = model.population.lengths[:MAX_LENGTHS]
    rules = compile_rules(life, choice.herding, choice.surge, choice.promotion)
    backers = mean_pledges(rules, spread, np.array(lengths))
    per_day = _UNKNOWN_LIVE * len(lengths) / sum(lengths)
    return Launches(per_day=round(per_day, 5), goal_spread=spread, lengths=lengths, backers=float(f"{backers:.5g}"))
