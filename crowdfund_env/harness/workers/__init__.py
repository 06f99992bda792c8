"""Running independent jobs here, in local processes or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import TypeVar

from ...core.storage.code_hash import SHIPPED_PACKAGES, package_digest
from .dispatch import Dispatcher, check_time_limit
from .jobs import Job, Lost, WorkerError, Workers
from .spare_cores import WorkAhead, expect_children

__all__ = [
    "Dispatcher",
    "Job",
    "Lost",
    "WorkAhead",
    "WorkerError",
    "Workers",
    "check_time_limit",
    "expect_children",
    "run_tasks",
]

T = TypeVar("T")
R = TypeVar("R")


def run_tasks(
    function: Callable[[T], R], tasks: Sequence[T], workers: int = 1, scheduler: str | None = None
) -> Iterator[tuple[T, R]]:
    """Yield each task with its result, as it finishes. ``function`` must be importable by the workers.

    Raises:
        WorkerError: If a task's process died. The other tasks are finished first.
    """
    code = {package: package_digest(package) for package in SHIPPED_PACKAGES}
    jobs = {Job(f"{task!s:.100}", partial(function, task), code=code): task for task in tasks}
    losses = []
    with closing(Dispatcher(list(jobs), Workers(workers, scheduler)).outcomes()) as outcomes:
        for job, outcome in outcomes:
            if isinstance(outcome, Lost):
                losses.append(f"{job.label}: {outcome.reason}")
            else:
                yield jobs[job], outcome
    if losses:
        raise WorkerError("; ".join(losses))
