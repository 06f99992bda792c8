"""Running a plan: every policy on every scenario, saving each batch as it finishes."""

import secrets
from functools import partial
from typing import Any

import numpy as np

from ...core.progress import progress_bar
from ...core.scenario import BaseScenario
from ..reference import Solution
from ..resolve import portable_name
from ..rollout import batch_size_for
from ..workers import check_workers, run_tasks
from .board import Board, Played, Results, Row, Skipped, returns_key
from .checkpoint import Checkpoint
from .plan import RunPlan
from .ranking import rank
from .tasks import Failure, Part, PlayTask, SolveTask, forget_policy, run_task


class _Tally:
    """Adds up one row's parts in episode order, so that sums do not depend on which came first."""

    def __init__(self, scenario: BaseScenario, policy: str, episodes: int) -> None:
        self.scenario, self.policy = scenario, policy
        self.returns = np.empty(episodes)
        self.failure: Failure | None = None
        self._totals: dict[str, Any] = {}
        self._waiting: dict[int, Part] = {}
        self._next = 0
        self._setup_seconds = self._decision_seconds = 0.0

    def add(self, first: int, part: Part) -> None:
        self._waiting[first] = part
        while self._next in self._waiting:
            part = self._waiting.pop(self._next)
            batch, start = part.batch, self._next
            self._next += len(batch.returns)
            self.returns[start : self._next] = batch.returns
            self._totals = {key: self._totals.get(key, 0) + total for key, total in batch.totals.items()}
            self._setup_seconds = max(self._setup_seconds, part.setup_seconds)
            self._decision_seconds += batch.decision_seconds

    def figures(self) -> dict[str, Any]:
        if self.failure:
            return {"error": self.failure.message}
        return {
            "returns": returns_key(self.returns),
            "setup_seconds": self._setup_seconds,
            "decision_seconds": self._decision_seconds,
            "metrics": {key: (total / len(self.returns)).tolist() for key, total in self._totals.items()},
        }


def run_plan(plan: RunPlan, checkpoint: Checkpoint, workers: int = 1, scheduler: str | None = None) -> Board:
    """Do whatever of ``plan`` the checkpoint does not already hold, and rank the rows."""
    check_workers(workers, scheduler)
    board = checkpoint.finished(_empty_board(plan))
    played = {scenario.name: scenario for scenario in board.results.scenarios}
    done = {(row.scenario, row.policy) for row in board.results.rows}
    tallies = {
        secrets.token_hex(8): _Tally(scenario, policy, plan.episodes)
        for scenario in plan.scenarios
        for policy in plan.policies
        if (scenario.name, policy) not in done
    }
    tasks: list[SolveTask | PlayTask] = [
        SolveTask(scenario) for scenario in plan.scenarios if plan.solve and played[scenario.name].solution is None
    ]
    for row, tally in tallies.items():
        tasks += _unplayed(plan, checkpoint, row, tally)
    checkpoint.begin()

    with progress_bar("leaderboard", len(tasks), delay=0) as bar:
        serial = workers == 1 and scheduler is None
        function: Any = partial(run_task, on_step=bar.advance) if serial else run_task
        for task, outcome in run_tasks(function, tasks, workers, scheduler):
            if isinstance(task, SolveTask):
                _note_solution(played[task.scenario.name], outcome)
                bar.advance(1, f"{task.scenario.name}: solved")
                continue
            tally = tallies[task.row]
            if isinstance(outcome, Part):
                checkpoint.save(task.scenario, tally.policy, task.episodes, outcome)
                tally.add(task.episodes.start, outcome)
            else:
                tally.failure = tally.failure or outcome
            bar.advance(1, f"{task.scenario.name}: {tally.policy}")
    forget_policy()

    for tally in tallies.values():
        _enter(board, plan, tally)
    # Equal means are then listed in the same order, however the run was interrupted.
    board.results.rows.sort(key=lambda row: list(plan.policies).index(row.policy))
    rank(board)
    return board


def _unplayed(plan: RunPlan, checkpoint: Checkpoint, row: str, tally: _Tally) -> list[PlayTask]:
    """Give the tally its saved parts, and return tasks for the rest."""
    tasks, size = [], batch_size_for(tally.scenario)
    target = portable_name(tally.policy, plan.family.env_id)
    for first in range(0, plan.episodes, size):
        span = range(first, min(first + size, plan.episodes))
        if part := checkpoint.load(tally.scenario, tally.policy, span):
            tally.add(first, part)
        else:
            tasks.append(PlayTask(row, tally.scenario, target, plan.seed, span, plan.env_options))
    return tasks


def _note_solution(scenario: Played, outcome: Solution | Failure) -> None:
    if isinstance(outcome, Failure):
        scenario.notes.append(f"No optimum or bound: {outcome.message}")
    else:
        scenario.solution = outcome


def _enter(board: Board, plan: RunPlan, tally: _Tally) -> None:
    names: dict[str, Any] = {"scenario": tally.scenario.name, "policy": tally.policy}
    if tally.failure and tally.failure.unsupported and not plan.chosen:
        board.results.skipped.append(Skipped(reason=tally.failure.message, **names))
        return
    fingerprint = plan.policies[tally.policy]
    row = Row(env=plan.family.env_id, episodes=plan.episodes, fingerprint=fingerprint, **names, **tally.figures())
    board.results.rows.append(row)
    if row.returns:
        board.returns[row.returns] = tally.returns


def _empty_board(plan: RunPlan) -> Board:
    scenarios = [
        Played(
            name=scenario.name,
            digest=scenario.digest(),
            content=scenario.to_dict(),
            notes=list(scenario.notes),
            unit=scenario.score_unit(),
            metrics=plan.family.recorder(scenario, 1).metrics,
        )
        for scenario in plan.scenarios
    ]
    results = Results(
        env=plan.family.env_id,
        score=plan.family.score,
        episodes=plan.episodes,
        seed=plan.seed,
        env_options=plan.env_options,
        reference_policy=plan.reference_policy,
        origins=[plan.origin],
        rows=[],
        scenarios=scenarios,
    )
    return Board(results, {})
