"""Running a plan: every policy on every scenario, saving each batch as it finishes."""

import secrets
import sys
from collections.abc import Callable
from contextlib import closing, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ...core.display.progress import ProgressBar, progress_bar
from ...core.interrupts import advise_on_interrupt, resume_command
from ...core.storage.run_folder import RunFolder
from ...core.types import Floats
from ..instances import Instances, ScenarioOrInstances, batches_of, scenarios_in
from ..plugins import hook_target
from ..reference import episode_bounds, solve
from ..rollout import batch_size_for, batch_spans
from ..targets import TargetKind
from ..workers import Dispatcher, Job, Lost, Workers
from .accumulators import RowAccumulator, SolutionAccumulator
from .board import Board, ScenarioRecord, Skipped
from .checkpoint import BatchKey, Checkpoint
from .plan import PolicySpec, RunPlan, empty_board
from .ranking import rank
from .store import LEADERBOARD
from .tasks import Failure, FinishedBatch, PlayTask, can_load, find_reference, forget_policy
from .time_estimate import long_run_notice

_NAMED_AT_ONCE = 2


def run_leaderboard(plan: RunPlan, workers: Workers, out: Path | None, overwrite: bool) -> tuple[Board, Path | None]:
    """Play whatever of the plan ``out`` does not already hold. Return the board, and the folder that it is saved in."""
    with nullcontext() if out is None else RunFolder(out, LEADERBOARD).working(plan.manifest(), overwrite) as work:
        checkpoint = Checkpoint(None if work is None else work.path, plan)
        all_load = find_policies(plan)
        advise_on_interrupt(lambda: resume_advice(out, checkpoint.holds_work, overwrite))
        board = run_plan(plan, checkpoint, workers)
        is_whole = all_load and any(row.error is None for row in board.results.rows)
        return board, None if work is None else work.finish(is_whole)


def resume_advice(out: Path | None, saved: bool, overwrite: bool) -> str:
    if out is None:
        return "With --out, a run can resume."
    if not saved:
        return f"No batch had finished, so {out} is as it was."
    return f"Finished work is saved; {resume_command(overwrite)} resumes."


def find_policies(plan: RunPlan) -> bool:
    """Import each of the user's policies in another process, so that a misspelt name shows before any work.

    Returns:
        Whether all could be imported.

    Raises:
        InputError: If one is not there.
    """
    jobs = [
        Job(f"loading {name}", partial(can_load, spec.target, plan.family.env_id), name, "finding")
        for name, spec in plan.policies.items()
        if spec.target.kind in (TargetKind.FILE, TargetKind.MODULE)
    ]
    all_load = True
    with progress_bar("loading", len(jobs), enabled=bool(jobs)) as bar:
        for _, loads in Dispatcher(jobs, Workers(), plan.request.time_limit, partial(_name_running, bar)).outcomes():
            all_load &= loads is True
            bar.advance(1)
    return all_load


def run_plan(plan: RunPlan, checkpoint: Checkpoint, workers: Workers) -> Board:
    """Do whatever of ``plan`` the checkpoint does not already hold, rank the rows, and save them."""
    return _Sweep(plan, checkpoint).run(workers)


class _Sweep:
    def __init__(self, plan: RunPlan, checkpoint: Checkpoint) -> None:
        self._plan = plan
        self._request = plan.request
        self._checkpoint = checkpoint
        self._board = empty_board(plan)
        self._accumulators: dict[str, RowAccumulator] = {}  # by the group of their jobs
        self._jobs: dict[Job, Callable[[Any], None]] = {}  # each with what takes its outcome
        self._bounds: dict[str, Floats] = {}  # by scenario; NaN where not yet known

    def run(self, workers: Workers) -> Board:
        self._checkpoint.restore(self._board)
        self._queue_jobs()
        if outdated := len(self._checkpoint.outdated):
            print(
                f"Playing {outdated:,} saved rows again: their code has changed, or they are damaged.", file=sys.stderr
            )
        self._warn_if_long(workers)
        try:
            self._do_jobs(workers)
        finally:
            forget_policy()
        return self._finish()

    def _warn_if_long(self, workers: Workers) -> None:
        if workers.scheduler is not None:  # nothing here tells how fast a cluster is
            return
        tasks = [job.call for job in self._jobs if isinstance(job.call, PlayTask)]
        if notice := long_run_notice(self._plan.family, tasks, self._request.episodes, workers.local_count()):
            print(notice, file=sys.stderr, flush=True)

    def _queue_jobs(self) -> None:
        results = self._board.results
        for scenario, played in zip(self._plan.scenarios, results.scenarios, strict=True):
            if self._request.solves(scenario):
                self._queue_references(scenario, played)
        # A policy's rows come together, since a user's policy needs a process of its own.
        done = {(row.scenario, row.policy) for row in results.rows}
        for spec in self._plan.policies.values():
            for scenario in self._plan.scenarios:
                if (scenario.name, spec.name) not in done:
                    self._queue_row(scenario, spec)

    def _queue_references(self, scenario: ScenarioOrInstances, played: ScenarioRecord) -> None:
        code = self._plan.packages
        if played.solution is None:
            solutions = SolutionAccumulator(played)
            for instance, each in enumerate(scenarios_in(scenario)):
                job = Job(f"{scenario.name}: solving", partial(find_reference, solve, each), code=code)
                self._jobs[job] = partial(solutions.take, instance)
        if isinstance(scenario, Instances):
            return
        if played.bounds is None and hook_target("episode_bounds", scenario.env_id) is not None:
            self._bounds[scenario.name] = np.full(self._request.episodes, np.nan)
            for span in batch_spans(self._request.episodes, batch_size_for(scenario)):
                task = partial(find_reference, episode_bounds, scenario, self._request.seed, span)
                job = Job(f"{scenario.name}: bounding episodes", task, code=code)
                self._jobs[job] = partial(self._take_bounds, played, span)

    def _queue_row(self, scenario: ScenarioOrInstances, spec: PolicySpec) -> None:
        """Give a new accumulator the row's saved batches, and make jobs of the rest."""
        group = secrets.token_hex(8)
        accumulator = RowAccumulator(scenario, spec, self._request.episodes)
        self._accumulators[group] = accumulator
        owner = None if spec.is_shipped else spec.name
        request = self._request
        play = request.play_options(spec.name)
        for instance, each, span in batches_of(scenario, request.episodes):
            place = BatchKey(scenario.name, spec.name, span)
            if part := self._checkpoint.load(place):
                accumulator.add(span.start, part)
                continue
            number = instance if isinstance(scenario, Instances) else None
            task = PlayTask(group, each, spec.target, request.seed, span, play, number)
            job = Job(f"{scenario.name}: {spec.name}", task, group, owner, spec.packages)
            self._jobs[job] = partial(self._take_part, accumulator, place)

    def _do_jobs(self, workers: Workers) -> None:
        with progress_bar("waiting for a worker", len(self._jobs)) as bar:
            dispatcher = Dispatcher(list(self._jobs), workers, self._request.time_limit, partial(_name_running, bar))
            with closing(dispatcher.outcomes()) as outcomes:
                for job, outcome in outcomes:
                    self._jobs[job](Failure(outcome.reason) if isinstance(outcome, Lost) else outcome)
                    bar.advance(1)
                    if job.group is not None and self._accumulators[job.group].failure is not None:
                        bar.advance(dispatcher.drop(job.group))

    def _take_part(self, accumulator: RowAccumulator, place: BatchKey, outcome: FinishedBatch | Failure) -> None:
        if accumulator.failure is not None:
            return
        if isinstance(outcome, Failure):
            accumulator.fail(place.episodes.start, outcome)
            return
        versions = self._checkpoint.source_versions[place.policy]
        if (changed := versions.conflict(outcome.sources)) is not None:
            accumulator.failure = Failure(f"{changed} has changed during the run, or a worker has another copy of it")
            return
        part = replace(outcome, sources=versions.known_here(outcome.sources))
        self._checkpoint.save(place, part)
        accumulator.add(place.episodes.start, part)

    def _take_bounds(self, played: ScenarioRecord, span: range, outcome: Floats | Failure) -> None:
        if not isinstance(outcome, Failure):
            self._bounds[played.name][span.start : span.stop] = outcome
        elif not outcome.unsupported and (note := f"No bound for each episode: {outcome.message}") not in played.notes:
            played.notes.append(note)

    def _finish(self) -> Board:
        results = self._board.results
        for played in results.scenarios:
            if played.name in self._bounds and np.isfinite(self._bounds[played.name]).all():
                played.bounds = self._board.keep(self._bounds[played.name])
        may_skip = self._request.skip_unsupported or not self._request.policies
        for accumulator in self._accumulators.values():
            if accumulator.failure is not None and accumulator.failure.unsupported and may_skip:
                skipped = Skipped(
                    scenario=accumulator.scenario.name, policy=accumulator.spec.name, reason=accumulator.failure.message
                )
                results.skipped.append(skipped)
            else:
                results.rows.append(accumulator.row(self._board))
        # Equal means are then listed in the same order, however the run was interrupted.
        order = list(self._plan.policies)
        results.rows.sort(key=lambda row: order.index(row.policy))
        results.policies = results.entrants()
        rank(self._board)
        self._checkpoint.complete(self._board)
        return self._board


def _name_running(bar: ProgressBar, labels: list[str]) -> None:
    others = len(labels) - _NAMED_AT_ONCE
    bar.advance(label="; ".join(labels[:_NAMED_AT_ONCE]) + (f" and {others} more" if others > 0 else ""))
