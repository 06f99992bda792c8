"""Sweeping several epochs at once, each in its own thread and a few slabs behind the one before.

All work in one array of values. A slab needs only the slabs just above it, so an epoch can begin as soon as the one
before has left those behind, and it often finds them still in the cache.
"""

import itertools
import math
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from threading import Condition
from typing import NamedTuple

import numpy as np

from crowdfund_env.core.types import Floats, Ints

from ..threads import SweepExecutor
from .bellman import Choices, Epoch, slab_sweep

# A chunk is what a thread sweeps between two looks at the epoch ahead. More would cut up the kernel's bands of slabs.
_CHUNKS_A_THREAD = 4


class SweptEpoch(NamedTuple):
    """``Epoch.starts``, and each state's best slate if that was asked for."""

    starts: Ints
    choices: Choices


class _Front:
    """How many slabs a sweep has left behind."""

    def __init__(self, slabs: float = 0) -> None:
        self._slabs = slabs
        self._moved = Condition()

    def move_to(self, slabs: float) -> None:
        with self._moved:
            self._slabs = slabs
            self._moved.notify()

    def wait_for(self, slabs: float) -> None:
        with self._moved:
            self._moved.wait_for(lambda: self._slabs >= slabs)


def sweep_epochs(
    epochs: Iterable[Epoch], values: Floats, executor: SweepExecutor, notes_choices: bool
) -> Iterator[SweptEpoch]:
    """Take ``values`` back through ``epochs``, which come latest first, and yield each once it is done."""
    under_way: deque[Future[SweptEpoch]] = deque()
    ahead = _Front(math.inf)
    for epoch in epochs:
        states = int(epoch.starts[-1])
        choices = np.empty(states if notes_choices else 0, np.uint8)
        threads = executor.tasks_for(states)
        is_shared = threads > 1 and len(epoch.slab_starts) > 2 * epoch.reach  # or each epoch would wait for the last
        while len(under_way) > (executor.size if is_shared else 0):
            yield under_way.popleft().result()
        if is_shared:
            # The executor starts its tasks in order, so the epoch ahead is never left waiting for a thread.
            front = _Front()
            under_way.append(executor.submit(_follow, ahead, front, epoch, values, choices, threads * _CHUNKS_A_THREAD))
            ahead = front
        else:
            slab_sweep(epoch, values, choices)(0, len(epoch.slab_starts) - 1)
            yield SweptEpoch(epoch.starts, choices)
    for future in under_way:
        yield future.result()


def _follow(ahead: _Front, front: _Front, epoch: Epoch, values: Floats, choices: Choices, chunks: int) -> SweptEpoch:
    """Sweep an epoch a chunk at a time, keeping its own ``front`` out of reach of the one ``ahead``."""
    try:
        sweep = slab_sweep(epoch, values, choices)
        reach = epoch.reach
        for first, stop in _chunks(epoch.slab_starts, chunks):
            ahead.wait_for(stop + reach)
            sweep(first, stop)
            front.move_to(stop)
    finally:
        front.move_to(math.inf)  # after an error too, or the epoch behind would wait for ever
    return SweptEpoch(epoch.starts, choices)


def _chunks(slab_starts: Ints, count: int) -> Iterator[tuple[int, int]]:
    """At most ``count`` runs of slabs, with about as many states each."""
    cuts = np.searchsorted(slab_starts, np.arange(count) * slab_starts[-1] // count).tolist()
    return itertools.pairwise(dict.fromkeys([*cuts, len(slab_starts) - 1]))
