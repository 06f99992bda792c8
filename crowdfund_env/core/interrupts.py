"""Ctrl-C in a command: it stops within seconds, and says truly what was kept."""

import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

INTERRUPTED = 130

_GRACE_SECONDS = 2.0
_STDERR = 2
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
        print(_farewell(), file=sys.stderr)
        raise SystemExit(INTERRUPTED) from None
    finally:
        _advice.clear()


def _farewell() -> str:
    return " ".join(["Interrupted.", *(advice() for advice in _advice)])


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
                _leave_now()


def _leave_now() -> None:
    """Files are written whole or not at all, so leaving without clean-up loses nothing."""
    # A progress bar may have hidden the cursor and taken over sys.stderr.
    opening = f"{_SHOW_CURSOR}\n" if os.isatty(_STDERR) else ""
    with suppress(OSError):
        os.write(_STDERR, f"{opening}{_farewell()}\n".encode(errors="replace"))
    os._exit(INTERRUPTED)
