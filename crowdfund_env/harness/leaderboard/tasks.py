"""The units of a leaderboard run, which any worker can do in any order."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...core.errors import InputError, PolicyError, Unsupported
from ...core.scenario import BaseScenario
from ..clock import working_seconds
from ..reference import Solution, solve
from ..resolve import policy_factory
from ..rollout import Batch, play, raised_at

# A worker's latest policy: a row's batches come in turn, and set-up can take seconds.
_latest = threading.local()


@dataclass(frozen=True)
class Failure:
    message: str
    unsupported: bool = False


@dataclass(frozen=True)
class Part:
    """A finished batch of one row."""

    batch: Batch
    setup_seconds: float


@dataclass(frozen=True, eq=False)
class SolveTask:
    scenario: BaseScenario

    def run(self, on_step: Callable[[], None] | None = None) -> Solution | Failure:
        try:
            return solve(self.scenario)
        except Exception as error:  # the rankings stand without a reference value
            return Failure(_worded(error))


@dataclass(frozen=True, eq=False)
class PlayTask:
    """``row`` names the row, and is new in every run."""

    row: str
    scenario: BaseScenario
    policy: str
    seed: int
    episodes: range
    env_options: dict[str, Any]

    def run(self, on_step: Callable[[], None] | None = None) -> Part | Failure:
        if getattr(_latest, "row", None) != self.row:
            forget_policy()
            _latest.policy, _latest.seconds = self._set_up()
            _latest.row = self.row
        if not isinstance(_latest.policy, Failure):
            try:
                batch = play(_latest.policy, self.scenario, self.seed, self.episodes, self.env_options, on_step)
                return Part(batch, _latest.seconds)
            except Exception as error:
                _latest.policy = Failure(_worded(error))
        return _latest.policy

    def _set_up(self) -> tuple[Any, float]:
        try:
            set_up = policy_factory(self.policy, self.scenario.env_id)
            began = working_seconds()
            return set_up(self.scenario), max(working_seconds() - began, 0.0)
        except Unsupported as error:
            return Failure(str(error), unsupported=True), 0.0
        except (Exception, SystemExit) as error:
            return Failure(f"in set-up: {_worded(error)}"), 0.0


def run_task(task: SolveTask | PlayTask, on_step: Callable[[], None] | None = None) -> Solution | Part | Failure:
    return task.run(on_step)


def forget_policy() -> None:
    vars(_latest).clear()


def _worded(error: BaseException) -> str:
    if isinstance(error, InputError | PolicyError):
        return str(error)
    return f"{type(error).__name__}: {error} {raised_at(error)}"
