"""A benchmark result as data: the schema of its ``results.json``, and the scores that follow from its means."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ...core.display.notebook import notebook_table
from ...core.errors import InputError
from ...core.types import Floats
from ..divisions import Division
from ..envs import shared_options
from ..leaderboard.board import Origin, Record
from ..statistics import Interval
from .bootstrap import Runs, track_interval
from .frozen_tracks import FrozenTrack, group_of_each_instance
from .track_definitions import DEFAULT_SUITE

FORMAT = 2
HIDDEN_STATE = "it is shown hidden state, through the env option reveal, and a benchmark entry may not be"
ENOUGH_SEEDS = 3
MAX_STEPS = 10**15

_DIGITS = 9
_ROUNDING = 0.01  # of a score: more than the stored digits explain

_Return = Annotated[float, Field(ge=-1e30, le=1e30)]  # so that no sum of squares overflows


class Curve(Record):
    """A learning curve: the mean return after each number of steps, on training instances and in the env's units."""

    steps: Annotated[list[Annotated[int, Field(ge=0, le=MAX_STEPS)]], Field(min_length=1)]
    returns: list[_Return]

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        if len(self.steps) != len(self.returns):
            raise ValueError("a curve needs one return for each number of steps")
        return self


class Attempt(Record):
    """One policy's play of a track. An entry has one for each training seed.

    Args:
        source: What was played.
        division: What it was given. Format 1 had no divisions, and gave every entry the scenario.
        env_options: Those that it was played with, whether they were given or its own.
        steps: Those that it trained for, where that is known.
        privileges: What its training used, beyond observations and rewards.
        seconds: Those of setting up and deciding. Published entries have none, as they ran on another machine.
        curve: How its training went.
        means: Its mean returns, with a row an instance.
    """

    optional_keys = ("env_options", "privileges", "curve")

    source: str
    division: Division = "model"
    env_options: dict[str, object] = Field(default_factory=dict)
    steps: int | None = None
    privileges: str = ""
    seconds: float | None = None
    curve: Curve | None = None
    means: list[list[_Return]]


class TrackScore(Record):
    """An entry's score on one track: 0 is ``random``, and 100 the reference.

    Args:
        track: The track's name.
        policy: The entry's name.
        division: ``observation`` if it was given only observations and masks, and otherwise ``model``.
        open: Whether the track counts towards the overall score.
        score: The mean over the training seeds. It is ``None`` if there is an ``error``.
        ci95: Its 95% interval, over the training seeds and the draw of instances.
        mean_return: What it earned, in the env's own units.
        share: That as a percentage of what the reference earns, if the reference earns more than nothing.
        seeds: Each training seed's score, where there are several.
        groups: The score on each kind of instance, where the track has several kinds.
        over_budget: Whether it is known to have trained for more steps than the track allows.
        marks: What a reader must know before comparing it, such as ``steps unknown`` or ``above the optimum``.
        published: Whether it is one of the entries that come with the package.
        error: Why it has no score.
        attempts: The mean returns that all this is worked out from.
    """

    optional_keys = ("seeds", "groups", "error")

    track: str
    policy: str
    division: Division = "model"
    open: bool = False
    score: float | None = None
    ci95: Interval | None = None
    mean_return: float | None = None
    share: float | None = None
    seeds: list[float] = Field(default_factory=list)
    groups: dict[str, float] = Field(default_factory=dict)
    over_budget: bool = False
    marks: list[str] = Field(default_factory=list)
    published: bool = False
    error: str | None = None
    attempts: list[Attempt] = Field(default_factory=list, repr=False)

    @property
    def env_options(self) -> dict[str, object]:
        """The env options that all its seeds were played with."""
        return shared_options([attempt.env_options for attempt in self.attempts])

    @property
    def key(self) -> tuple[str, str]:
        return self.track, self.policy

    def __str__(self) -> str:
        if self.score is None or self.ci95 is None:
            return f"{self.policy} on {self.track}: {self.error}"
        low, high = self.ci95
        parts = [f"{self.policy} on {self.track}: score {self.score:z.1f}, 95% interval {low:z.1f} to {high:z.1f}"]
        if self.seeds:
            parts.append(f"{len(self.seeds)} seeds, from {min(self.seeds):z.1f} to {max(self.seeds):z.1f}")
        return "; ".join([*parts, f"{self.division} division", *self.marks])

    def _repr_html_(self) -> str:
        return notebook_table(
            {
                "policy": self.policy,
                "track": self.track,
                "division": self.division,
                "score": "" if self.score is None else f"{self.score:z.1f}",
                "95% interval": " to ".join(f"{end:z.1f}" for end in self.ci95 or ()),
                "training seeds": ", ".join(f"{score:z.1f}" for score in self.seeds),
                "note": self.error or ", ".join(self.marks),
            }
        )


class Overall(Record):
    """An entry's runs on ``tracks``, summed up. It is ``complete`` if those are all that count.

    ``ci95`` is the interval of the interquartile mean, ``iqm``. ``marks`` are those of any of its rows.
    """

    policy: str
    division: Division
    iqm: float
    ci95: Interval
    mean: float
    mean_ci95: Interval
    optimality_gap: float
    optimality_gap_ci95: Interval
    tracks: list[str]
    complete: bool
    marks: list[str]


class Comparison(Record):
    """The chance that a run of ``policy`` beats one of ``other``, on one of the ``tracks`` that both play."""

    policy: str
    other: str
    division: Division
    probability: float
    ci95: Interval
    tracks: list[str]


class LeftOut(Record):
    """A policy that cannot take a track's instances."""

    track: str
    policy: str
    reason: str


class Scorecard(Record):
    """Everything in a benchmark's ``results.json``. ``digests`` say which test episodes each track had."""

    format: int = FORMAT
    suite: int = DEFAULT_SUITE
    tracks: list[TrackScore] = Field(default_factory=list)
    overall: list[Overall] = Field(default_factory=list)
    comparisons: list[Comparison] = Field(default_factory=list)
    skipped: list[LeftOut] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    digests: dict[str, str] = Field(default_factory=dict)
    origins: list[Origin] = Field(default_factory=list)

    def rows_of(self, track: str) -> list[TrackScore]:
        return [row for row in self.tracks if row.track == track]


def rounded(means: Floats) -> list[list[float]]:
    """Means as they are stored."""
    return [[float(f"{value:.{_DIGITS}g}") for value in row] for row in means.tolist()]


def mean_returns(row: TrackScore) -> Floats:
    """An entry's means, over its seeds."""
    return np.mean([attempt.means for attempt in row.attempts], axis=0)


def runs_of(row: TrackScore, frozen: FrozenTrack) -> Runs:
    terms = [frozen.scale.score(np.array(attempt.means)).terms for attempt in row.attempts]
    return Runs(row.policy, row.track, np.array(terms))


def score_row(row: TrackScore, frozen: FrozenTrack) -> None:
    """Work one row's figures out from its means. Raises ``InputError`` if those do not fit its track."""
    scale = frozen.scale
    shapes = {np.array(attempt.means, object).shape for attempt in row.attempts}
    if shapes != {scale.random.shape}:
        raise InputError(f"{row.policy} on {row.track} must have means of the shape {scale.random.shape}")
    means = mean_returns(row)
    runs = runs_of(row, frozen)
    row.division = "observation" if all(attempt.division == "observation" for attempt in row.attempts) else "model"
    row.score = scale.score(means).value
    row.ci95 = track_interval(runs)
    row.mean_return = float(means.mean())
    row.share = float(100 * means.mean() / scale.reference.mean()) if scale.reference.mean() > 0 else None
    row.seeds = runs.scores.tolist() if len(row.attempts) > 1 else []
    groups = np.array([draws.group for draws in group_of_each_instance(frozen.definition)])
    row.groups = {name: scale.score(means, groups == name).value for name in dict.fromkeys(groups.tolist()) if name}
    row.over_budget = any((attempt.steps or 0) > frozen.definition.steps for attempt in row.attempts)
    row.marks = _marks(row, frozen)


def _marks(row: TrackScore, frozen: FrozenTrack) -> list[str]:
    steps = [attempt.steps for attempt in row.attempts]
    # One policy that is entered twice is one seed.
    distinct = len({(attempt.source, str(attempt.means)) for attempt in row.attempts})
    marks = {
        "above the optimum": _is_above_optimum(row, frozen),
        "over budget": row.over_budget,
        "steps unknown": None in steps,
        "privileged": any(attempt.privileges for attempt in row.attempts),
        f"under {ENOUGH_SEEDS} seeds": distinct < ENOUGH_SEEDS and any(count != 0 for count in steps),
    }
    return [mark for mark, applies in marks.items() if applies]


def _is_above_optimum(row: TrackScore, frozen: FrozenTrack) -> bool:
    """Whether any seed beats the reference by more than chance, on the instances where that is proven optimal."""
    proven = np.array([draws.is_optimal for draws in group_of_each_instance(frozen.definition)])
    if not proven.any():
        return False
    scores = (frozen.scale.score(np.array(attempt.means), proven) for attempt in row.attempts)
    return any(score.is_above(100 + _ROUNDING, tries=len(row.attempts)) for score in scores)
