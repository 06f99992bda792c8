"""Observing a large batch by looking up its amounts.

Episodes of one market at one epoch have few amounts between them. So ``observe`` describes one synthetic episode for
each amount, in which every campaign has raised just that, and the real episodes' rows are pieced together from those.
"""

import numpy as np

from ..core.compilation.intrinsics import copy_numbers, expect_short_loops, greater, lesser
from ..core.compilation.jit import fixed_types, kernel
from ..core.types import Ints, Observations
from .batch import CLOCK
from .observation import MARKET_FEATURES, PROJECT_FEATURES, PromoObserver, observe

LEAST_ROWS = 256  # in a batch that is worth a table

_WIDTH = len(PROJECT_FEATURES)
_MARKET_WIDTH = len(MARKET_FEATURES)
_ROWS_AN_AMOUNT = 2  # a table of more amounts would take about as long to fill as it saves

_observe = fixed_types(observe)


class AmountTable:
    """Room for the synthetic episodes of a batch of ``size`` real ones, which all play one market."""

    def __init__(self, observer: PromoObserver, size: int) -> None:
        amounts = size // _ROWS_AN_AMOUNT
        self._observer = observer
        self._state = np.zeros((CLOCK + 1, amounts), np.int64)
        self._raised = np.zeros((amounts, observer.pace.shape[1]), np.int64)
        self._rows = np.zeros(amounts * observer.templates.shape[1], np.float32)

    def look_up(self, state: Ints, raised: Ints, out: Observations) -> bool:
        """Fill ``out`` as ``observe`` would, unless the clocks differ or the amounts lie too far apart."""
        amounts = _enumerate_amounts(state[CLOCK], raised.reshape(-1), self._state, self._raised)
        if amounts:
            _observe(self._observer, self._state, self._raised[:amounts], self._rows)
            _assemble(self._rows, self._raised.item(0), raised, out)
        return amounts > 0


@fixed_types
@kernel(allocates=False)
def _enumerate_amounts(clocks: Ints, raised: Ints, table_state: Ints, table_raised: Ints) -> int:
    """Write a synthetic episode for each amount in the batch's range. Returns how many, or 0 if that will not do."""
    expect_short_loops()
    least, greatest = _extremes(raised)
    earliest, latest = _extremes(clocks)
    amounts = greatest - least + 1
    if earliest < latest or amounts > len(table_raised):
        return 0
    for row in range(amounts):
        table_state[CLOCK, row] = latest
        for j in range(table_raised.shape[1]):
            table_raised[row, j] = least + row
    return amounts


@kernel(allocates=False, no_cpython_wrapper=True)  # not inlined, so that its loop is vectorised
def _extremes(numbers: Ints) -> tuple[int, int]:
    least = numbers[0]
    greatest = numbers[0]
    for i in range(len(numbers)):
        least = lesser(least, numbers[i])
        greatest = greater(greatest, numbers[i])
    return least, greatest


@fixed_types
@kernel(allocates=False)
def _assemble(rows: Observations, least: int, raised: Ints, out: Observations) -> None:
    """``rows`` holds the synthetic episodes' observations, from the amount ``least`` up."""
    expect_short_loops()
    size, count = raised.shape
    width = count * _WIDTH + _MARKET_WIDTH
    at = 0
    for row in range(size):
        for j in range(count):
            copy_numbers(rows, (raised[row, j] - least) * width + j * _WIDTH, out, at, _WIDTH)
            at += _WIDTH
        copy_numbers(rows, count * _WIDTH, out, at, _MARKET_WIDTH)
        at += _MARKET_WIDTH
