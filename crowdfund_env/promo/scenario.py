"""The keys of a crowdfunding scenario. Symbols are those of Wang, Li and Li (2025), section 2."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from ..campaign.parameters import (
    MAX_HORIZON,
    MAX_SLOTS,
    Herding,
    ImportedBelief,
    ImportedPlatform,
    Surge,
    Utility,
    as_list,
)
from ..core.scenarios.base import BaseScenario, Section, check_sums_to_one

MAX_PROJECTS = 10_000
MAX_SEGMENTS = 32
MAX_GOAL = 10**12
MAX_PLEDGE = 10**9
MAX_PLEDGE_OPTIONS = 1_000
MAX_PLEDGE_CELLS = 20_000_000


def _check_pledges(pledges: dict[int, float]) -> dict[int, float]:
    check_sums_to_one("the pledge probabilities", list(pledges.values()))
    return dict(sorted(pledges.items()))


Chance = Annotated[float, Field(ge=0, le=1)]
Epoch = Annotated[int, Field(ge=0, le=MAX_HORIZON)]
Competition = Annotated[tuple[Utility, ...], BeforeValidator(as_list), Field(min_length=1, max_length=MAX_PROJECTS)]
Pledges = Annotated[
    dict[Annotated[int, Field(ge=1, le=MAX_PLEDGE)], Chance],
    Field(max_length=MAX_PLEDGE_OPTIONS),
    AfterValidator(_check_pledges),
]


class Project(Section):
    """A campaign, live while ``start <= t < end``, that had run ``elapsed`` epochs before ``start``.

    ``attraction_sd`` says how uncertain ``attraction`` is. The dynamics ignore it; ``recommend`` averages over it.
    ``raised_estimated`` says that ``raised`` is an estimate, not a record; outputs then mark it.
    """

    name: str = ""
    goal: Annotated[int, Field(ge=1, le=MAX_GOAL)]
    attraction: Utility
    pledges: Pledges
    start: Epoch = 0
    end: Epoch | None = None
    raised: Annotated[int, Field(ge=0, le=MAX_GOAL)] = 0
    elapsed: Epoch = 0
    attraction_sd: Annotated[float, Field(ge=0, le=10)] = 0.0
    belief: ImportedBelief | None = None
    raised_estimated: bool = False

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise ValueError(f"end ({self.end}) must come after start ({self.start})")
        return self


class Segment(Section):
    """A kind of backer (Remark 2.1). A key left out keeps the market's or the project's value.

    ``attraction`` and ``pledges`` take one entry for all projects, or one a project.
    """

    name: str = ""
    share: Chance
    promotion: Utility | None = None
    herding: Herding | None = None
    competition: Competition | None = None
    attraction: Annotated[tuple[Utility, ...], BeforeValidator(as_list)] | None = None
    pledges: Annotated[tuple[Pledges, ...], BeforeValidator(as_list)] | None = None


class Money(Section):
    """What one unit of goal or pledge is worth. It changes what people read, not the dynamics."""

    unit: Annotated[float, Field(gt=0)]
    currency: str = ""


class Calendar(Section):
    """The day on which epoch 0 begins. It changes what people read, not the dynamics."""

    date: datetime.date
    epochs_per_day: Annotated[int, Field(ge=1, le=MAX_HORIZON)]


class Scenario(BaseScenario):
    """A market: its backers, its campaigns and its promotion slots.

    Time goes in epochs, each of which brings at most one backer. A scenario is frozen: ``replace`` gives a changed
    copy, ``load`` and ``save`` read and write files, and ``docs/scenarios.md`` explains every key.

    Args:
        horizon: The number of epochs, T.
        arrival: The chance that an epoch brings a backer, lambda.
        promotion: The utility that a slot adds to the campaign in it, beta_1.
        projects: The campaigns. Each has a ``goal``, an ``attraction``, and ``pledges`` as ``{amount: chance}``.
        herding: How much a campaign's funded share attracts backers, beta_2: a number, or the keys of ``Herding``.
        competition: The utility that every campaign loses, beta_3: a number, or one for each count of live campaigns.
        slots: How many campaigns can be promoted at once.
        surge: Utility added after launch, before the deadline and once funded.
        segments: Kinds of backer, each with its share and its own tastes.
        money: What one unit of goal or pledge is worth.
        calendar: The day on which epoch 0 begins.

    Raises:
        ValueError: A key is unknown, missing or out of range. ``load`` and ``from_dict`` raise ``InputError``.
    """

    env_id: ClassVar[str] = "CrowdPromo-v0"
    builtin_folder: ClassVar[Path] = Path(__file__).with_name("scenarios")

    horizon: Annotated[int, Field(ge=1, le=MAX_HORIZON)]
    arrival: Chance
    promotion: Utility
    herding: Herding = Herding()
    competition: Competition = (0.0,)
    slots: Annotated[int, Field(ge=1, le=MAX_SLOTS)] = 1
    surge: Surge = Surge()
    money: Money | None = None
    calendar: Calendar | None = None
    platform: ImportedPlatform | None = None
    segments: Annotated[tuple[Segment, ...], Field(max_length=MAX_SEGMENTS)] = ()
    projects: Annotated[tuple[Project, ...], Field(min_length=1)]

    @model_validator(mode="before")
    @classmethod
    def _check_count(cls, data: object) -> object:
        # Before pydantic has spent time on each project.
        projects = data.get("projects") if isinstance(data, Mapping) else None
        if isinstance(projects, list | tuple) and len(projects) > MAX_PROJECTS:
            raise ValueError(f"projects: {len(projects):,} is past the limit of {MAX_PROJECTS:,}")
        return data

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        count = len(self.projects)
        for j, project in enumerate(self.projects):
            if project.start >= self.horizon:
                raise ValueError(f"projects[{j}].start ({project.start}) must come before horizon ({self.horizon})")
            if (project.end or 0) > self.horizon:
                raise ValueError(f"projects[{j}].end ({project.end}) must not pass horizon ({self.horizon})")
        if self.segments:
            check_sums_to_one("segments: the shares", [segment.share for segment in self.segments])
        tables = [project.pledges for project in self.projects]
        for k, segment in enumerate(self.segments):
            tables += segment.pledges or ()
            for key, entries in (("attraction", segment.attraction), ("pledges", segment.pledges)):
                if entries is not None and len(entries) not in (1, count):
                    raise ValueError(
                        f"segments[{k}].{key} has {len(entries)} entries; give one, or one a project ({count})"
                    )
        if max(len(self.segments), 1) * count * max(map(len, tables)) > MAX_PLEDGE_CELLS:
            raise ValueError(f"segments x projects x pledge amounts is past the limit of {MAX_PLEDGE_CELLS:,}")
        return self

    @property
    def project_names(self) -> tuple[str, ...]:
        """Each project's name, or ``project j`` where it has none."""
        return tuple(project.name or f"project {j}" for j, project in enumerate(self.projects))

    def score_unit(self) -> tuple[float, str]:
        return (self.money.unit, self.money.currency) if self.money else (1.0, "")
