"""Running independent tasks here, in local processes or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import wait
from typing import Any, TypeVar

from ..core.errors import InputError

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 600
_THREAD_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class WorkerError(OSError):
    """The workers were lost, through no fault of the input."""


def check_workers(workers: int, scheduler: str | None) -> None:
    if scheduler is not None and workers > 1:
        raise InputError("give --workers or --scheduler, not both")


def run_tasks(
    function: Callable[[T], R], tasks: Sequence[T], workers: int = 1, scheduler: str | None = None
) -> Iterator[tuple[T, R]]:
    """Yield each task with its result, as it finishes. ``function`` must be importable by the workers."""
    check_workers(workers, scheduler)
    if not tasks:
        return
    if scheduler is not None:
        yield from _on_cluster(function, tasks, scheduler)
    elif workers > 1:
        yield from _in_processes(function, tasks, min(workers, len(tasks)))
    else:
        yield from ((task, function(task)) for task in tasks)


def _in_processes(function: Callable[[T], R], tasks: Sequence[T], workers: int) -> Iterator[tuple[T, R]]:
    # Spawned, because forking after numba's threads have started can hang.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    others = set(multiprocessing.active_children())
    try:
        with _single_threaded():
            futures = {pool.submit(function, task): task for task in tasks}
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    except BaseException as error:
        for child in set(multiprocessing.active_children()) - others:
            child.terminate()  # or shutdown would wait for its task
        if isinstance(error, BrokenProcessPool):
            raise WorkerError("a worker process died, perhaps for lack of memory; try fewer --workers") from None
        raise
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _single_threaded() -> Iterator[None]:
    """Processes started inside get one thread each, unless the user has set a limit."""
    added = [name for name in _THREAD_LIMITS if name not in os.environ]
    os.environ.update(dict.fromkeys(added, "1"))
    try:
        yield
    finally:
        for name in added:
            del os.environ[name]


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(function: Callable[[T], R], tasks: Sequence[T], address: str) -> Iterator[tuple[T, R]]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask: run pip install ".[cluster]" in the project\'s folder') from None
    try:
        client: Any = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None
    with client:
        try:
            if not client.nthreads():
                print(f"Waiting for a worker to join {address}", file=sys.stderr)
                client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise WorkerError(f"no worker joined {address} in {_WORKER_SECONDS} s") from None
        futures = {client.submit(function, task, pure=False, priority=-i): task for i, task in enumerate(tasks)}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except (distributed.KilledWorker, distributed.CancelledError) as error:
                raise WorkerError(f"the cluster at {address} lost a task: {error}") from None
            yield futures.pop(future), result
