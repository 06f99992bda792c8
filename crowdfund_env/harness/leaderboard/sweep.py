"""Running a plan: every policy on every scenario, saving each batch as it finishes."""

import secrets
import sys
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ...core.display.progress import ProgressBar, progress_bar
from ...core.types import Floats
from ..instances import Instances, ScenarioOrInstances, scenarios_in, stints
from ..plugins import hook_target
from ..rollout import batch_size_for, batch_spans
from ..targets import TargetKind
from ..workers import Dispatcher, Job, Lost, Workers
from .batches import Place
from .board import Board, Played, Skipped
from .checkpoint import Checkpoint
from .duration import long_run_notice
from .outline import Solutions, empty_board
from .plan import Contender, RunPlan
from .ranking import rank
from .tally import Tally
from .tasks import BoundTask, Failure, FindTask, Part, PlayTask, SolveTask, forget_policy

_NAMED_AT_ONCE = 2


def find_policies(plan: RunPlan) -> None:
    """Import each of the user's policies in another process, so that a misspelt name shows before any work.

    Raises:
        InputError: If one is not there.
    """
    jobs = [
        Job(f"loading {name}", FindTask(contender.target, plan.family.env_id), group=name, owner="finding")
        for name, contender in plan.policies.items()
        if contender.target.kind in (TargetKind.FILE, TargetKind.MODULE)
    ]
    with progress_bar("loading", len(jobs), enabled=bool(jobs)) as bar:
        for _ in Dispatcher(jobs, Workers(), plan.request.time_limit, partial(_name_running, bar)).outcomes():
            bar.advance(1)


def run_plan(plan: RunPlan, checkpoint: Checkpoint, workers: Workers) -> Board:
    """Do whatever of ``plan`` the checkpoint does not already hold, and rank the rows."""
    return _Sweep(plan, checkpoint).run(workers)


class _Sweep:
    def __init__(self, plan: RunPlan, checkpoint: Checkpoint) -> None:
        self._plan = plan
        self._request = plan.request
        self._checkpoint = checkpoint
        self._board = empty_board(plan)
        self._tallies: dict[str, Tally] = {}  # by the group of their jobs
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
        if notice := long_run_notice(self._plan.family, tasks, self._request.episodes, workers.count):
            print(notice, file=sys.stderr, flush=True)

    def _queue_jobs(self) -> None:
        results = self._board.results
        for scenario, played in zip(self._plan.scenarios, results.scenarios, strict=True):
            if self._request.solves(scenario):
                self._queue_references(scenario, played)
        # A policy's rows come together, since a user's policy needs a process of its own.
        done = {(row.scenario, row.policy) for row in results.rows}
        for contender in self._plan.policies.values():
            for scenario in self._plan.scenarios:
                if (scenario.name, contender.name) not in done:
                    self._queue_row(scenario, contender)

    def _queue_references(self, scenario: ScenarioOrInstances, played: Played) -> None:
        code = self._plan.packages
        if played.solution is None:
            solutions = Solutions(played)
            for instance, each in enumerate(scenarios_in(scenario)):
                job = Job(f"{scenario.name}: solving", SolveTask(each), code=code)
                self._jobs[job] = partial(solutions.take, instance)
        if isinstance(scenario, Instances):
            return
        if played.bounds is None and hook_target("episode_bounds", scenario.env_id) is not None:
            self._bounds[scenario.name] = np.full(self._request.episodes, np.nan)
            for span in batch_spans(self._request.episodes, batch_size_for(scenario)):
                job = Job(
                    f"{scenario.name}: bounding episodes", BoundTask(scenario, self._request.seed, span), code=code
                )
                self._jobs[job] = partial(self._take_bounds, played, span)

    def _queue_row(self, scenario: ScenarioOrInstances, contender: Contender) -> None:
        """Give a new tally the row's saved batches, and make jobs of the rest."""
        group = secrets.token_hex(8)
        tally = Tally(scenario, contender, self._request.episodes)
        self._tallies[group] = tally
        owner = None if contender.is_shipped else contender.name
        request = self._request
        for instance, each, span in stints(scenario, request.episodes):
            place = Place(scenario.name, contender.name, span)
            if part := self._checkpoint.load(place):
                tally.add(span.start, part)
                continue
            number = instance if isinstance(scenario, Instances) else None
            task = PlayTask(group, each, contender.target, request.seed, span, request.env_options, number)
            job = Job(f"{scenario.name}: {contender.name}", task, group, owner, contender.packages)
            self._jobs[job] = partial(self._take_part, tally, place)

    def _do_jobs(self, workers: Workers) -> None:
        with progress_bar("waiting for a worker", len(self._jobs)) as bar:
            dispatcher = Dispatcher(list(self._jobs), workers, self._request.time_limit, partial(_name_running, bar))
            with closing(dispatcher.outcomes()) as outcomes:
                for job, outcome in outcomes:
                    self._jobs[job](Failure(outcome.reason) if isinstance(outcome, Lost) else outcome)
                    bar.advance(1)
                    if job.group is not None and self._tallies[job.group].failure is not None:
                        bar.advance(dispatcher.drop(job.group))

    def _take_part(self, tally: Tally, place: Place, outcome: Part | Failure) -> None:
        if tally.failure is not None:
            return
        if isinstance(outcome, Failure):
            tally.fail(place.episodes.start, outcome)
            return
        ledger = self._checkpoint.ledgers[place.policy]
        if (changed := ledger.conflict(outcome.sources)) is not None:
            tally.failure = Failure(f"{changed} has changed during the run, or a worker has another copy of it")
            return
        part = replace(outcome, sources=ledger.known_here(outcome.sources))
        self._checkpoint.save(place, part)
        tally.add(place.episodes.start, part)

    def _take_bounds(self, played: Played, span: range, outcome: Floats | Failure) -> None:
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
        for tally in self._tallies.values():
            if tally.failure is not None and tally.failure.unsupported and may_skip:
                skipped = Skipped(
                    scenario=tally.scenario.name, policy=tally.contender.name, reason=tally.failure.message
                )
                results.skipped.append(skipped)
            else:
                results.rows.append(tally.row(self._board))
        # Equal means are then listed in the same order, however the run was interrupted.
        order = list(self._plan.policies)
        results.rows.sort(key=lambda row: order.index(row.policy))
        results.policies = results.entrants()
        rank(self._board)
        return self._board


def _name_running(bar: ProgressBar, labels: list[str]) -> None:
    others = len(labels) - _NAMED_AT_ONCE
    bar.advance(label="; ".join(labels[:_NAMED_AT_ONCE]) + (f" and {others} more" if others > 0 else ""))
