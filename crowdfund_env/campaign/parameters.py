"""The scenario keys of a campaign: the terms of its utility, its drifting appeal, its pledges and its last gap.

Both crowdfunding envs play ``Herding`` and ``Surge``. ``CrowdPromo-v0`` plays no more, but an imported scenario
carries the rest for ``recommend``.
"""

from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..core.scenarios.base import Section

MAX_HORIZON = 100_000_000
MAX_SLOTS = 100
MAX_UTILITY = 1_000
MAX_LENGTH = 731  # days
MAX_LENGTHS = 64
MAX_MONEY = 1e15

Length = Annotated[int, Field(ge=1, le=MAX_LENGTH)]
Money = Annotated[float, Field(gt=0, le=MAX_MONEY)]
Slope = Annotated[float, Field(ge=-10, le=10)]
Deviation = Annotated[float, Field(ge=0, le=5)]
Share = Annotated[float, Field(ge=0, le=1)]
Objective = Literal["money", "funded"]
Bonus = Annotated[float, Field(ge=0, le=MAX_MONEY)]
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


class Appeal(Section):
    """A campaign's hidden appeal: the log of its pledges a day before herding, surges and promotion.

    It is a lasting part, which drifts, plus a buzz that dies away. ``docs/platform.md`` has the keys.
    """

    pace: Annotated[float, Field(gt=0, le=1e4)]  # pledges a day, for the median campaign with the median goal
    goal_slope: Slope = 0.0  # per unit of log goal
    spread: Deviation = 0.0  # of the lasting part, at launch
    skew: Annotated[float, Field(ge=0, le=1.5)] = 0.0  # how much longer its tail of failures is than its tail of hits
    fade: Slope = 0.0  # what the lasting part loses from launch to deadline
    drift: Annotated[float, Field(ge=0, le=0.5)] = 0.0  # of its daily random step
    buzz: Deviation = 0.0
    memory: Annotated[float, Field(ge=0, le=0.99)] = 0.0  # the share of the buzz that is left a day later


class PledgeSizes(Section):
    """Each campaign has a hidden mean pledge, which is lognormal. Its pledges are log-logistic around that."""

    mean: Money  # at the median goal
    goal_slope: Slope = 0.0
    spread: Deviation = 0.0  # of the log of a campaign's mean
    tail: Annotated[float, Field(ge=0, le=0.9)] = 0.5  # the chance of a pledge over x falls as x ** (-1 / tail)


class OwnersEffort(Section):
    """Utility that owners withhold: when they are ahead, and when they have given up."""

    slack: Slope = 0.0  # the most that is lost by being ahead of par
    par: Annotated[float, Field(ge=0.01, le=5)] = 0.3  # the funded share that is on schedule, four fifths of the way in
    gloom: Slope = 0.0  # lost near the deadline, while the goal is out of reach


class Closing(Section):
    """At the deadline an owner may make up what is missing. The chance is logistic in the funded share."""

    share: Annotated[float, Field(ge=0, le=2)]  # at which half of the owners do
    width: Annotated[float, Field(ge=0.001, le=1)] = 0.05
    margin: Annotated[float, Field(ge=0, le=1)] = 0.0  # the mean by which it then ends over its goal; exponential


class Launches(Section):
    """The campaigns that a platform gets. Their goals are lognormal, and each of ``lengths`` is as likely."""

    per_day: Annotated[float, Field(gt=0, le=1_000)]
    goal_spread: Deviation
    lengths: Annotated[tuple[Length, ...], Field(min_length=1, max_length=MAX_LENGTHS)]
    backers: Annotated[float, Field(gt=0, le=1e6)]  # pledges to the mean campaign; it says how busy a usual day is


class Life(Section):
    """How campaigns live. ``goal`` is the median goal, and without ``closing`` no gap is ever closed."""

    goal: Money
    appeal: Appeal
    pledges: PledgeSizes
    effort: OwnersEffort = OwnersEffort()
    closing: Closing | None = None


class ImportedPlatform(Section):
    """What ``import`` learnt of the platform around a scenario's campaigns."""

    life: Life
    diversion: Annotated[float, Field(ge=0, le=1)]
    pledges_per_day: Annotated[float, Field(ge=0)]


class ImportedBelief(Section):
    """What ``import`` learnt of one campaign: the means and (co)variances of its hidden state.

    ``flow`` is the log of the money a day that the scenario's other keys gave it then. If an edit changes that, its
    appeal moves with it.
    """

    appeal: Annotated[float, Field(ge=-100, le=100)]
    buzz: Annotated[float, Field(ge=-100, le=100)]
    appeal_variance: Annotated[float, Field(ge=0, le=1_000)]
    buzz_variance: Annotated[float, Field(ge=0, le=1_000)]
    covariance: Annotated[float, Field(ge=-1_000, le=1_000)]
    pledge: Money
    pledge_weight: Annotated[float, Field(ge=1)]
    flow: float
