"""The keys of a pipeline scenario. Symbols are those of Nadar et al. (2015), section 2."""

import math
from itertools import pairwise
from pathlib import Path
from typing import Annotated, ClassVar, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from ..core.scenarios.base import BaseScenario, Section, check_sums_to_one

MAX_STAGES = 20
MAX_OUTCOMES = 10
MAX_CATEGORIES = 2_000
MAX_CAPACITY = 1_000
MAX_EVENTS = 10_000_000

_LAST_DISCOUNT = 1e-6  # a discounted episode ends once money is worth this little


def _form(value: object) -> str:
    return "list" if isinstance(value, list | tuple | np.ndarray) else "number"


Chance = Annotated[float, Field(ge=0, le=1)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Rate = Annotated[float, Field(ge=1e-6, le=1e6)]
# The tag picks the form, so that an error speaks of the one that was given.
Accuracy = Annotated[
    Annotated[Chance, Tag("number")] | Annotated[tuple[tuple[Chance, ...], ...], Tag("list")], Discriminator(_form)
]
Holding = Annotated[Annotated[Amount, Tag("number")] | Annotated[tuple[Amount, ...], Tag("list")], Discriminator(_form)]


class Stage(Section):
    """An experiment: its ``rate`` mu_i, its ``cost`` c_i and its ``accuracy`` Phi.

    ``accuracy`` is the chance that the signal names the true outcome, the others being equally
    likely; or the whole matrix, with one row a true outcome and one column a signal.
    """

    rate: Rate
    cost: Amount
    accuracy: Accuracy


class PipelineScenario(BaseScenario):
    """A process that turns ideas into products. ``docs/pipeline.md`` lists the keys.

    Make one with ``load`` or ``from_dict``, which raise ``InputError`` for a bad key.

    Attributes:
        prior: The chance of each true outcome of an idea.
        rewards: What each outcome pays at its launch, best first.
        holding: The cost of a project for a unit of time, or the total with each of 1 to ``capacity`` projects.
        launch_rate: Launches per unit time.
        stop_rate: Stops per unit time (lambda); 0 forbids them.
        capacity: The most projects held at once.
        discount_rate: Alpha: money at time t is worth exp(-alpha t). At 0, the long-run average counts.
        warmup: The time that is played before the score begins. Not with a ``discount_rate``.
        duration: The time that is scored. Not with a ``discount_rate``.
        random_end: Whether ``duration`` is only the mean of an exponential time, so that no policy can tell how
            near the end is. There is then no ``warmup``.
        stages: The experiments, in order.
    """

    env_id: ClassVar[str] = "Pipeline-v0"
    builtin_folder: ClassVar[Path] = Path(__file__).with_name("scenarios")

    prior: Annotated[tuple[Chance, ...], Field(min_length=1, max_length=MAX_OUTCOMES)]
    rewards: tuple[Amount, ...]
    holding: Holding
    launch_rate: Rate
    stop_rate: Annotated[float, Field(ge=0, le=1e6)] = 100.0
    capacity: Annotated[int, Field(ge=1, le=MAX_CAPACITY)]
    discount_rate: Annotated[float, Field(ge=0, le=1e6)] = 0.0
    warmup: Annotated[float, Field(ge=0)] | None = None
    duration: Annotated[float, Field(gt=0)] | None = None
    random_end: bool = False
    stages: Annotated[tuple[Stage, ...], Field(min_length=1, max_length=MAX_STAGES)]

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        outcomes = len(self.prior)
        check_sums_to_one("prior", self.prior, "sums")
        if len(self.rewards) != outcomes:
            raise ValueError(f"rewards has {len(self.rewards)} entries; give one for each of prior's {outcomes}")
        if any(better < worse for better, worse in pairwise(self.rewards)):
            raise ValueError("rewards must run from the best outcome to the worst")
        if isinstance(self.holding, tuple) and len(self.holding) != self.capacity:
            raise ValueError(
                f"holding has {len(self.holding)} entries; give one number, "
                f"or the cost with each of 1 to capacity ({self.capacity}) projects"
            )
        for i, stage in enumerate(self.stages):
            _check_accuracy(f"stages[{i}].accuracy", stage.accuracy, outcomes)
        if (count := sum(self.widths[1:])) > MAX_CATEGORIES:
            raise ValueError(f"these outcomes and stages make {count:,} categories; the limit is {MAX_CATEGORIES:,}")
        return self

    @model_validator(mode="after")
    def _check_time(self) -> Self:
        if self.discount_rate and (self.warmup or self.duration):
            raise ValueError("with a discount_rate all time counts, from the start; give no warmup or duration")
        if self.random_end and (self.warmup or self.discount_rate):
            raise ValueError("with a random_end all time counts alike, from the start; give no warmup or discount_rate")
        if (events := sum(self.window) * sum(self.rates)) > MAX_EVENTS:
            remedy = "a higher discount_rate" if self.discount_rate else "a shorter warmup and duration"
            raise ValueError(
                f"an episode could take {events:.3g} events, past the limit of {MAX_EVENTS:,}; set {remedy}"
            )
        return self

    @property
    def rates(self) -> tuple[float, ...]:
        """The rate of each experiment, then of the launch."""
        return (*(stage.rate for stage in self.stages), self.launch_rate)

    @property
    def widths(self) -> tuple[int, ...]:
        """How many categories wait for each experiment, then for the launch."""
        return tuple(len(self.prior) ** i for i in range(len(self.stages) + 1))

    @property
    def window(self) -> tuple[float, float]:
        """``warmup`` and ``duration``; by default 2.5 and 10 times the work in a full load of new ideas.

        With a random end they are 0 and 4 times that, as a batch's longest episode takes several times the mean.
        """
        if self.discount_rate:
            return 0.0, -math.log(_LAST_DISCOUNT) / self.discount_rate
        load = self.capacity * sum(1 / rate for rate in self.rates)
        if self.random_end:
            return 0.0, self.duration or 4 * load
        return 2.5 * load if self.warmup is None else self.warmup, self.duration or 10 * load

    @property
    def effective_discount_rate(self) -> float:
        """An end that may come at any moment discounts the future, at the rate at which it comes."""
        return 1 / self.window[1] if self.random_end else self.discount_rate

    @property
    def scored_time(self) -> float:
        """What profit is divided by to give the score. Discounted, all time to come is worth 1 / alpha."""
        return 1 / self.discount_rate if self.discount_rate else self.window[1]


def _check_accuracy(key: str, accuracy: float | tuple[tuple[float, ...], ...], outcomes: int) -> None:
    if not isinstance(accuracy, tuple):
        if outcomes == 1 and accuracy != 1:
            raise ValueError(f"{key} must be 1 where there is only one outcome")
        return
    if len(accuracy) != outcomes or any(len(row) != outcomes for row in accuracy):
        raise ValueError(f"{key} must be one number, or {outcomes} rows of {outcomes}")
    for k, row in enumerate(accuracy):
        check_sums_to_one(f"{key}[{k}]", row, "sums")
