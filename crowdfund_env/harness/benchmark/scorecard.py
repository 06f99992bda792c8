"""A benchmark result as data: the schema of its ``results.json``, and the scores that follow from its means."""

from collections import defaultdict

import numpy as np
from pydantic import Field

from ...core.display.notebook import notebook_table
from ...core.errors import InputError
from ...core.types import Floats
from ..envs import shared_options
from ..leaderboard.board import Origin, Record
from ..statistics import Interval
from .frozen_tracks import FORMAT, FrozenTrack, block_means, frozen_track, group_of_each_instance
from .scoring import Score, overall_score
from .track_definitions import TRACKS, VERSION

HIDDEN_STATE = "it is shown hidden state, through the env option reveal, and a benchmark entry may not be"

_DIGITS = 9


class Attempt(Record):
    """One policy's play of a track. An entry has one for each training seed.

    ``means`` has a row an instance. ``steps`` are those that it trained for, where that is known.
    ``seconds`` are those of setting up and deciding. Published entries have none, as they ran on another machine.
    ``env_options`` are those that it was played with, whether they were given or its own.
    """

    optional_keys = ("env_options",)

    source: str
    env_options: dict[str, object] = Field(default_factory=dict)
    steps: int | None = None
    seconds: float | None = None
    means: list[list[float]]


class TrackScore(Record):
    """An entry's score on one track: 0 is ``random``, and 100 the reference.

    Args:
        track: The track's name.
        policy: The entry's name.
        score: The mean over the training seeds. It is ``None`` if there is an ``error``.
        ci95: Its 95% interval, over the draw of instances.
        seeds: Each training seed's score, where there are several.
        groups: The score on each kind of instance, where the track has several kinds.
        over_budget: Whether it trained for more steps than the track allows.
        published: Whether it is one of the entries that come with the package.
        error: Why it has no score.
        attempts: The mean returns that all this is worked out from.
    """

    optional_keys = ("seeds", "groups", "error")

    track: str
    policy: str
    score: float | None = None
    ci95: Interval | None = None
    seeds: list[float] = Field(default_factory=list)
    groups: dict[str, float] = Field(default_factory=dict)
    over_budget: bool = False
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
        text = f"{self.policy} on {self.track}: score {self.score:z.1f}, 95% interval {low:z.1f} to {high:z.1f}"
        if self.seeds:
            text += f"; {len(self.seeds)} seeds, from {min(self.seeds):z.1f} to {max(self.seeds):z.1f}"
        return text + "; over the step budget" * self.over_budget

    def _repr_html_(self) -> str:
        return notebook_table(
            {
                "policy": self.policy + " (over the step budget)" * self.over_budget,
                "track": self.track,
                "score": "" if self.score is None else f"{self.score:z.1f}",
                "95% interval": " to ".join(f"{end:z.1f}" for end in self.ci95 or ()),
                "training seeds": ", ".join(f"{score:z.1f}" for score in self.seeds),
                "error": self.error or "",
            }
        )


class Overall(Record):
    """The interquartile mean of an entry's scores on ``tracks``. It is ``complete`` if those are all that count."""

    policy: str
    iqm: float
    ci95: Interval
    tracks: list[str]
    complete: bool


class LeftOut(Record):
    """A policy that cannot take a track's instances."""

    track: str
    policy: str
    reason: str


class Scorecard(Record):
    """Everything in a benchmark's ``results.json``. ``digests`` say which test episodes each track had."""

    format: int = FORMAT
    suite: int = VERSION
    tracks: list[TrackScore] = Field(default_factory=list)
    overall: list[Overall] = Field(default_factory=list)
    skipped: list[LeftOut] = Field(default_factory=list)
    warnings: list[str] = Field(default_factory=list)
    digests: dict[str, str] = Field(default_factory=dict)
    origins: list[Origin] = Field(default_factory=list)

    def rows_of(self, track: str) -> list[TrackScore]:
        return [row for row in self.tracks if row.track == track]


def rounded(means: Floats) -> list[list[float]]:
    """Means as they are stored."""
    return [[float(f"{value:.{_DIGITS}g}") for value in row] for row in means.tolist()]


def attempt_of(frozen: FrozenTrack, source: str, steps: int | None, seconds: float, returns: Floats) -> Attempt:
    means = rounded(block_means(frozen.definition, returns))
    return Attempt(source=source, steps=steps, seconds=round(seconds, 3), means=means)


def mean_returns(row: TrackScore) -> Floats:
    """An entry's means, over its seeds."""
    return np.mean([attempt.means for attempt in row.attempts], axis=0)


def fill_scores(card: Scorecard) -> None:
    """Work every figure out from the means, and put the rows in order: by track, and best first.

    Raises:
        InputError: If a row's means do not fit its track.
    """
    by_policy: defaultdict[str, dict[str, Score]] = defaultdict(dict)
    for row in card.tracks:
        if row.error is None:
            score = score_row(row, frozen_track(row.track))
            if not TRACKS[row.track].is_check:
                by_policy[row.policy][row.track] = score
    order = list(TRACKS)
    card.tracks.sort(key=lambda row: (order.index(row.track), row.score is None, -(row.score or 0)))
    card.overall = [_overall(policy, scores) for policy, scores in by_policy.items()]
    card.overall.sort(key=lambda each: (-len(each.tracks), -each.iqm, each.policy))


def score_row(row: TrackScore, frozen: FrozenTrack) -> Score:
    """Fill in one row's figures."""
    scale = frozen.scale
    shapes = {np.array(attempt.means, object).shape for attempt in row.attempts}
    if shapes != {scale.random.shape}:
        raise InputError(f"{row.policy} on {row.track} must have means of the shape {scale.random.shape}")
    means = mean_returns(row)
    score = scale.score(means)
    row.score = score.value
    row.ci95 = score.ci95
    seeds = [scale.score(np.array(attempt.means)).value for attempt in row.attempts]
    row.seeds = seeds if len(seeds) > 1 else []
    groups = np.array([draws.group for draws in group_of_each_instance(frozen.definition)])
    row.groups = {name: scale.score(means, groups == name).value for name in dict.fromkeys(groups.tolist()) if name}
    row.over_budget = any((attempt.steps or 0) > frozen.definition.steps for attempt in row.attempts)
    return score


def _overall(policy: str, scores: dict[str, Score]) -> Overall:
    counted = [name for name, definition in TRACKS.items() if not definition.is_check]
    covered = [name for name in counted if name in scores]
    iqm, ci95 = overall_score([scores[name] for name in covered])
    return Overall(policy=policy, iqm=iqm, ci95=ci95, tracks=covered, complete=covered == counted)
