"""Progress bars on standard error, for runs that turn out to be long."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import Any

from .text import shorten


class ProgressBar:
    """Appears at the first ``advance`` after ``delay`` seconds. Off a terminal it logs a line now and then."""

    _LOG_EVERY = 15.0
    _busy = False  # a run inside another keeps quiet

    def __init__(self, label: str, total: float, delay: float) -> None:
        self._label, self._total, self._done = label, total, 0.0
        self._terminal = sys.stderr is not None and sys.stderr.isatty()
        self._due = monotonic() + (delay if self._terminal else max(delay, self._LOG_EVERY))
        self._live: Any = None

    def advance(self, amount: float = 0, label: str | None = None) -> None:
        self._done += amount
        self._label = label or self._label
        if self._live is not None:
            if amount or label:
                self._live.update(self._live.task_ids[0], completed=self._done, description=self._text())
        elif monotonic() >= self._due:
            self._appear()

    def close(self) -> None:
        if self._live is not None:
            self._live.stop()

    def _text(self) -> str:
        return shorten(self._label, 48)

    def _appear(self) -> None:
        if not self._terminal:
            print(f"{self._text()}: {self._done / max(self._total, 1):.0%}", file=sys.stderr, flush=True)
            self._due = monotonic() + self._LOG_EVERY
            return
        from rich import progress
        from rich.console import Console

        self._live = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._live.add_task(self._text(), total=self._total, completed=self._done)
        self._live.start()


@contextmanager
def progress_bar(label: str, total: float, *, enabled: bool = True, delay: float = 1.0) -> Iterator[ProgressBar]:
    outer = ProgressBar._busy
    bar = ProgressBar(label, total, delay if enabled and not outer else float("inf"))
    ProgressBar._busy = outer or enabled
    try:
        bar.advance()
        yield bar
    finally:
        ProgressBar._busy = outer
        bar.close()
