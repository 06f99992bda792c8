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

from ..threads import SweepCrew
from .bellman import Choices, Epoch, slab_sweep

_STATES_A_LEG = 250_000  # between two looks at the epoch ahead
_LEAST_LEGS = 3  # with fewer, an epoch could hardly begin before the one ahead had ended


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


def sweep_epochs(epochs: Iterable[Epoch], values: Floats, crew: SweepCrew, notes_choices: bool) -> Iterator[SweptEpoch]:
    """Take ``values`` back through ``epochs``, which come latest first, and yield each once it is done."""
    under_way: deque[Future[SweptEpoch]] = deque()
    ahead = _Front(math.inf)
    for epoch in epochs:
        states = int(epoch.starts[-1])
        choices = np.empty(states if notes_choices else 0, np.uint8)
        is_shared = crew.size > 1 and states >= _LEAST_LEGS * _STATES_A_LEG
        while len(under_way) > (crew.size if is_shared else 0):
            yield under_way.popleft().result()
        if is_shared:
            # The crew starts its tasks in order, so the epoch ahead is never left waiting for a thread.
            front = _Front()
            under_way.append(crew.submit(_follow, ahead, front, epoch, values, choices))
            ahead = front
        else:
            slab_sweep(epoch, values, choices)(0, len(epoch.slab_starts) - 1)
            yield SweptEpoch(epoch.starts, choices)
    for future in under_way:
        yield future.result()


def _follow(ahead: _Front, front: _Front, epoch: Epoch, values: Floats, choices: Choices) -> SweptEpoch:
    """Sweep an epoch a leg at a time, keeping its own ``front`` out of reach of the one ``ahead``."""
    try:
        sweep = slab_sweep(epoch, values, choices)
        reach = epoch.reach
        for first, stop in _legs(epoch.slab_starts):
            ahead.wait_for(stop + reach)
            sweep(first, stop)
            front.move_to(stop)
    finally:
        front.move_to(math.inf)  # after an error too, or the epoch behind would wait for ever
    return SweptEpoch(epoch.starts, choices)


def _legs(slab_starts: Ints) -> Iterator[tuple[int, int]]:
    """Runs of slabs with about as many states each."""
    cuts = np.searchsorted(slab_starts, np.arange(0, slab_starts[-1], _STATES_A_LEG)).tolist()
    return itertools.pairwise(dict.fromkeys([*cuts, len(slab_starts) - 1]))
