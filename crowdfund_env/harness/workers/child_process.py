"""The main loop of a child process."""

import ctypes
import gc
import io
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from ...core.display.progress import keep_quiet
from .jobs import JobResult, WorkerError, run_job

_THREAD_LIMITS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def serve(pipe: Connection, environment: dict[str, str], single_threaded: bool) -> None:
    """Do each job that comes down the pipe, until it is closed."""
    _exit_with_parent()
    _set_environment(environment, single_threaded)
    os.dup2(2, 1)  # standard output is the parent's, for its results
    keep_quiet()
    multiprocessing.current_process().daemon = False  # a policy may start processes of its own
    with suppress(EOFError, ConnectionError):
        while True:
            job = pipe.recv()
            pipe.send(None)
            result = run_job(job)
            flush_stdout()
            pipe.send(_picklable(result))
    _flush_files()


def _exit_with_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    parent = multiprocessing.parent_process()
    assert parent is not None

    if sys.platform == "linux":
        import fcntl

        # Compiled code can keep the thread below from ever running, so the kernel is asked to kill this process
        # when the parent's end of the pipe closes.
        with suppress(OSError):
            fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, os.getpid())
            fcntl.fcntl(parent.sentinel, fcntl.F_SETSIG, signal.SIGKILL)
            fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, fcntl.fcntl(parent.sentinel, fcntl.F_GETFL) | os.O_ASYNC)

    def watch() -> None:
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _set_environment(environment: dict[str, str], single_threaded: bool) -> None:
    """Take on the parent's variables. One of several children keeps to one thread, unless the user set a limit."""
    import numba

    os.environ.clear()
    os.environ.update(environment)
    if single_threaded:
        os.environ.update({name: "1" for name in _THREAD_LIMITS if name not in environment})
        if environment.keys().isdisjoint(_THREAD_LIMITS):
            from threadpoolctl import threadpool_limits

            threadpool_limits(1)  # for the libraries that are loaded already
    with suppress(AttributeError):  # it is not public, and numba also calls it whenever it compiles
        numba.config.reload_config()


def _picklable(result: JobResult) -> JobResult:
    """An exception loses its traceback on the way to the parent, and some do not survive pickling."""
    error = result.raised
    if error is None:
        return result
    story = "".join(traceback.format_exception(error))
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        error = WorkerError(f"a worker raised {error!r}")
    error.add_note(f"In a worker process:\n{story}")
    return result._replace(raised=error)


def flush_stdout() -> None:
    """Empty C's buffer as well as Python's, or it would be written later, to wherever the output then goes."""
    with suppress(OSError, ValueError, AttributeError):
        for stream in filter(None, (sys.stdout, sys.__stdout__)):
            stream.flush()
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)


def _flush_files() -> None:
    """A forked child ends without Python's clean-up, which would lose the end of a log that a policy keeps open."""
    for thing in gc.get_objects():
        if type(thing) in (io.TextIOWrapper, io.BufferedWriter, io.BufferedRandom):
            with suppress(OSError, ValueError):
                thing.flush()
