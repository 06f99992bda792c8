"""Sharing a backward induction between threads.

They are Python's, and end with the induction, so a later fork is safe. A leaderboard's workers set
``NUMBA_NUM_THREADS`` to their share of the cores, which these obey.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor

import numba

from crowdfund_env.core.cores import usable_cores

_STATES_A_TASK = 100_000  # fewer are not worth waking a thread for


class SweepExecutor(ThreadPoolExecutor):
    """As many threads as ``NUMBA_NUM_THREADS`` and the cores allow. Use it in a ``with`` statement."""

    def __init__(self) -> None:
        self.size: int = min(numba.config.NUMBA_NUM_THREADS, usable_cores())  # type: ignore[attr-defined]
        super().__init__(self.size)

    def tasks_for(self, states: int) -> int:
        """Into how many parts that many states should be cut."""
        return min(states // _STATES_A_TASK + 1, self.size)

    def run(self, job: Callable[..., object], *arguments: Iterable[object]) -> None:
        """Call ``job`` as ``map`` would, the first time in this thread, and wait for all."""
        first, *others = zip(*arguments, strict=False)
        futures = [self.submit(job, *each) for each in others]
        job(*first)
        for future in futures:
            future.result()
