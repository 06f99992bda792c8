"""A leaderboard as data: the schema of ``results.json``, and the returns that go with it."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, model_serializer, model_validator

from ...core.family import Metric
from ...core.types import Floats
from ..envs import reveals
from ..plugins import policy_entries
from ..reference import Solution
from ..statistics import Interval, independent_means

FORMAT = 1

_EMPTY: tuple[object, ...] = (None, "", [], {})


class Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    optional_keys: ClassVar[tuple[str, ...]] = ()
    """Keys that are written only where they say something, so that a run without them is saved as it was read."""

    @model_serializer(mode="wrap")
    def _without_empty_keys(self, serialize: SerializerFunctionWrapHandler) -> dict[str, object]:
        keys = serialize(self).items()
        return {key: value for key, value in keys if key not in self.optional_keys or value not in _EMPTY}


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

    optional_keys = ("exact", "code", "sources", "clairvoyant", "env_options")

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
    exact: float | None = None  # the policy's true mean, where its family knows it
    clairvoyant: Literal[True] | None = None  # the env showed it hidden state
    env_options: dict[str, object] = {}  # all that it was played with: the run's, and its own
    code: str = ""  # a hash of the installed code that played it
    sources: dict[str, str] = {}  # a hash of each of the user's own files that it read
    fingerprint: str = ""  # one hash of all those files
    metrics: dict[str, list[float] | list[list[float]]] = {}


class Skipped(Record):
    """A default policy that does not apply to a scenario."""

    scenario: str
    policy: str
    reason: str


class ScenarioRecord(Record):
    """A scenario, whole, with what is needed to read its rows.

    A generator or a list has its scenarios in ``instances``. Its solution is their mean, with each one's optimum or
    bound in ``details["instances"]``.
    """

    optional_keys = ("episode_unit", "bounds", "code", "instances")

    name: str
    digest: str
    content: Mapping[str, object]
    notes: list[str] = []
    unit: tuple[float, str] = (1.0, "")
    solution: Solution | None = None
    metrics: dict[str, Metric] = {}
    episode_unit: str = ""  # what an episode is, in the plural, where it is not a simulated one: "months"
    bounds: str | None = None  # the key in returns.npz of each episode's own upper bound
    code: str = ""  # a hash of the installed code that found the solution and the bounds
    instances: Sequence[Mapping[str, object]] = []

    @property
    def own_bounds(self) -> str | None:
        """The key of the bounds that shares are taken of. An optimum says more than they do, so it comes first."""
        return self.bounds if self.solution is None or self.solution.optimum is None else None

    @property
    def target(self) -> tuple[float, Literal["optimum", "bound"]] | None:
        """The value that shares are taken of, if there is a positive one."""
        if self.solution is None:
            return None
        optimum = self.solution.optimum
        bound = self.solution.upper_bound
        if optimum is not None:
            return (optimum, "optimum") if optimum > 0 else None
        return (bound, "bound") if bound > 0 else None


class Aggregate(Estimate):
    policy: str


class Origin(Record):
    """What made some of the rows."""

    command: str
    versions: dict[str, str]


class PolicyInfo(Record):
    """What a policy's name stands for. A ``clairvoyant`` one sees hidden state."""

    optional_keys = ("kind",)

    title: str
    summary: str = ""
    clairvoyant: bool = False
    kind: str = ""


class ExtraTable(Record):
    """A table of ready-made text, shown after the rankings. ``words`` are the columns that hold no numbers."""

    title: str
    caption: str = ""
    header: list[str]
    rows: list[list[str]]
    words: tuple[int, ...] = (0,)

    @model_validator(mode="after")
    def _check_widths(self) -> "ExtraTable":
        if any(len(row) != len(self.header) for row in self.rows):
            raise ValueError("every row must have one cell a heading")
        return self


class ExtraChart(Record):
    """A scatter of ``points``, each a label, x and y. Those at the places in ``line`` are joined, in that order."""

    title: str
    caption: str = ""
    x_title: str
    y_title: str
    points: list[tuple[str, float, float]]
    line: list[int] = []

    @model_validator(mode="after")
    def _check_line(self) -> "ExtraChart":
        if not all(0 <= place < len(self.points) for place in self.line):
            raise ValueError("line must hold places in points")
        return self


class Results(Record):
    """Everything in ``results.json``. ``title`` and ``lead`` take the place of the report's usual opening."""

    optional_keys = ("title", "lead", "tables", "charts", "policies", "retired")

    format: int = FORMAT
    env: str
    score: str
    episodes: int
    seed: int
    env_options: dict[str, object]
    reference_policy: str
    origins: list[Origin]
    rows: list[Row]
    skipped: list[Skipped] = []
    aggregate: list[Aggregate] = []
    scenarios: list[ScenarioRecord]
    title: str = ""
    lead: str = ""
    tables: list[ExtraTable] = []
    charts: list[ExtraChart] = []
    policies: dict[str, PolicyInfo] = {}
    retired: list[Row] = []  # rows that a resumed run dropped or replaced

    def entrants(self) -> dict[str, PolicyInfo]:
        """The policies in the rows whose names can be explained."""
        known = {
            name: PolicyInfo(title=entry.title, summary=entry.summary, clairvoyant=entry.clairvoyant, kind=entry.kind)
            for name, entry in policy_entries(self.env).items()
            if entry.title or entry.clairvoyant
        }
        for name, saved in self.policies.items():
            kind = saved.kind or known.get(name, saved).kind  # earlier releases saved none
            known[name] = saved.model_copy(update={"kind": kind})
        for row in self.rows:
            if row.clairvoyant or reveals(self.env_options):
                known[row.policy] = known.get(row.policy, PolicyInfo(title="")).model_copy(update={"clairvoyant": True})
        return {row.policy: known[row.policy] for row in self.rows if row.policy in known}

    def array_keys(self) -> list[str]:
        """The keys of ``returns.npz``."""
        keys = [row.returns for row in self.rows + self.retired] + [scenario.bounds for scenario in self.scenarios]
        return [key for key in dict.fromkeys(keys) if key]

    def array_lengths(self) -> set[int]:
        """How many numbers an array of ``returns.npz`` may hold."""
        return {self.episodes * max(len(scenario.instances), 1) for scenario in self.scenarios}

    def rows_of(self, scenario: ScenarioRecord) -> list[Row]:
        return [row for row in self.rows if row.scenario == scenario.name]


@dataclass
class Board:
    """``returns`` holds an array, with one number an episode, for each of ``results.array_keys()``."""

    results: Results
    returns: dict[str, Floats]

    def independent(self, scenario: ScenarioRecord, row: Row) -> Floats:
        """What a row's intervals are taken over: its episodes' scores, or its instances' means."""
        assert row.returns is not None
        return independent_means(self.returns[row.returns], len(scenario.instances))

    def keep(self, values: Floats) -> str:
        """Hold one number an episode, and return the key that a row names them by."""
        key = returns_key(values)
        self.returns[key] = values
        return key


def returns_key(returns: Floats) -> str:
    """Returns are stored under a hash of themselves, so a row can never be paired with another run's."""
    return hashlib.sha256(np.ascontiguousarray(returns, "<f8").data).hexdigest()[:16]
