"""One epoch of backward induction, a row of states at a time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats, Ints

Choices = NDArray[np.uint8]

LANES = 8  # rows are worked in whole vectors of this many states, so arrays have that many to spare
_TIE = 1e-13  # what a later slate must gain, so that rounding does not break ties


class Epoch(NamedTuple):
    """All that the kernel needs. J is the number of live projects."""

    weights: Floats  # (K, J, amounts), unpromoted
    offsets: Ints  # (K, J, R): how far a pledge moves along the flat value array
    odds: Floats  # (K, J, R)
    arrivals: Floats  # (K)
    lifts: Floats  # (K): what promotion adds to a weight, as a multiple of it
    slates: Ints  # (slates, slots), padded with J
    widths: Ints  # (J)
    strides: Ints  # (J)
    starts: Ints  # (rows + 1): the number of states before each row


def aligned(*shape: int) -> Floats:
    """Zeros that begin on a cache line, so that no vector straddles two."""
    flat = np.zeros(math.prod(shape) + LANES)
    return flat[-flat.ctypes.data // 8 % LANES :][: math.prod(shape)].reshape(shape)


def sweep(epoch: Epoch, later: Floats, now: Floats, choices: Choices, first: int, stop: int) -> None:
    """Fill in those rows of ``now``, and of ``choices`` unless it is empty."""
    segments, count, width = epoch.weights.shape
    if epoch.odds.shape == (1, 3, 2) and epoch.slates.shape[1] == 1:
        _three_projects(epoch, first, stop, later, now, choices, np.argsort(epoch.slates[:, 0]), aligned(width))
        return
    gains, scratch = aligned(segments, count + 2, width), aligned(5 + segments, width)
    _bellman(epoch, first, stop, later, now, choices, gains, scratch, np.zeros((segments, count + 2)), epoch.widths * 0)


@kernel(allocates=False, fastmath={"contract", "nnan", "nsz"})
def _three_projects(
    epoch: Epoch, first: int, stop: int, later: Floats, now: Floats, choices: Choices, ranks: Ints, which: Floats
) -> None:
    """The paper's shape, with one slot, one segment and two pledge amounts, in one pass, which is faster."""
    weights, offsets, odds, arrivals, lifts, _, widths, strides, starts = epoch
    arrival, lift, third = arrivals[0], lifts[0], weights[0, 2]
    p0, q0, p1, q1, p2, q2 = odds[0, 0, 0], odds[0, 0, 1], odds[0, 1, 0], odds[0, 1, 1], odds[0, 2, 0], odds[0, 2, 1]
    r0, r1, r2, r3 = float(ranks[0]), float(ranks[1]), float(ranks[2]), float(ranks[3])
    for row in range(first, stop):
        length = starts[row + 1] - starts[row]
        if length == 0:
            continue
        x0, x1 = divmod(row, widths[1])
        base, w0, w1 = x0 * strides[0] + x1 * strides[1], weights[0, 0, x0], weights[0, 1, x1]
        here, result = later[base:], now[base:]
        a0, b0 = later[base + offsets[0, 0, 0] :], later[base + offsets[0, 0, 1] :]
        a1, b1 = later[base + offsets[0, 1, 0] :], later[base + offsets[0, 1, 1] :]
        a2, b2 = later[base + offsets[0, 2, 0] :], later[base + offsets[0, 2, 1] :]
        for x in range(min(-(-length // LANES) * LANES, strides[1])):
            value, w2 = here[x], third[x]
            g0 = w0 * (p0 * (a0[x] - value) + q0 * (b0[x] - value))
            g1 = w1 * (p1 * (a1[x] - value) + q1 * (b1[x] - value))
            g2 = w2 * (p2 * (a2[x] - value) + q2 * (b2[x] - value))
            total, field = g0 + g1 + g2, 1 + w0 + w1 + w2
            v0 = (total + lift * g0) / (field + lift * w0) - _TIE * r0
            v1 = (total + lift * g1) / (field + lift * w1) - _TIE * r1
            v2 = (total + lift * g2) / (field + lift * w2) - _TIE * r2
            v3 = total / field - _TIE * r3
            best = max(max(v0, v1), max(v2, v3))
            result[x] = value + arrival * best
            which[x] = r0 if v0 == best else r1 if v1 == best else r2 if v2 == best else r3
        if len(choices):
            chosen = choices[starts[row] :]
            for x in range(length):
                chosen[x] = np.int32(which[x])


@kernel(allocates=False, fastmath={"contract", "nnan", "nsz"})
def _bellman(
    epoch: Epoch,
    first: int,
    stop: int,
    later: Floats,
    now: Floats,
    choices: Choices,
    gains: Floats,
    scratch: Floats,
    pulls: Floats,
    state: Ints,
) -> None:
    """Update those rows. Every inner loop runs along a row, on views, so that it vectorises.

    ``gains[k, j]`` is project j's weight times what a pledge to it adds; ``pulls[k, j]`` is that weight,
    except for the last project, whose weight varies along the row. Place J stays zero, and J + 1 is the sum.
    """
    weights, offsets, odds, arrivals, lifts, slates, widths, strides, starts = epoch
    count, last = len(widths), len(widths) - 1
    best, which, odd, even, partial = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4:]
    for row in range(first, stop):
        length, base, rest = starts[row + 1] - starts[row], 0, row
        if length == 0:
            continue
        size = -(-length // LANES) * LANES
        for j in range(last - 1, -1, -1):
            rest, state[j] = divmod(rest, widths[j]) if j else (0, rest)
            base += state[j] * strides[j]
        here = later[base:]
        for k in range(len(lifts)):
            total, pulls[k, count + 1] = gains[k, count + 1], 1.0
            for j in range(count):
                gain, scale = gains[k, j], 1.0
                if j < last:
                    pulls[k, j] = scale = weights[k, j, state[j]]
                    pulls[k, count + 1] += scale
                for r in range(0, odds.shape[2], 2):
                    one, two = later[base + offsets[k, j, r] :], later[base + offsets[k, j, r + 1] :]
                    p, q = scale * odds[k, j, r], scale * odds[k, j, r + 1]
                    if r == 0:
                        for x in range(size):
                            gain[x] = p * (one[x] - here[x]) + q * (two[x] - here[x])
                    else:
                        for x in range(size):
                            gain[x] += p * (one[x] - here[x]) + q * (two[x] - here[x])
            gain, weight = gains[k, last], weights[k, last]
            for x in range(size):
                total[x] = gain[x] = gain[x] * weight[x]
            for j in range(0, last, 2):
                one, two = gains[k, j], gains[k, j + 1 if j + 1 < last else count]
                for x in range(size):
                    total[x] += one[x] + two[x]
        for x in range(size):
            best[x] = -1e300
        for a in range(len(slates)):
            for k in range(len(lifts)):
                lift, arrival, total, weight = lifts[k], arrivals[k], gains[k, count + 1], weights[k, last]
                field, own, gain = pulls[k, count + 1], 1.0, gains[k, slates[a, 0]]
                for slot in range(slates.shape[1]):
                    j = slates[a, slot]
                    field, own = field + lift * pulls[k, j], own + lift * (j == last)
                    if slot:
                        more, summed = gains[k, j], odd if slot % 2 else even
                        for x in range(size):
                            summed[x] = gain[x] + more[x]
                        gain = summed
                so_far, out = partial[k], partial[k + 1]
                if k < len(lifts) - 1 or len(choices):
                    for x in range(size):
                        out[x] = so_far[x] + arrival * (total[x] + lift * gain[x]) / (field + own * weight[x])
                else:
                    for x in range(size):
                        value = so_far[x] + arrival * (total[x] + lift * gain[x]) / (field + own * weight[x])
                        best[x] = np.maximum(value, best[x])
            if len(choices):
                out = partial[len(lifts)]
                for x in range(size):
                    which[x] += np.float64(out[x] > best[x] + _TIE) * (a - which[x])
                    best[x] = np.maximum(out[x], best[x])
        result = now[base:]
        for x in range(length):
            result[x] = here[x] + best[x]
        if len(choices):
            chosen = choices[starts[row] :]
            for x in range(length):
                chosen[x] = np.int32(which[x])
