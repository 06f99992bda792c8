"""Ctrl-C in a command: it stops within seconds, and says truly what was kept."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

INTERRUPTED = 130

_GRACE_SECONDS = 2.0
_SHOW_CURSOR = "\x1b[?25h"

_advice: list[Callable[[], str]] = []


def advise_on_interrupt(advice: Callable[[], str]) -> None:
    """Have Ctrl-C print what ``advice`` then returns, for the rest of the command."""
    _advice[:] = [advice]


def resume_command(overwrite: bool) -> str:
    """What to run in order to resume, in words."""
    return "the command without --overwrite" if overwrite else "the same command"


@contextmanager
def stopping_promptly() -> Iterator[None]:
    """End the process with status 130 on Ctrl-C, even inside compiled code, where Python does not hear it."""
    _advice.clear()
    try:
        with _watchdog():
            yield
    except KeyboardInterrupt:
        _say_interrupted()
        raise SystemExit(INTERRUPTED) from None
    finally:
        _advice.clear()


def _say_interrupted() -> None:
    print("Interrupted.", *(advice() for advice in _advice), file=sys.stderr, flush=True)


@contextmanager
def _watchdog() -> Iterator[None]:
    """Python writes each signal's number to a socket at once, which another thread can read."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    ended = threading.Event()
    earlier = signal.set_wakeup_fd(writer.fileno())
    threading.Thread(target=_watch, args=(reader, ended), daemon=True).start()
    try:
        yield
    finally:
        ended.set()
        signal.set_wakeup_fd(earlier)
        writer.close()


def _watch(reader: socket.socket, ended: threading.Event) -> None:
    with reader:
        while numbers := reader.recv(64):
            if signal.SIGINT in numbers and not ended.wait(_GRACE_SECONDS):
                # Files are written whole or not at all, so leaving without clean-up loses nothing.
                if sys.stderr.isatty():
                    print(_SHOW_CURSOR, file=sys.stderr)  # a progress bar hides it
                _say_interrupted()
                os._exit(INTERRUPTED)
