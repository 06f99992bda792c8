"""Random markets, spread around the instances of Wang, Li and Li (2025)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..campaign.parameters import MAX_SLOTS
from ..core.errors import whole_number
from ..core.rng import seed_key
from ..core.types import Floats, Ints
from .scenario import MAX_PROJECTS, MAX_SEGMENTS, Scenario

# Changing any of these, or the order of the draws, would change the market of every seed.
_LEAST_GOAL = 15
_MOST_GOAL = 200
_ARRIVAL = (0.5, 0.9)
_COMPETITION = (1.0, 1.8)  # above the log of the number of campaigns
_PROMOTION = (0.6, 1.5)
_MOST_HERDING = 0.25
_DURATION = (0.35, 0.9)  # as a share of the reference duration
_LENGTH = (0.6, 1.2)  # of a staggered campaign, as a share of the duration
_SHORTEST = 4

# Those of VariedMarkets.
_STREAM = 1  # keeps its draws apart from those that RandomMarkets makes from the same seed
_MOST_SEGMENTS = 3
_STAGGERED = 0.5
_STRONG = 0.5
_STRONG_HERDING = (0.5, 1.5)
_CAP = (1.0, 2.0)

# Those of CrowdedMarkets.
_MOST_CROWDED = 200
_CROWDED_LENGTH = (300, 800)  # epochs
_EPOCHS_EACH = 200  # of one slot, for each campaign
_CROWDED_ARRIVAL = 0.8
_ATTRACTION_SPREAD = 0.6
_CROWDED_COMPETITION = (0.0, 1.5)  # above the log of the mean number of live campaigns
_CROWDED_PROMOTION = (0.6, 1.6)
_CROWDED_HERDING = (0.5, 2.5)
_MOST_PLEDGE = 3
_AMBITION = (1.0, 2.5)  # a goal, over what the campaign would raise unaided
_CROWDED_LEAST_GOAL = 5
_SURGE = (0.0, 1.5)
_SURGE_SHAPE = np.array([1.0, 0.6, 0.3])
_SURGE_SPAN = 40
_LULL = (-2.0, 0.0)

_Keys = dict[str, Any]  # of a scenario's file


@dataclass(frozen=True)
class RandomMarkets:
    """Draws markets of one size. As an env's ``scenario``, it gives a new market at every reset.

    The horizon is 35% to 90% of the time that funding every project would take unaided (the
    reference duration of section 5.2), so that some campaigns can be won but seldom all.

    Args:
        projects: The number of campaigns. Goals run from 15 to 200, and pledges from 1 to 3.
        slots: How many campaigns can be promoted at once.
        segments: The number of kinds of backer, each with tastes of its own.
        staggered: Whether campaigns start and end on dates of their own.

    Raises:
        InputError: A size is not a whole number within a scenario's limits.
    """

    projects: int = 5
    slots: int = 1
    segments: int = 1
    staggered: bool = False

    def __post_init__(self) -> None:
        whole_number("projects", self.projects, 1, MAX_PROJECTS)
        whole_number("slots", self.slots, 1, MAX_SLOTS)
        whole_number("segments", self.segments, 1, MAX_SEGMENTS)

    def sample(self, seed: int) -> Scenario:
        """The market for ``seed``, the same on every call."""
        return Scenario.from_dict(self._draw_keys(seed))

    def _draw_keys(self, seed: int) -> _Keys:
        rng = np.random.default_rng(seed_key(seed))
        count = self.projects
        goals = np.round(np.exp(rng.uniform(np.log(_LEAST_GOAL), np.log(_MOST_GOAL), count)))
        attractions = np.round(0.1 + 0.06 * np.log(goals / 60) + rng.normal(0, 0.1, count), 3)
        pledges = _pledge_tables(rng, count)
        arrival = round(rng.uniform(*_ARRIVAL), 3)
        competition = round(np.log(count) + rng.uniform(*_COMPETITION), 3)

        weight = np.exp(attractions - competition).sum()
        backers = sum(goal / _mean(table) for goal, table in zip(goals, pledges, strict=True))
        duration = round(rng.uniform(*_DURATION) * backers * (1 + weight) / (arrival * weight))
        duration = max(duration, _SHORTEST)
        projects: list[_Keys] = [
            {"goal": int(goal), "attraction": float(attraction), "pledges": table}
            for goal, attraction, table in zip(goals, attractions, pledges, strict=True)
        ]
        if self.staggered:
            _stagger(rng, projects, duration)
        return {
            "name": f"random-j{count}-seed{seed}",
            "horizon": max(project.get("end", duration) for project in projects),
            "arrival": arrival,
            "competition": float(competition),
            "slots": self.slots,
            "projects": projects,
            **_tastes(rng),
            "segments": self._segments(rng, attractions),
        }

    def _segments(self, rng: np.random.Generator, attractions: Floats) -> list[_Keys]:
        if self.segments == 1:
            return []
        return [
            {
                "share": float(share),
                "attraction": np.round(attractions + rng.normal(0, 0.3, self.projects), 3).tolist(),
                "pledges": _pledge_tables(rng, self.projects),
                **_tastes(rng),
            }
            for share in rng.dirichlet([4.0] * self.segments)
        ]


@dataclass(frozen=True)
class VariedMarkets:
    """Draws markets like those of ``RandomMarkets``, in which each feature is present or not by chance.

    A market has one to three segments. Half are staggered. Half have strong herding: a weight of 0.5 to 1.5 on the
    funded share, which counts up to a cap of 1 to 2.

    Args:
        projects: The number of campaigns.
        slots: How many can be promoted at once.

    Raises:
        InputError: A size is not a whole number within a scenario's limits.
    """

    projects: int = 6
    slots: int = 1

    def __post_init__(self) -> None:
        RandomMarkets(self.projects, self.slots)  # checks the sizes

    def sample(self, seed: int) -> Scenario:
        """The market for ``seed``, the same on every call."""
        rng = np.random.default_rng([_STREAM, seed_key(seed)])
        segments = int(rng.integers(1, _MOST_SEGMENTS + 1))
        staggered = bool(rng.random() < _STAGGERED)
        keys = RandomMarkets(self.projects, self.slots, segments, staggered)._draw_keys(seed)
        keys["name"] = f"varied-j{self.projects}-seed{seed}"
        if rng.random() < _STRONG:
            cap = round(rng.uniform(*_CAP), 2)
            for backers in (keys, *keys["segments"]):
                backers["herding"] = {"start": round(rng.uniform(*_STRONG_HERDING), 2), "cap": cap}
        return Scenario.from_dict(keys)


@dataclass(frozen=True)
class CrowdedMarkets:
    """Draws staggered markets in which few campaigns can be funded unaided, and one's success starves its rivals.

    Herding is strong, there are surges at launch and deadline and a lull once funded, and most backers pledge.
    The horizon grows with the campaigns for each slot.

    Args:
        projects: The number of campaigns, up to 200.
        slots: How many can be promoted at once.

    Raises:
        InputError: A size is not a whole number within its limits.
    """

    projects: int = 12
    slots: int = 2

    def __post_init__(self) -> None:
        whole_number("projects", self.projects, 1, _MOST_CROWDED)
        whole_number("slots", self.slots, 1, MAX_SLOTS)

    def sample(self, seed: int) -> Scenario:
        """The market for ``seed``, the same on every call."""
        rng = np.random.default_rng(seed_key(seed))
        count = self.projects
        span = max(_EPOCHS_EACH * count // self.slots, _CROWDED_LENGTH[1])
        lengths = rng.integers(*_CROWDED_LENGTH, count)
        starts = rng.integers(0, span - lengths)
        starts -= starts.min()
        ends = starts + lengths

        def draw(limits: tuple[float, float]) -> float:
            return round(rng.uniform(*limits), 2)

        attractions = rng.normal(0, _ATTRACTION_SPREAD, count).round(2)
        competition = round(np.log(lengths.sum() / span) + draw(_CROWDED_COMPETITION), 2)
        herding = draw(_CROWDED_HERDING)
        pledges = rng.integers(1, _MOST_PLEDGE + 1, count)
        half_funded = np.exp(attractions - competition + herding / 2)
        unaided = pledges * _expected_backers(half_funded, starts, ends)
        least, most = np.log(_AMBITION)
        goals = np.maximum(unaided * np.exp(rng.uniform(least, most, count)), _CROWDED_LEAST_GOAL).round().astype(int)
        launch, deadline = ((draw(_SURGE) * _SURGE_SHAPE).round(3).tolist() for _ in range(2))
        campaigns = zip(*(each.tolist() for each in (goals, attractions, pledges, starts, ends)), strict=True)
        return Scenario.from_dict(
            {
                "name": f"crowded-j{count}-seed{seed}",
                "horizon": int(ends.max()),
                "arrival": _CROWDED_ARRIVAL,
                "competition": float(competition),
                "slots": self.slots,
                "promotion": draw(_CROWDED_PROMOTION),
                "herding": {"start": herding, "cap": draw(_CAP)},
                "surge": {"span": _SURGE_SPAN, "launch": launch, "deadline": deadline, "funded": draw(_LULL)},
                "projects": [
                    {"goal": goal, "attraction": attraction, "pledges": {pledge: 1.0}, "start": start, "end": end}
                    for goal, attraction, pledge, start, end in campaigns
                ],
            }
        )


def _expected_backers(weights: Floats, starts: Ints, ends: Ints) -> Floats:
    """Each campaign's backers over its run, if all keep these weights in the multinomial logit."""
    epochs = np.arange(ends.max())[:, None]
    live = weights * ((starts <= epochs) & (epochs < ends))
    return _CROWDED_ARRIVAL * (live / (1 + live.sum(axis=1, keepdims=True))).sum(axis=0)


def _stagger(rng: np.random.Generator, projects: list[_Keys], duration: int) -> None:
    lengths = np.ceil(duration * rng.uniform(*_LENGTH, len(projects))).astype(int)
    starts = rng.integers(0, duration, len(projects))
    starts -= starts.min()
    for project, start, length in zip(projects, starts.tolist(), lengths.tolist(), strict=True):
        project.update(start=start, end=start + length)


def _tastes(rng: np.random.Generator) -> _Keys:
    start, growth = np.round(_MOST_HERDING * rng.random(2) ** 3, 3).tolist()  # mostly weak, as in the paper
    return {"promotion": round(rng.uniform(*_PROMOTION), 3), "herding": {"start": start, "growth": growth}}


def _pledge_tables(rng: np.random.Generator, count: int) -> list[dict[int, float]]:
    """35 to 80% of pledges are of 1. Half the campaigns also get some of 3, and the rest are of 2."""
    ones = rng.integers(35, 81, count).tolist()
    threes = rng.integers(-15, 16, count).clip(0).tolist()
    return [
        {amount: percent / 100 for amount, percent in ((1, one), (2, 100 - one - three), (3, three)) if percent}
        for one, three in zip(ones, threes, strict=True)
    ]


def _mean(table: dict[int, float]) -> float:
    return sum(amount * chance for amount, chance in table.items())
