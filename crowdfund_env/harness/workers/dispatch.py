"""Handing jobs out a few at a time, so that it is always known which are running."""

import queue
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from typing import Any, Protocol

from .cluster import ClusterCrew
from .jobs import Job, Lost, Report, Workers
from .local import LocalCrew

_POLL_SECONDS = 1.0
_LEAST_SECONDS = 0.001


class Crew(Protocol):
    """Whatever does the jobs."""

    def capacity(self) -> int:
        """How many jobs it should hold at once."""

    def start(self, job: Job, seconds: float | None, when_done: Callable[[Callable[[], Report]], None]) -> None:
        """Begin a job that may take ``seconds``. Call ``when_done``, from any thread, with what fetches its report."""

    def close(self) -> None:
        """Stop whatever is still running."""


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
        self._waiting = deque(jobs)
        self._workers = workers
        self._time_limit = time_limit
        self._on_running = on_running
        self._running: list[Job] = []
        self._spent: defaultdict[str, float] = defaultdict(float)
        self._done: queue.SimpleQueue[tuple[Job, Callable[[], Report]]] = queue.SimpleQueue()

    def outcomes(self) -> Generator[tuple[Job, Any], None, None]:
        """Each job with what it returned, or with ``Lost``. What a job raises is raised here."""
        if not self._waiting:
            return
        with closing(self._hire()) as crew:
            while self._waiting or self._running:
                self._start_more(crew)
                try:
                    job, fetch = self._done.get(timeout=_POLL_SECONDS)
                except queue.Empty:
                    continue
                self._running.remove(job)
                yield job, self._outcome(job, fetch())

    def drop(self, group: str) -> int:
        """Start no more jobs of a group. Return how many that spares."""
        before = len(self._waiting)
        self._waiting = deque(job for job in self._waiting if job.group != group)
        return before - len(self._waiting)

    def _hire(self) -> Crew:
        if self._workers.scheduler is not None:
            return ClusterCrew(self._workers.scheduler)
        return LocalCrew(self._workers.count)

    def _start_more(self, crew: Crew) -> None:
        capacity = crew.capacity()
        while self._waiting and len(self._running) < capacity:
            job = self._waiting.popleft()
            self._running.append(job)
            self._announce()
            self._start(crew, job)
        self._announce()

    def _start(self, crew: Crew, job: Job) -> None:
        crew.start(job, self._seconds_left(job), lambda fetch: self._done.put((job, fetch)))

    def _announce(self) -> None:
        if self._on_running is not None and self._running:
            self._on_running(list(dict.fromkeys(job.label for job in self._running)))

    def _seconds_left(self, job: Job) -> float | None:
        if self._time_limit is None or job.group is None:
            return None
        return max(self._time_limit - self._spent[job.group], _LEAST_SECONDS)

    def _outcome(self, job: Job, report: Report) -> Any:
        if report.raised is not None:
            raise report.raised
        if self._time_limit is not None and job.group is not None:
            self._spent[job.group] += report.seconds
            if self._spent[job.group] >= self._time_limit:
                return Lost(f"took more than the time limit of {self._time_limit:g} s")
        return report.outcome
