"""A clock that stands still while numba compiles, so that a first run reports the same times as a second."""

from time import perf_counter
from typing import Any

from numba.core import event


class _CompileTimer(event.Listener):
    """Sums the time for which any thread holds or awaits numba's compiler lock."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._depth = 0
        self._since = 0.0

    def on_start(self, event: Any) -> None:
        self._depth += 1
        if self._depth == 1:
            self._since = perf_counter()

    def on_end(self, event: Any) -> None:
        if self._depth == 1:
            self.seconds += perf_counter() - self._since
        self._depth = max(self._depth - 1, 0)


_TIMER = _CompileTimer()
event.register("numba:compiler_lock", _TIMER)


def working_seconds() -> float:
    return perf_counter() - _TIMER.seconds
