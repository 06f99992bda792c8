"""One epoch of backward induction, a row of states at a time.

Values lie in one flat array, with an axis for each live campaign; the last runs along a row. A slab is the rows
with one amount on the first axis. Amounts only grow, so an upward sweep can overwrite the array that it reads.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.core.compilation.intrinsics import expect_short_loops, inner, lesser
from crowdfund_env.core.compilation.jit import unsigned
from crowdfund_env.core.types import Floats, Ints

from ..simd import (
    DOUBLES,
    Vector,
    aligned_zeros,
    broadcast,
    load,
    maximum,
    prefetch,
    store,
    store_pair,
    vector_helper,
    vector_kernel,
    where_above,
)

Choices = NDArray[np.uint8]
SlabSweep = Callable[[int, int], None]  # works out the slabs from the first number up to the second

_TIE = 1e-13  # what a later slate must gain, so that rounding does not break ties
_PAPER_SHAPE = (1, 3, 2)  # segments, campaigns and pledge amounts
_MAX_WEIGHT = 1e60  # four of them and a value can be multiplied
_MIN_LIFT = -0.99  # under it, taking a repelling promotion off the sums would cancel too many of their digits
_ROWS_AHEAD = 3  # to prefetch: rows are too short for the processor to see what comes next
_BAND = 8  # slabs that are swept together
_BAND_ROWS_AHEAD = 2
_PLACES = np.arange(DOUBLES, dtype=np.float64)


class Epoch(NamedTuple):
    """All that the kernels need. J is the number of live campaigns."""

    weights: Floats  # (K, J, amounts and a line to spare), unpromoted
    offsets: Ints  # (K, J, R): how far a pledge moves along the flat array
    odds: Floats  # (K, J, R)
    arrivals: Floats  # (K)
    lifts: Floats  # (K): what promotion adds to a weight, as a multiple of it
    slates: Ints  # (slates, slots), padded with J
    widths: Ints  # (J)
    strides: Ints  # (J)
    starts: Ints  # (rows + 1): the number of states before each row

    @property
    def slab_starts(self) -> Ints:
        """The number of states before each slab, and after the last. A single campaign's one row is one slab."""
        return self.starts[:: self.slab_rows]

    @property
    def slab_rows(self) -> int:
        """How many rows a slab has."""
        return int(self.widths[1:-1].prod())

    @property
    def reach(self) -> int:
        """How many of the slabs above it a slab's sweep may touch."""
        return (int(self.offsets.max()) + DOUBLES) // int(self.strides[0]) + 1


class _Workspace(NamedTuple):
    amounts: Ints  # (J): those that index the present row
    weighted: Floats  # (K, J + 2, 2, a line): a weight, and it times a pledge's value; J is zeros, J + 1 the sum
    chosen: Floats  # (a line)


def slab_sweep(epoch: Epoch, values: Floats, choices: Choices) -> SlabSweep:
    """What takes ``values`` back through the epoch, and notes each state's best slate unless ``choices`` is empty."""
    if epoch.odds.shape == _PAPER_SHAPE and epoch.slates.shape[1] == 1 and not len(choices) and _is_well_scaled(epoch):
        return partial(_three_campaigns, epoch, values)
    segments, count, _ = epoch.weights.shape
    weighted = aligned_zeros(segments * (count + 2) * 2 * DOUBLES)
    workspace = _Workspace(np.zeros(count, np.int64), weighted, np.zeros(DOUBLES))
    rows = epoch.slab_rows
    return lambda first, stop: _any_campaigns(epoch, values, choices, workspace, first * rows, stop * rows)


def _is_well_scaled(epoch: Epoch) -> bool:
    lift = epoch.lifts[0]
    return bool(lift > _MIN_LIFT and (1 + epoch.weights.max()) * (1 + abs(lift)) < _MAX_WEIGHT)


@vector_helper
def _write(values: Floats, at: int, left: Vector | int, value: Vector, old: Vector) -> None:
    """Only ``left`` states of the row remain, and what lies past them must stay as it was."""
    store(values, at, where_above(left, load(_PLACES, 0), value, old))


@vector_kernel
def _any_campaigns(
    epoch: Epoch, values: Floats, choices: Choices, workspace: _Workspace, first: int, stop: int
) -> None:
    """The rows from ``first`` up to ``stop``."""
    expect_short_loops()
    weights, offsets, odds, arrivals, lifts, slates, widths, strides, starts = epoch
    amounts, weighted, chosen = workspace
    segments, count, width = weights.shape
    ahead = _ROWS_AHEAD * strides[count - 2]
    for row in range(first, stop):
        length = starts[row + 1] - starts[row]
        base = 0
        rest = row
        for j in range(count - 2 if length else -1, -1, -1):
            amounts[j] = rest % widths[j]
            rest //= widths[j]
            base += amounts[j] * strides[j]
        for x in range(0, length, DOUBLES):
            here = load(values, base + x)
            for k in range(segments):
                total_weight = broadcast(1.0)
                total_weighted = broadcast(0.0)
                for j in range(count):
                    pledge_value = broadcast(0.0)
                    for r in range(odds.shape[2]):
                        there = base + x + offsets[k, j, r]
                        pledge_value += odds[k, j, r] * (load(values, there) - here)
                        prefetch(values, there + ahead)
                    is_last = j == count - 1
                    weight = (
                        load(weights, (k * count + j) * width + x) if is_last else broadcast(weights[k, j, amounts[j]])
                    )
                    store_pair(weighted, k * (count + 2) + j, DOUBLES, weight, weight * pledge_value)
                    total_weight += weight
                    total_weighted += weight * pledge_value
                store_pair(weighted, k * (count + 2) + count + 1, DOUBLES, total_weight, total_weighted)
            best = broadcast(-np.inf)
            which = broadcast(0.0)
            for a in range(len(slates)):
                gain = broadcast(0.0)
                for k in range(segments):
                    at = (k * (count + 2) + count + 1) * 2 * DOUBLES
                    weight = load(weighted, at)
                    numerator = load(weighted, at + DOUBLES)
                    for slot in range(slates.shape[1]):
                        at = (k * (count + 2) + slates[a, slot]) * 2 * DOUBLES
                        weight += lifts[k] * load(weighted, at)
                        numerator += lifts[k] * load(weighted, at + DOUBLES)
                    gain += arrivals[k] * numerator / weight
                which = where_above(gain, best + _TIE, a, which)
                best = maximum(gain, best)
            _write(values, base + x, length - x, here + best, here)
            if len(choices):
                store(chosen, 0, which)
                for element in range(lesser(length - x, DOUBLES)):
                    choices[starts[row] + x + element] = np.int32(chosen[element])


@vector_kernel
def _three_campaigns(epoch: Epoch, values: Floats, first: int, stop: int) -> None:
    """The paper's shape with one slot, for the slabs from ``first`` up to ``stop``.

    It goes across a band of slabs before it moves to their next rows, so that most rows come from the nearest cache.
    """
    expect_short_loops()
    weights, offsets, odds, arrivals, lifts, _, widths, strides, starts = epoch
    arrival = arrivals[0]
    lift = lifts[0]
    first_law = _two_jumps(offsets, odds, 0)
    second_law = _two_jumps(offsets, odds, 1)
    third_law = _two_jumps(offsets, odds, 2)
    ahead = _BAND_ROWS_AHEAD * strides[1]
    for band in range(first, stop, _BAND):
        for second_amount in range(widths[1]):
            for first_amount in range(band, lesser(band + _BAND, stop)):
                row = first_amount * widths[1] + second_amount
                length = starts[unsigned(row + 1)] - starts[unsigned(row)]
                if length == 0:
                    break  # the total is at its ceiling
                base = first_amount * strides[0] + second_amount * strides[1]
                first_weight = weights[0, 0, unsigned(first_amount)]
                second_weight = weights[0, 1, unsigned(second_amount)]
                left = broadcast(np.float64(length))
                for x in range(0, length, DOUBLES):
                    at = base + x
                    prefetch(values, at + ahead + first_law[2])
                    prefetch(values, at + ahead + second_law[2])
                    here = load(values, at)
                    third_weight = load(weights, 2 * weights.shape[2] + x)
                    weighted = (
                        _pledged(values, at, first_law, first_weight),
                        _pledged(values, at, second_law, second_weight),
                        third_weight * _pledged(values, at, third_law, 1.0),
                    )
                    numerator, weight = _best_of_four(here, weighted, (first_weight, second_weight, third_weight), lift)
                    _write(values, at, left, (1 - arrival) * here + numerator * (arrival / weight), here)
                    left = left - DOUBLES


_TwoJumps = tuple[int, float, int, float]


@inner
def _two_jumps(offsets: Ints, odds: Floats, j: int) -> _TwoJumps:
    return offsets[0, j, 0], odds[0, j, 0], offsets[0, j, 1], odds[0, j, 1]


@vector_helper
def _pledged(values: Floats, at: int, law: _TwoJumps, scale: float) -> Vector:
    """The mean value after a pledge, times ``scale``."""
    near, near_odds, far, far_odds = law
    return (scale * near_odds) * load(values, at + near) + (scale * far_odds) * load(values, at + far)


@vector_helper
def _best_of_four(
    here: Vector, weighted: tuple[Vector, Vector, Vector], weights: tuple[float, float, Vector], lift: float
) -> tuple[Vector, Vector]:
    """The mean value after a backer's choice under the best slate, as a numerator and a denominator.

    ``weighted`` are the weights times the values after a pledge. Division is slow, so the slates share a denominator.
    """
    numerator = (weighted[0] + weighted[1]) + (weighted[2] + here)
    rest = 1 + weights[0] + weights[1]
    with_none = rest + weights[2]
    with_first = (rest + lift * weights[0]) + weights[2]
    with_second = (rest + lift * weights[1]) + weights[2]
    with_third = rest + (1 + lift) * weights[2]
    one = maximum((numerator + lift * weighted[0]) * with_second, (numerator + lift * weighted[1]) * with_first)
    two = maximum((numerator + lift * weighted[2]) * with_none, numerator * with_third)
    under_one = with_first * with_second
    under_two = with_third * with_none
    return maximum(one * under_two, two * under_one), under_one * under_two
