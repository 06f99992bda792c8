"""Using the machine's other cores without being asked, once a run has shown that it is long enough to gain."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from time import monotonic, process_time

from threadpoolctl import threadpool_limits

from .jobs import Job, JobResult, Workers, run_job
from .local import ProcessPool, needs_child, start_server

WATCH_SECONDS = 0.03  # between looks at how a run is going

_LEAST_SEEN = 0.05  # seconds of a run, from which the rest is judged
_WORTH_SHARING = 1.0  # seconds of work still waiting: more than a child takes to start and to load its kernels
_SLOW_SECONDS = 0.4  # of CPU time, in a step that takes a quarter of that when all is cached


def expect_children(workers: Workers) -> None:
    """Call this before importing the suite: a spare core then does the same for the children, at no cost in time."""
    if workers.scheduler is None and workers.local_count() > 1:
        start_server()


class GrowingExecutor:
    """Runs jobs in this process, and in up to ``count - 1`` children too. No job waits for a child to start."""

    def __init__(self, count: int, jobs: int) -> None:
        self._count = count
        self._jobs = jobs
        self._submitted = 0
        self._began = monotonic()
        self._children = ProcessPool(single_threaded=True)
        self._starter = threading.Thread(target=self._start_a_child, daemon=True)
        self._has_children = False
        self._own_thread = ThreadPoolExecutor(1)  # which leaves the main one free to hand out jobs
        self._own_job: Future[JobResult] | None = None
        self._threads = ThreadPoolExecutor(count - 1)
        self._limits = threadpool_limits(1, "blas")  # its idle threads would spin on the children's cores

    @property
    def is_busy_here(self) -> bool:
        return self._own_job is not None and not self._own_job.done()

    def capacity(self) -> int:
        """Also starts the first child, when the jobs so far show that the rest will take long enough."""
        seen = monotonic() - self._began
        to_come = seen / max(self._submitted, 1) * (self._jobs - self._submitted)
        if self._starter.ident is None and seen >= _LEAST_SEEN and to_come >= _WORTH_SHARING:
            self._starter.start()
        return self._count if self._has_children else 1

    def submit(self, job: Job, seconds: float | None) -> Future[JobResult]:
        self._submitted += 1
        if self.is_busy_here:
            return self._threads.submit(self._children.run, job, seconds)
        if needs_child(job, seconds):
            self._own_job = self._own_thread.submit(self._children.run, job, seconds)
        else:
            self._own_job = self._own_thread.submit(run_job, job)
        return self._own_job

    def close(self) -> None:
        self._children.close()
        self._threads.shutdown(cancel_futures=True)
        self._own_thread.shutdown(cancel_futures=True)
        self._limits.restore_original_limits()

    def _start_a_child(self) -> None:
        """The first is slow to start. Where none can be started, this process does everything."""
        with suppress(OSError):
            self._has_children = self._children.run(Job("starting", bool), None).outcome is False


class WorkAhead:
    """A job that only fills caches which this process will need later. If it fails, that costs only time."""

    def __init__(self, job: Job, workers: Workers) -> None:
        self._job = job
        self._is_allowed = workers.local_count() > 1
        self._child = ProcessPool(single_threaded=True)
        self._thread: threading.Thread | None = None

    @contextmanager
    def started_if_slow(self) -> Iterator[None]:
        """Start the job in a child if this block turns out slow, which shows that the caches are empty."""
        ended = threading.Event()
        if self._is_allowed:
            self._thread = threading.Thread(target=self._watch, args=(process_time(), ended), daemon=True)
            self._thread.start()
        try:
            with threadpool_limits(1, "blas"):  # its idle threads would spin on the child's core
                yield
        finally:
            ended.set()

    def wait(self) -> None:
        if self._thread is not None:
            self._thread.join()

    def close(self) -> None:
        self._child.close()

    def _watch(self, began: float, ended: threading.Event) -> None:
        while not ended.wait(WATCH_SECONDS):
            if process_time() - began > _SLOW_SECONDS:
                with suppress(OSError):
                    self._child.run(self._job, None)
                return
