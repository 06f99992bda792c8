"""One epoch of backward induction, a row of states at a time.

Values lie in one flat array, with an axis for each live campaign; the last runs along a row. Amounts only grow, so a
sweep that goes upwards can overwrite the array that it reads.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.core.intrinsics import expect_short_loops, inner, lesser
from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats, Ints

from ..lanes import DOUBLES, Lanes, aligned_zeros, load, maximum, prefetch, spread, store, where_above

Choices = NDArray[np.uint8]

_TIE = 1e-13  # what a later slate must gain, so that rounding does not break ties
_PAPER_SHAPE = (1, 3, 2)  # segments, campaigns and pledge amounts
_SAFE_TO_SQUARE = 1e100
_ROWS_AHEAD = 3  # to prefetch: rows are too short for the processor to see what comes next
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


class RowSpan(NamedTuple):
    """The rows from ``first`` up to ``stop``. The state at place i of the values goes to ``out[i - shift]``."""

    first: int
    stop: int
    out: Floats
    shift: int


class _BellmanRoom(NamedTuple):
    amounts: Ints  # (J): those that index the present row
    pulls: Floats  # (K, J + 2, 2, a line): a weight, and that times a pledge's worth; place J is zeros, J + 1 the sum
    chosen: Floats  # (a line)


def sweep(epoch: Epoch, values: Floats, choices: Choices, span: RowSpan) -> None:
    """Work out those rows, and note each state's best slate unless ``choices`` is empty."""
    segments, count, _ = epoch.weights.shape
    if epoch.odds.shape == _PAPER_SHAPE and epoch.slates.shape[1] == 1 and not len(choices) and _is_tame(epoch):
        _three_campaigns(epoch, values, span)
        return
    pulls = aligned_zeros(segments * (count + 2) * 2 * DOUBLES)
    _any_campaigns(epoch, values, choices, span, _BellmanRoom(np.zeros(count, np.int64), pulls, np.zeros(DOUBLES)))


def _is_tame(epoch: Epoch) -> bool:
    return bool((1 + epoch.weights.max()) * (1 + abs(epoch.lifts[0])) < _SAFE_TO_SQUARE)


@inner
def _write(span: RowSpan, at: int, left: int, value: Lanes, old: Lanes) -> None:
    """Only ``left`` states of the row remain, and what lies past them must stay as it was."""
    store(span.out, at - span.shift, where_above(left, load(_PLACES, 0), value, old))


@kernel(allocates=False)
def _any_campaigns(epoch: Epoch, values: Floats, choices: Choices, span: RowSpan, room: _BellmanRoom) -> None:
    expect_short_loops()
    weights, offsets, odds, arrivals, lifts, slates, widths, strides, starts = epoch
    amounts, pulls, chosen = room
    segments, count, width = weights.shape
    ahead = _ROWS_AHEAD * strides[count - 2]
    for row in range(span.first, span.stop):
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
                total_weight = spread(1.0)
                total_pull = spread(0.0)
                for j in range(count):
                    worth = spread(0.0)
                    for r in range(odds.shape[2]):
                        there = base + x + offsets[k, j, r]
                        worth += odds[k, j, r] * (load(values, there) - here)
                        prefetch(values, there + ahead)
                    is_last = j == count - 1
                    weight = (
                        load(weights, (k * count + j) * width + x) if is_last else spread(weights[k, j, amounts[j]])
                    )
                    at = (k * (count + 2) + j) * 2 * DOUBLES
                    store(pulls, at, weight)
                    store(pulls, at + DOUBLES, weight * worth)
                    total_weight += weight
                    total_pull += weight * worth
                at = (k * (count + 2) + count + 1) * 2 * DOUBLES
                store(pulls, at, total_weight)
                store(pulls, at + DOUBLES, total_pull)
            best = spread(-np.inf)
            which = spread(0.0)
            for a in range(len(slates)):
                gain = spread(0.0)
                for k in range(segments):
                    at = (k * (count + 2) + count + 1) * 2 * DOUBLES
                    weight = load(pulls, at)
                    pull = load(pulls, at + DOUBLES)
                    for slot in range(slates.shape[1]):
                        at = (k * (count + 2) + slates[a, slot]) * 2 * DOUBLES
                        weight += lifts[k] * load(pulls, at)
                        pull += lifts[k] * load(pulls, at + DOUBLES)
                    gain += arrivals[k] * pull / weight
                which = where_above(gain, best + _TIE, a, which)
                best = maximum(gain, best)
            _write(span, base + x, length - x, here + best, here)
            if len(choices):
                store(chosen, 0, which)
                for lane in range(lesser(length - x, DOUBLES)):
                    choices[starts[row] + x + lane] = np.int32(chosen[lane])


@kernel(allocates=False)
def _three_campaigns(epoch: Epoch, values: Floats, span: RowSpan) -> None:
    """The paper's shape with one slot. All stays in registers, and only the best slate's gain is divided out."""
    expect_short_loops()
    weights, offsets, odds, arrivals, lifts, _, widths, strides, starts = epoch
    arrival = arrivals[0]
    lift = lifts[0]
    first_law = _two_jumps(offsets, odds, 0)
    second_law = _two_jumps(offsets, odds, 1)
    third_law = _two_jumps(offsets, odds, 2)
    for row in range(span.first, span.stop):
        length = starts[row + 1] - starts[row]
        if length == 0:
            continue
        first_amount, second_amount = divmod(row, widths[1])
        base = first_amount * strides[0] + second_amount * strides[1]
        first_weight = weights[0, 0, first_amount]
        second_weight = weights[0, 1, second_amount]
        for x in range(0, length, DOUBLES):
            here = load(values, base + x)
            ahead = base + x + _ROWS_AHEAD * strides[1]
            prefetch(values, ahead + second_law[2])
            prefetch(values, ahead + first_law[0])
            prefetch(values, ahead + first_law[2])
            third_weight = load(weights, 2 * weights.shape[2] + x)
            first_pull = first_weight * _worth(values, base + x, here, first_law)
            second_pull = second_weight * _worth(values, base + x, here, second_law)
            third_pull = third_weight * _worth(values, base + x, here, third_law)
            pull = first_pull + second_pull + third_pull
            weight = (1 + first_weight + second_weight) + third_weight
            one = _greater_ratio(
                (pull + lift * first_pull, weight + lift * first_weight),
                (pull + lift * second_pull, weight + lift * second_weight),
            )
            two = _greater_ratio((pull + lift * third_pull, weight + lift * third_weight), (pull, weight))
            best_pull, best_weight = _greater_ratio(one, two)
            _write(span, base + x, length - x, here + arrival * (best_pull / best_weight), here)


_TwoJumps = tuple[int, float, int, float]


@inner
def _two_jumps(offsets: Ints, odds: Floats, j: int) -> _TwoJumps:
    return offsets[0, j, 0], odds[0, j, 0], offsets[0, j, 1], odds[0, j, 1]


@inner
def _worth(values: Floats, at: int, here: Lanes, law: _TwoJumps) -> Lanes:
    near, near_odds, far, far_odds = law
    return near_odds * load(values, at + near) + (far_odds * load(values, at + far) - here)


@inner
def _greater_ratio(one: tuple[Lanes, Lanes], two: tuple[Lanes, Lanes]) -> tuple[Lanes, Lanes]:
    """Each is a numerator and a positive denominator."""
    left = one[0] * two[1]
    right = two[0] * one[1]
    return where_above(left, right, one[0], two[0]), where_above(left, right, one[1], two[1])
