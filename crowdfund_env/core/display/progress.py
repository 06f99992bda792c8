"""Progress on standard error, for runs that turn out to be long."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from typing import TYPE_CHECKING

from .text import shorten

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG_SECONDS = 15.0
_REDRAW_SECONDS = 0.2
_BAR_LABEL_WIDTH = 48
_LOG_LABEL_WIDTH = 200

_showing = threading.Lock()  # a run inside another keeps quiet


class ProgressBar:
    """How far a run has come. A thread shows it, so it stays alive through a step that takes minutes."""

    def __init__(self, label: str, total: float) -> None:
        self._label = label
        self._total = total
        self._done = 0.0
        self._began = monotonic()
        self._advanced = self._began

    def advance(self, amount: float = 0, label: str | None = None) -> None:
        """Count ``amount`` more as done. ``label`` names what is running now."""
        if amount:
            self._done += amount
            self._advanced = monotonic()
        self._label = label or self._label

    def _timing(self) -> str:
        now = monotonic()
        spent = f"{duration_text(now - self._began)} so far"
        if not 0 < self._done < self._total:
            return spent
        seconds_each = (self._advanced - self._began) / self._done
        left = seconds_each * (self._total - self._done) - (now - self._advanced)
        if left <= 0:  # the step in hand is slower than those before it
            left = (now - self._began) / self._done * (self._total - self._done)
        return f"{spent}, about {duration_text(left)} left"

    def _show(self, ended: threading.Event, delay: float) -> None:
        with suppress(OSError, ValueError):  # a closed stream must not end the run
            if sys.stderr.isatty():
                self._draw(ended, delay)
            else:
                self._log(ended)

    def _log(self, ended: threading.Event) -> None:
        while not ended.wait(_LOG_SECONDS):
            share = self._done / max(self._total, 1)
            line = f"{shorten(self._label, _LOG_LABEL_WIDTH)}: {share:.0%}, {self._timing()}"
            print(line, file=sys.stderr, flush=True)

    def _draw(self, ended: threading.Event, delay: float) -> None:
        if ended.wait(delay):
            return
        with _rich_bar() as bar:
            task = bar.add_task("", total=self._total, timing="")
            while not ended.wait(_REDRAW_SECONDS):
                label = shorten(self._label, _BAR_LABEL_WIDTH)
                bar.update(task, completed=self._done, description=label, timing=self._timing(), refresh=True)


@contextmanager
def progress_bar(label: str, total: float, *, enabled: bool = True, delay: float = 1.0) -> Iterator[ProgressBar]:
    """On a terminal, a bar that appears after ``delay`` seconds. Elsewhere, a line every 15 seconds."""
    bar = ProgressBar(label, total)
    if not enabled or sys.stderr is None or not _showing.acquire(blocking=False):
        yield bar
        return
    ended = threading.Event()
    shower = threading.Thread(target=bar._show, args=(ended, delay), daemon=True)
    try:
        shower.start()
        yield bar
    finally:
        ended.set()
        _showing.release()
        if shower.is_alive():
            shower.join()


def keep_quiet() -> None:
    """Show no progress from this process, whose work another reports."""
    _showing.acquire(blocking=False)


def _rich_bar() -> "Progress":
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.fields[timing]}", markup=False),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )


def duration_text(seconds: float) -> str:
    """In seconds, minutes or hours, whichever reads best."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 100 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"
