"""Random markets, spread around the instances of Wang, Li and Li (2025)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.errors import whole_number
from ..core.rng import seed_key
from .scenario import MAX_PROJECTS, MAX_SEGMENTS, MAX_SLOTS, Scenario


@dataclass(frozen=True)
class RandomMarkets:
    """Draws markets of one size. As an env's ``scenario``, it gives a new market at every reset.

    The horizon is 35% to 90% of the time that funding every project would take unaided (the
    reference duration of section 5.2), so that some campaigns can be won but seldom all.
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
        rng, count = np.random.default_rng(seed_key(seed)), self.projects
        goals = np.round(np.exp(rng.uniform(np.log(15), np.log(200), count)))
        attractions = np.round(0.1 + 0.06 * np.log(goals / 60) + rng.normal(0, 0.1, count), 3)
        pledges = _pledge_tables(rng, count)
        arrival = round(rng.uniform(0.5, 0.9), 3)
        competition = round(np.log(count) + rng.uniform(1.0, 1.8), 3)

        weight = np.exp(attractions - competition).sum()
        backers = sum(g / sum(r * f for r, f in table.items()) for g, table in zip(goals, pledges, strict=True))
        duration = max(round(rng.uniform(0.35, 0.9) * backers * (1 + weight) / (arrival * weight)), 4)
        projects: list[dict[str, Any]] = [
            {"goal": int(goal), "attraction": float(attraction), "pledges": table}
            for goal, attraction, table in zip(goals, attractions, pledges, strict=True)
        ]
        if self.staggered:
            lengths = np.ceil(duration * rng.uniform(0.6, 1.2, count)).astype(int)
            starts = rng.integers(0, duration, count)
            for project, start, length in zip(projects, (starts - starts.min()).tolist(), lengths, strict=True):
                project.update(start=start, end=start + int(length))
        return Scenario.from_dict(
            {
                "name": f"random-j{count}-seed{seed}",
                "horizon": max(project.get("end", duration) for project in projects),
                "arrival": arrival,
                "competition": float(competition),
                "slots": self.slots,
                "projects": projects,
                **_tastes(rng),
                "segments": self._segments(rng, attractions),
            }
        )

    def _segments(self, rng: np.random.Generator, attractions: Any) -> list[dict[str, Any]]:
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


def _tastes(rng: np.random.Generator) -> dict[str, Any]:
    start, growth = np.round(0.25 * rng.random(2) ** 3, 3).tolist()  # mostly weak, as in the paper
    return {"promotion": round(rng.uniform(0.6, 1.5), 3), "herding": {"start": start, "growth": growth}}


def _pledge_tables(rng: np.random.Generator, count: int) -> list[dict[int, float]]:
    ones, threes = rng.integers(35, 81, count).tolist(), (rng.integers(-15, 16, count).clip(0)).tolist()
    return [
        {r: percent / 100 for r, percent in ((1, one), (2, 100 - one - three), (3, three)) if percent}
        for one, three in zip(ones, threes, strict=True)
    ]
