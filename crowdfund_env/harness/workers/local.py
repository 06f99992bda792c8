"""Jobs on this machine, in child processes where one can die or be stopped without harm to any other."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from time import monotonic
from typing import Any

from .child_process import serve
from .jobs import Job, JobResult, Lost, run_job

_PRELOADED = f"{__package__}.preload"
_EXIT_SECONDS = 2.0

_starting = threading.Lock()  # starting a child changes settings of the whole process for a moment


def needs_child(job: Job, seconds: float | None) -> bool:
    return job.owner is not None or seconds is not None


class LocalExecutor:
    """Runs ``count`` jobs at once, each in a child process. With one, the suite's own code runs in this process."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._children = ProcessPool(single_threaded=count > 1)
        self._threads = ThreadPoolExecutor(count)

    def capacity(self) -> int:
        return self._count

    def submit(self, job: Job, seconds: float | None) -> Future[JobResult]:
        if self._count > 1 or needs_child(job, seconds):
            return self._threads.submit(self._children.run, job, seconds)
        done: Future[JobResult] = Future()
        done.set_result(run_job(job))
        return done

    def close(self) -> None:
        self._children.close()
        self._threads.shutdown(cancel_futures=True)


class ProcessPool:
    """Keeps each child for the next job of the same owner. Several threads may call ``run`` at once."""

    def __init__(self, single_threaded: bool) -> None:
        self._single_threaded = single_threaded
        self._idle: list[_Child] = []
        self._busy: set[_Child] = set()
        self._closed = False
        self._lock = threading.Lock()

    def run(self, job: Job, seconds: float | None) -> JobResult:
        """Do a job in a child, and wait for it for up to ``seconds``."""
        child = self._idle_child(job.owner) or _Child(job.owner, self._single_threaded)
        with self._lock:
            self._busy.add(child)
            if self._closed:
                child.process.kill()
        result = child.run(job, seconds)
        with self._lock:
            self._busy.discard(child)
            keep = not (self._closed or isinstance(result.outcome, Lost))
            if keep:
                self._idle.append(child)
        if not keep:
            child.shut_down()
        return result

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for child in self._busy:
                child.process.kill()
            idle = self._idle
            self._idle = []
        for child in idle:
            child.shut_down()

    def _idle_child(self, owner: str | None) -> "_Child | None":
        """Take that owner's idle child. If there is none, let another go, to make room for a new one."""
        with self._lock:
            if not self._idle:
                return None
            child = next((child for child in self._idle if child.owner == owner), self._idle[0])
            self._idle.remove(child)
        if child.owner == owner and child.process.is_alive():
            return child
        child.shut_down()
        return None


class _Child:
    def __init__(self, owner: str | None, single_threaded: bool) -> None:
        self.owner = owner
        self._pipe, theirs = multiprocessing.Pipe()
        with _starting, theirs:
            self.process = _start((theirs, dict(os.environ), single_threaded))

    def run(self, job: Job, seconds: float | None) -> JobResult:
        try:
            self._pipe.send(job)
            self._receive(None)  # it has the job, so the time that it took to start does not count
            began = monotonic()
            return self._receive(seconds)
        except TimeoutError:
            self.process.kill()
            return JobResult(Lost("ran out of time"), None, monotonic() - began)
        except (EOFError, OSError):
            self.process.join(_EXIT_SECONDS)
            return JobResult(Lost(_cause_of_death(self.process.exitcode)))

    def shut_down(self) -> None:
        """Let it finish writing its files, if it is quick about it."""
        self._pipe.close()
        self.process.join(_EXIT_SECONDS)
        self.process.kill()
        self.process.join()

    def _receive(self, seconds: float | None) -> Any:
        # A process that the job started may hold the pipe open after the child's death, so both are watched.
        ready = wait([self._pipe, self.process.sentinel], seconds)
        if not ready:
            raise TimeoutError
        if not self._pipe.poll():
            raise EOFError
        return self._pipe.recv()


def _start(arguments: tuple[object, ...]) -> BaseProcess:
    """This process is never forked, which can hang once numba's threads have started.

    On Linux a server with no such threads loads the suite once and forks each child, in a tenth of the time.
    """
    if sys.platform == "linux":
        with _server_settings():
            return _start_by("forkserver", arguments)
    return _start_by("spawn", arguments)


def start_server() -> None:
    """Have that server load the suite now, without waiting for it."""
    if sys.platform == "linux":
        from multiprocessing import forkserver

        with _starting, _server_settings():
            forkserver.ensure_running()


@contextmanager
def _server_settings() -> Iterator[None]:
    multiprocessing.set_forkserver_preload([_PRELOADED])
    # The server ignores sys.path, and would import from the working folder.
    search = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "PYTHONSAFEPATH": "1"}
    with suppress(OSError, EOFError), _environment(search):  # such as a temporary folder with too long a name
        yield


def _start_by(method: str, arguments: tuple[object, ...]) -> BaseProcess:
    context: Any = multiprocessing.get_context(method)
    process = context.Process(target=serve, args=arguments, daemon=True)
    # A Dask worker is a daemon, which may have no children lest they outlive it. Ours do not.
    this = multiprocessing.current_process()
    was_daemon = this.daemon
    this.daemon = False
    try:
        process.start()
    finally:
        this.daemon = was_daemon
    return process


@contextmanager
def _environment(changes: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in changes if name in os.environ}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in changes:
            del os.environ[name]
        os.environ.update(before)


def _cause_of_death(status: int | None) -> str:
    if status is None:
        return "its process stopped answering"
    if status >= 0:
        return f"its process exited with status {status}"
    names = {number.value: number.name for number in signal.Signals}
    return f"its process was killed by {names.get(-status, f'signal {-status}')}"
