"""The terms of a campaign's utility that both crowdfunding envs and the fitted model share, as scenario keys."""

from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..core.scenarios.base import Section

MAX_HORIZON = 100_000_000
MAX_SLOTS = 100
MAX_UTILITY = 1_000

Utility = Annotated[float, Field(ge=-MAX_UTILITY, le=MAX_UTILITY)]


def as_list(value: object) -> object:
    return value if isinstance(value, list | tuple | np.ndarray) else [value]


class Herding(Section):
    """The weight of the funded share: beta_2 = start + growth * t / horizon + age * campaign age.

    A campaign's age runs from 0 at its launch to 1 at its deadline. Shares above ``cap`` count as ``cap``.
    """

    start: Utility = 0.0
    growth: Utility = 0.0
    age: Utility = 0.0
    cap: Annotated[float, Field(gt=0)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_constant(cls, data: object) -> object:
        return {"start": data} if isinstance(data, int | float) else data


class Surge(Section):
    """Utility added in a campaign's first and last spans of ``span`` epochs, and once it is funded.

    ``launch[0]`` is for the first span, ``launch[1]`` for the second; ``deadline[0]`` for the last.
    """

    span: Annotated[int, Field(ge=1, le=MAX_HORIZON)] = 1
    launch: Annotated[tuple[Utility, ...], BeforeValidator(as_list), Field(max_length=1_000)] = ()
    deadline: Annotated[tuple[Utility, ...], BeforeValidator(as_list), Field(max_length=1_000)] = ()
    funded: Utility = 0.0
