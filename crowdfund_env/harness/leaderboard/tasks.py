"""The units of a leaderboard run, which any worker can do in any order."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from ...core.errors import InputError, Unsupported
from ...core.scenarios.base import BaseScenario
from ...core.types import Floats
from ..models import PlayOptions
from ..reference import Solution, known_value
from ..resolve import target_factory
from ..rollout import BatchResult, PolicyRunner, failure_text
from ..targets import Target, TargetKind
from .source_tracking import Sources, SourceTracker


@dataclass(frozen=True)
class Failure:
    message: str
    unsupported: bool = False


@dataclass(frozen=True)
class FinishedBatch:
    """A finished batch of one row. ``exact`` is the policy's true mean, where that is known."""

    batch: BatchResult
    setup_seconds: float
    exact: float | None = None
    sources: Sources = field(default_factory=dict)


class _Latest(threading.local):
    """A worker's latest policy, with its row and instance: a row's batches come in turn, and set-up can be slow."""

    key: tuple[str, int | None]
    runner: PolicyRunner
    exact: float | None


_latest = _Latest()


def can_load(target: Target, env_id: str) -> bool:
    """Raises ``InputError`` if a user's policy is not where its name says. Code that fails is left to fail its row."""
    try:
        target_factory(target, env_id)
    except InputError:
        raise
    except (Exception, SystemExit):
        return False
    return True


def find_reference(compute: Callable[..., Solution | Floats], *arguments: object) -> Solution | Floats | Failure:
    """Solve a scenario, or bound some of its episodes. The rankings stand even if this fails."""
    try:
        return compute(*arguments)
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
    play: PlayOptions
    instance: int | None = None

    def __call__(self) -> FinishedBatch | Failure:
        watch = None if self.target.kind is TargetKind.NAMED else _source_tracker(self.target.home())
        try:
            self._set_up()
        except Unsupported as error:
            return _failure(error)
        except (Exception, SystemExit) as error:
            return Failure(f"in set-up: {failure_text(error)}")
        try:
            batch = _latest.runner.play(self.seed, self.episodes)
        except Exception as error:
            return Failure(failure_text(error))
        return FinishedBatch(batch, _latest.runner.setup_seconds, _latest.exact, watch.sources() if watch else {})

    def _set_up(self) -> None:
        if getattr(_latest, "key", None) == (self.row, self.instance):
            return
        forget_policy()
        set_up = target_factory(self.target, self.scenario.env_id, self.play)
        runner = PolicyRunner(set_up, self.scenario, self.play.env_options, self.play.observation_only)
        # A user's subclass would inherit the value of a policy that it no longer is.
        has_exact = self.target.kind is TargetKind.NAMED and self.instance is None
        _latest.exact = known_value(runner) if has_exact else None
        _latest.runner = runner
        _latest.key = (self.row, self.instance)


def forget_policy() -> None:
    vars(_latest).clear()


@cache
def _source_tracker(home: Path) -> SourceTracker:
    """A user's policy has a process to itself, so one watch serves all its rows."""
    return SourceTracker(home)


def _failure(error: BaseException) -> Failure:
    return Failure(failure_text(error), isinstance(error, Unsupported))
