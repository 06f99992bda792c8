"""The units of a leaderboard run, which any worker can do in any order."""

import threading
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from ...core.errors import InputError, Unsupported
from ...core.scenarios.base import BaseScenario
from ...core.types import Floats
from ..reference import Solution, episode_bounds, known_value, solve
from ..resolve import target_factory
from ..rollout import Batch, Player, failure_text
from ..targets import Target, TargetKind
from .sources import Sources, SourceWatch


@dataclass(frozen=True)
class Failure:
    message: str
    unsupported: bool = False


@dataclass(frozen=True)
class Part:
    """A finished batch of one row. ``exact`` is the policy's true mean, where that is known."""

    batch: Batch
    setup_seconds: float
    exact: float | None = None
    sources: Sources = field(default_factory=dict)


@dataclass(frozen=True)
class _Ready:
    """A row's policy, set up."""

    row: str
    instance: int | None
    player: Player
    exact: float | None


class _Latest(threading.local):
    """A worker's latest policy: a row's batches come in turn, and set-up can take seconds."""

    ready: _Ready | None = None


_latest = _Latest()


@dataclass(frozen=True, eq=False)
class FindTask:
    """Checks that a user's policy is where its name says. Code that is there and fails is left to fail its row."""

    target: Target
    env_id: str

    def __call__(self) -> None:
        try:
            target_factory(self.target, self.env_id)
        except InputError:
            raise
        except (Exception, SystemExit):
            return


@dataclass(frozen=True, eq=False)
class SolveTask:
    scenario: BaseScenario

    def __call__(self) -> Solution | Failure:
        try:
            return solve(self.scenario)
        except Exception as error:  # the rankings stand without a reference value
            return _failure(error)


@dataclass(frozen=True, eq=False)
class BoundTask:
    """Bounds the score of each of some episodes."""

    scenario: BaseScenario
    seed: int
    episodes: range

    def __call__(self) -> Floats | Failure:
        try:
            return episode_bounds(self.scenario, self.seed, self.episodes)
        except Exception as error:
            return _failure(error)


@dataclass(frozen=True, eq=False)
class PlayTask:
    """Plays one batch. ``row`` names the row, and is new in every run.

    ``instance`` is the scenario's place in a generator's draws or a list, if it is from one.
    """

    row: str
    scenario: BaseScenario
    target: Target
    seed: int
    episodes: range
    env_options: dict[str, Any]
    instance: int | None = None

    def __call__(self) -> Part | Failure:
        watch = None if self.target.kind is TargetKind.NAMED else _watch(self.target.home())
        try:
            ready = self._ready()
        except Unsupported as error:
            return _failure(error)
        except (Exception, SystemExit) as error:
            return Failure(f"in set-up: {failure_text(error)}")
        try:
            batch = ready.player.play(self.seed, self.episodes)
        except Exception as error:
            return Failure(failure_text(error))
        return Part(batch, ready.player.setup_seconds, ready.exact, watch.sources() if watch else {})

    def _ready(self) -> _Ready:
        if _latest.ready is None or (_latest.ready.row, _latest.ready.instance) != (self.row, self.instance):
            forget_policy()
            player = Player(target_factory(self.target, self.scenario.env_id), self.scenario, self.env_options)
            # A user's subclass would inherit the value of a policy that it no longer is.
            has_exact = self.target.kind is TargetKind.NAMED and self.instance is None
            exact = known_value(player) if has_exact else None
            _latest.ready = _Ready(self.row, self.instance, player, exact)
        return _latest.ready


def forget_policy() -> None:
    _latest.ready = None


@cache
def _watch(home: Path) -> SourceWatch:
    """A user's policy has a process to itself, so one watch serves all its rows."""
    return SourceWatch(home)


def _failure(error: BaseException) -> Failure:
    return Failure(failure_text(error), isinstance(error, Unsupported))
