"""One epoch of a group's backward induction, in single precision.

A table holds the group's *shortfall*: its joint value less its members' single values, never positive. It has an
axis a member. The last runs along a row, and each row has margins, so that the epoch before can read past its ends.
The first row of a table is zeros, for a state past the top of a window, where the whole group is released.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.core.compilation.intrinsics import expect_short_loops, greater, inner, lesser
from crowdfund_env.core.types import Ints

from ...simd import SINGLES, broadcast, load, maximum, minimum, store, store_pair, vector_helper, vector_kernel

Singles = NDArray[np.float32]

# The rows of ``Members.cells``. Then come each segment's PLEDGE_VALUE and WEIGHT.
DRIFT = 0  # what the epoch adds to the member's single value
FEE = 1  # what it would pay for an empty slot
PLEDGE_VALUE = 2  # what a pledge adds to that; hugely negative once it is released
WEIGHT = 3  # unpromoted; the least that it can be once it is released


class Members(NamedTuple):
    """The group's G members. Epochs run to the horizon itself."""

    first: Ints  # (T + 1, G): their windows
    stop: Ints  # (T + 1, G)
    caps: Ints  # (G)
    starts: Ints  # (T, G): the column of ``cells`` for a window's first
    cells: Singles  # (2 + 2 K, columns and a line to spare)
    jumps: Ints  # (K, G, R)
    odds: Singles  # (K, G, R)


class SlotOptions(NamedTuple):
    """The ways to use the slots: a slate of members, with the other slots let to outsiders or not all filled."""

    slates: Ints  # (options, slots): places in the group, padded with G
    pays_fee: Singles  # (options): 1 or 0
    rents: Singles  # (T, options)
    fields: Singles  # (T, options, K): the least weight of backing nothing or an outsider
    arrivals: Singles  # (K)
    lifts: Singles  # (K): what promotion adds to a weight, as a multiple of it


class Shortfalls(NamedTuple):
    """The table of one epoch."""

    values: Singles
    stride: int  # from one row to the next
    margin: int  # before a row's first cell


class SweepWorkspace(NamedTuple):
    """What one thread works in."""

    places: Ints  # (G): the present row's cell in each window
    targets: Ints  # (K, G, R): where in the later table a pledge leads
    weighted: Singles  # (K, G + 2, 2, a line): a weight, and it times a pledge's value; G is zeros, G + 1 the sum
    deepest: Singles  # (a line): the least values written


@vector_kernel
def sweep_rows(
    members: Members,
    options: SlotOptions,
    t: int,
    later: Shortfalls,
    now: Shortfalls,
    workspace: SweepWorkspace,
    first_row: int,
    stop_row: int,
) -> None:
    """Fill in those rows of ``now``, the table of epoch ``t``."""
    expect_short_loops()
    first, stop, caps, starts, cells, jumps, odds = members
    slates, pays_fee, rents, fields, arrivals, lifts = options
    places, targets, weighted, deepest = workspace
    segments, size, amounts = jumps.shape
    last = size - 1
    columns = cells.shape[1]
    length = stop[t, last] - first[t, last]
    zero = broadcast(np.float32(0))
    for row in range(first_row, stop_row):
        source = _locate(members, t, row, later, places, targets)
        target = (row + 1) * now.stride + now.margin
        drift = np.float32(0)
        fee = np.float32(0)
        for axis in range(last):
            drift += cells[DRIFT, places[axis]]
            fee += cells[FEE, places[axis]]
        for x in range(0, length, SINGLES):
            here = load(later.values, source + x)
            column = starts[t, last] + x
            for k in range(segments):
                total_weight = broadcast(np.float32(0))
                total_weighted = broadcast(np.float32(0))
                pledge_values = (PLEDGE_VALUE + 2 * k) * columns
                for axis in range(size):
                    if axis == last:
                        pledge_value = load(cells, pledge_values + column)
                        weight = load(cells, pledge_values + columns + column)
                    else:
                        pledge_value = broadcast(cells[PLEDGE_VALUE + 2 * k, places[axis]])
                        weight = broadcast(cells[WEIGHT + 2 * k, places[axis]])
                    pledge_value -= here
                    for r in range(amounts):
                        pledge_value += odds[k, axis, r] * load(later.values, targets[k, axis, r] + x)
                    numerator = weight * maximum(pledge_value, zero)
                    store_pair(weighted, k * (size + 2) + axis, SINGLES, weight, numerator)
                    total_weight += weight
                    total_weighted += numerator
                store_pair(weighted, k * (size + 2) + size + 1, SINGLES, total_weight, total_weighted)
            fees = fee + load(cells, FEE * columns + column)
            best = broadcast(np.float32(-np.inf))
            for o in range(len(slates)):
                gain = zero - rents[t, o] - pays_fee[o] * fees
                for k in range(segments):
                    at = (k * (size + 2) + size + 1) * 2 * SINGLES
                    weight = fields[t, o, k] + load(weighted, at)
                    numerator = load(weighted, at + SINGLES)
                    for slot in range(slates.shape[1]):
                        at = (k * (size + 2) + slates[o, slot]) * 2 * SINGLES
                        weight += lifts[k] * load(weighted, at)
                        numerator += lifts[k] * load(weighted, at + SINGLES)
                    gain += arrivals[k] * numerator / weight
                best = maximum(gain, best)
            value = minimum(here + (best - drift - load(cells, DRIFT * columns + column)), zero)
            store(now.values, target + x, value)
            store(deepest, 0, minimum(load(deepest, 0), value))
        _fill_margins(now, row, length, stop[t, last] > caps[last])


@inner
def _locate(members: Members, t: int, row: int, later: Shortfalls, places: Ints, targets: Ints) -> int:
    """Fill ``places`` and ``targets`` for a row, and return where it stands in the later table."""
    expect_short_loops()
    first, stop, caps, starts, _, jumps, _ = members
    segments, size, amounts = jumps.shape
    last = size - 1
    source = later.stride + later.margin + first[t, last] - first[t + 1, last]
    stride = later.stride
    for axis in range(last - 1, -1, -1):
        width = stop[t, axis] - first[t, axis]
        cell = row % width
        row //= width
        places[axis] = starts[t, axis] + cell
        stays = greater(first[t, axis] + cell, first[t + 1, axis])
        source += (stays - first[t + 1, axis]) * stride
        for k in range(segments):
            for r in range(amounts):
                moves = lesser(greater(first[t, axis] + cell + jumps[k, axis, r], stays), caps[axis])
                targets[k, axis, r] = (moves - stays) * stride if moves < stop[t + 1, axis] else -1
        stride *= stop[t + 1, axis] - first[t + 1, axis]
    for k in range(segments):
        for r in range(amounts):
            targets[k, last, r] = source + jumps[k, last, r]
            for axis in range(last):
                targets[k, axis, r] = source + targets[k, axis, r] if targets[k, axis, r] >= 0 else 0
    return source


@vector_helper
def _fill_margins(table: Shortfalls, row: int, length: int, is_capped: bool) -> None:
    """Amounts before a row are as its first cell. Those after it are as its cap, if it reaches that, or else zero."""
    expect_short_loops()
    values, stride, margin = table
    begins = (row + 1) * stride
    for x in range(margin):
        values[begins + x] = values[begins + margin]
    beyond = broadcast(values[begins + margin + length - 1] if is_capped else np.float32(0))
    for x in range(margin + length, stride - SINGLES, SINGLES):
        store(values, begins + x, beyond)
    store(values, begins + stride - SINGLES, beyond)
