"""Handing jobs out a few at a time, so that it is always known which are running."""

from collections import defaultdict, deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from typing import Any, TypeAlias

from ...core.errors import InputError
from .cluster import DaskExecutor
from .jobs import Job, JobResult, Lost, Workers
from .local import LocalExecutor
from .spare_cores import WATCH_SECONDS, GrowingExecutor

Executor: TypeAlias = LocalExecutor | GrowingExecutor | DaskExecutor

_MAX_TIME_LIMIT = 1_000_000
_POLL_SECONDS = 1.0
_LEAST_SECONDS = 0.001


def check_time_limit(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds <= _MAX_TIME_LIMIT:
        raise InputError(f"--time-limit must be over 0 and at most {_MAX_TIME_LIMIT:,} seconds, not {seconds}")


class Dispatcher:
    """Runs jobs in order, as workers come free.

    Args:
        jobs: What to do.
        workers: Where to do it.
        time_limit: The seconds that the jobs of one group may take between them.
        on_running: Told the labels of the running jobs whenever they change.
    """

    def __init__(
        self,
        jobs: Sequence[Job],
        workers: Workers,
        time_limit: float | None = None,
        on_running: Callable[[list[str]], None] | None = None,
    ) -> None:
        check_time_limit(time_limit)
        self._waiting = deque(jobs)
        self._workers = workers
        self._time_limit = time_limit
        self._on_running = on_running
        self._running: dict[Future[JobResult], Job] = {}
        self._spent: defaultdict[str, float] = defaultdict(float)

    def outcomes(self) -> Generator[tuple[Job, Any], None, None]:
        """Each job with what it returned, or with ``Lost``. What a job raises is raised here."""
        if not self._waiting:
            return
        with closing(self._new_executor()) as executor:
            poll_seconds = WATCH_SECONDS if isinstance(executor, GrowingExecutor) else _POLL_SECONDS
            while self._waiting or self._running:
                self._start_more(executor)
                done, _ = wait(self._running, poll_seconds, FIRST_COMPLETED)
                for future in done:
                    job = self._running.pop(future)
                    yield job, self._outcome(job, future.result())

    def drop(self, group: str) -> int:
        """Start no more jobs of a group. Return how many that spares."""
        before = len(self._waiting)
        self._waiting = deque(job for job in self._waiting if job.group != group)
        return before - len(self._waiting)

    def _new_executor(self) -> Executor:
        workers = self._workers
        if workers.scheduler is not None:
            return DaskExecutor(workers.scheduler)
        if workers.count is not None:
            return LocalExecutor(workers.count)
        count = min(workers.local_count(), len(self._waiting))
        return GrowingExecutor(count, len(self._waiting)) if count > 1 else LocalExecutor(1)

    def _start_more(self, executor: Executor) -> None:
        capacity = executor.capacity()
        while self._waiting and len(self._running) < capacity:
            # Children work from the far end, where jobs need other kernels and policies than those set up here.
            from_end = isinstance(executor, GrowingExecutor) and executor.is_busy_here
            job = self._waiting.pop() if from_end else self._waiting.popleft()
            self._announce(job)  # first, as a job in this process is done by the time that it is submitted
            self._running[executor.submit(job, self._seconds_left(job))] = job
        self._announce()

    def _announce(self, *starting: Job) -> None:
        jobs = [*self._running.values(), *starting]
        if self._on_running is not None and jobs:
            self._on_running(list(dict.fromkeys(job.label for job in jobs)))

    def _seconds_left(self, job: Job) -> float | None:
        if self._time_limit is None or job.group is None:
            return None
        return max(self._time_limit - self._spent[job.group], _LEAST_SECONDS)

    def _outcome(self, job: Job, result: JobResult) -> object:
        if result.raised is not None:
            raise result.raised
        if self._time_limit is not None and job.group is not None:
            self._spent[job.group] += result.seconds
            if self._spent[job.group] >= self._time_limit:
                return Lost(f"took more than the time limit of {self._time_limit:g} s")
        return result.outcome
