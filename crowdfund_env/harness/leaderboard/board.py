"""A leaderboard as data: the schema of ``results.json``, and the returns that go with it."""

import hashlib
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from ...core.family import Metric
from ..reference import Solution
from ..statistics import Interval

FORMAT = 1


class Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)


class Estimate(Record):
    mean: float
    ci95: Interval


class Gain(Estimate):
    """A paired difference from the policy ``over``."""

    over: str
    tie: bool


class Share(Estimate):
    of: Literal["optimum", "bound"]


class Row(Record):
    """One policy on one scenario. With an ``error`` it has no figures."""

    env: str
    scenario: str
    policy: str
    episodes: int
    mean: float | None = None
    ci95: Interval | None = None
    rank: int | None = None
    tied: bool = False
    difference: Gain | None = None
    share: Share | None = None
    setup_seconds: float | None = None
    decision_seconds: float | None = None
    error: str | None = None
    returns: str | None = None  # this row's key in returns.npz
    fingerprint: str = ""  # of the user's own policy files
    metrics: dict[str, list[float] | list[list[float]]] = {}


class Skipped(Record):
    """A default policy that does not apply to a scenario."""

    scenario: str
    policy: str
    reason: str


class Played(Record):
    """A scenario, whole, with what is needed to read its rows."""

    name: str
    digest: str
    content: dict[str, Any]
    notes: list[str] = []
    unit: tuple[float, str] = (1.0, "")
    solution: Solution | None = None
    metrics: dict[str, Metric] = {}

    @property
    def target(self) -> tuple[float, Literal["optimum", "bound"]] | None:
        """The value that shares are taken of, if there is a positive one."""
        if self.solution is None:
            return None
        optimum, bound = self.solution.optimum, self.solution.upper_bound
        if optimum is not None:
            return (optimum, "optimum") if optimum > 0 else None
        return (bound, "bound") if bound > 0 else None


class Aggregate(Estimate):
    policy: str


class Origin(Record):
    """What made some of the rows."""

    command: str
    versions: dict[str, str]


class Results(Record):
    format: int = FORMAT
    env: str
    score: str
    episodes: int
    seed: int
    env_options: dict[str, Any]
    reference_policy: str
    origins: list[Origin]
    rows: list[Row]
    skipped: list[Skipped] = []
    aggregate: list[Aggregate] = []
    scenarios: list[Played]

    def rows_of(self, scenario: Played) -> list[Row]:
        return [row for row in self.rows if row.scenario == scenario.name]


@dataclass
class Board:
    results: Results
    returns: dict[str, NDArray[np.float64]]


def returns_key(returns: NDArray[np.float64]) -> str:
    """Returns are stored under a hash of themselves, so a row can never be paired with another run's."""
    return hashlib.sha256(np.ascontiguousarray(returns, "<f8").data).hexdigest()[:16]
