"""Jobs on a Dask cluster."""

import math
import secrets
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from time import monotonic
from typing import TYPE_CHECKING

from ...core.errors import InputError
from .jobs import Job, JobResult, Lost, WorkerError, run_job
from .local import ProcessPool, needs_child

if TYPE_CHECKING:
    import distributed

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60
_FIRST_WORKER_SECONDS = 600
_NEXT_WORKER_SECONDS = 60
_COUNT_SECONDS = 1.0
_JOBS_A_THREAD = 2  # the second hides the round trip

# On a worker: the children of each run that it serves.
_children: dict[str, ProcessPool] = {}


class DaskExecutor:
    """Sends jobs to the scheduler at ``address``. A worker runs users' code in a child, as this machine would."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._client = _connect(address)
        self._run = secrets.token_hex(8)
        self._futures: set[distributed.Future] = set()
        self._threads = 0
        self._counted_at = -math.inf
        self._had_workers = False
        self._give_up_at: float | None = None

    def capacity(self) -> int:
        """Also keeps watch on the workers.

        Raises:
            WorkerError: If there has been none for too long.
        """
        if monotonic() - self._counted_at >= _COUNT_SECONDS:
            with self._reaching_scheduler():
                self._threads = sum(self._client.nthreads(callback_timeout=_ANSWER_SECONDS).values())
            self._counted_at = monotonic()
        if self._threads:
            self._had_workers = True
            self._give_up_at = None
        else:
            self._wait_for_a_worker()
        return _JOBS_A_THREAD * self._threads

    def submit(self, job: Job, seconds: float | None) -> Future[JobResult]:
        with self._reaching_scheduler():
            future = self._client.submit(_work, self._run, job, seconds, pure=False)
        self._futures.add(future)  # Dask forgets a future that no one holds
        fetched: Future[JobResult] = Future()
        # A result that is lost with the last worker never comes, so the thread that watches the workers does not wait.
        fetcher = threading.Thread(target=lambda: fetched.set_result(self._fetch(future)), daemon=True)
        future.add_done_callback(lambda _: fetcher.start())
        return fetched

    def close(self) -> None:
        with suppress(Exception):  # the cluster may be gone
            if self._client.status == "running":
                self._client.run(_close_pool, self._run, on_error="ignore", callback_timeout=_CONNECT_SECONDS)
        self._client.close()

    @contextmanager
    def _reaching_scheduler(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # a client that has lost its scheduler raises many kinds
            raise WorkerError(f"lost the Dask scheduler at {self._address} ({type(error).__name__})") from None

    def _wait_for_a_worker(self) -> None:
        patience = _NEXT_WORKER_SECONDS if self._had_workers else _FIRST_WORKER_SECONDS
        state = (
            f"no worker is left at {self._address}" if self._had_workers else f"no worker has joined {self._address}"
        )
        if self._give_up_at is None:
            self._give_up_at = monotonic() + patience
            print(f"Waiting up to {patience:g} s for a worker: {state}", file=sys.stderr, flush=True)
        elif monotonic() > self._give_up_at:
            raise WorkerError(f"{state} after {patience:g} s; start some, and run the command again")

    def _fetch(self, future: "distributed.Future") -> JobResult:
        import distributed

        self._futures.discard(future)
        try:
            return future.result()
        except distributed.KilledWorker:
            return JobResult(Lost("each Dask worker that it was given to died"))
        except distributed.CancelledError as error:
            return JobResult(None, WorkerError(f"the cluster at {self._address} lost a task: {error}"))
        except Exception as error:  # a job's own errors come in its result, so this is the worker's
            message = (
                f"the cluster at {self._address} could not run a task ({type(error).__name__}: {error!s:.200}); "
                "install the same version everywhere, and restart it"
            )
            return JobResult(None, WorkerError(message))


def _connect(address: str) -> "distributed.Client":
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask: run pip install ".[cluster]" in the project\'s folder') from None
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {address}: {error}") from None


def _work(run: str, job: Job, seconds: float | None) -> JobResult:
    if not needs_child(job, seconds):
        return run_job(job)
    return _children.setdefault(run, ProcessPool(single_threaded=True)).run(job, seconds)


def _close_pool(run: str) -> None:
    if (children := _children.pop(run, None)) is not None:
        children.close()
