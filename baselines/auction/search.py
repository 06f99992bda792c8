"""The best adaptive search for given first values, by backward induction.

A state is the set of uninformed bidders and the best worth in hand. Its value is convex in that worth, and is taken as
linear between the points of a grid. So the result is a little high, by an amount that falls as the square of the step.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Flags, Floats, Ints

from .signals import NORMAL_REACH, Bidders, excess, find_contenders, merge_knots

STOP = -1
CELLS = 32  # of the grid, for each signal


class SearchStates(NamedTuple):
    """One row a state. ``in_hand`` is the best worth of an informed bidder, or 0 for keeping the item."""

    worths: Floats
    uninformed: Flags
    in_hand: Floats


class SearchPlan(NamedTuple):
    """Each state's value, and the bidder to inform next or ``STOP``."""

    value: Floats
    choice: Ints


class _Tables(NamedTuple):
    value: Floats  # by set of members, numbered by their bits, and by grid point
    above: Floats  # by member and cell: the mean over the cell of the chance that her worth is higher


def first_states(worths: Floats) -> SearchStates:
    """The states in which auctions begin."""
    return SearchStates(worths, np.ones(worths.shape, np.bool_), np.zeros(len(worths)))


def plan_search(bidders: Bidders, states: SearchStates, cells: int = CELLS) -> SearchPlan:
    """Solve each state. ``cells`` must be even, so that each uninformed worth is a grid point."""
    if bidders.normal:
        # Points as dense as the cube root of the density make the interpolation's error least.
        knots = np.clip(np.sqrt(3) * ndtri(np.linspace(0, 1, cells + 1)), -NORMAL_REACH, NORMAL_REACH)
    else:
        knots = np.linspace(-1, 1, cells + 1)
    plan = SearchPlan(np.empty(len(states.worths)), np.empty(len(states.worths), np.int64))
    _plan_search(bidders, knots, states, plan)
    return plan


@kernel()
def _plan_search(bidders: Bidders, knots: Floats, states: SearchStates, out: SearchPlan) -> None:
    listed = np.empty(states.worths.shape[1], np.int64)
    grid = np.empty(1 + len(listed) * len(knots))
    tables = _Tables(np.empty((1 << len(listed), len(grid))), np.empty((len(listed), len(grid))))
    for row in range(len(states.worths)):
        worths = states.worths[row]
        count, floor = find_contenders(bidders, worths, states.uninformed[row], states.in_hand[row], listed)
        members = listed[:count]
        size = merge_knots(bidders, worths, members, knots, floor, grid)
        _tabulate_chances(bidders, worths, members, grid[:size], tables.above)
        for subset in range(1 << count):
            out.choice[row] = _solve_set(bidders, worths, members, subset, grid[:size], tables)
        out.value[row] = tables.value[(1 << count) - 1, 0]


@kernel(allocates=False)
def _tabulate_chances(bidders: Bidders, worths: Floats, members: Ints, grid: Floats, out: Floats) -> None:
    for place in range(len(members)):
        spread = bidders.spreads[members[place]]
        worth = worths[members[place]]
        left = excess(bidders.normal, spread, grid[0] - worth)
        for cell in range(len(grid) - 1):
            right = excess(bidders.normal, spread, grid[cell + 1] - worth)
            width = grid[cell + 1] - grid[cell]
            out[place, cell] = min(max((left - right) / width, 0.0), 1.0) if width > 0 else 0.0
            left = right


@kernel(allocates=False)
def _solve_set(bidders: Bidders, worths: Floats, members: Ints, subset: int, grid: Floats, tables: _Tables) -> int:
    """Fill one set's values from those of the smaller sets. Returns its best choice at the lowest grid point."""
    value = tables.value[subset]
    unseen = grid[0]  # the best sale to someone uninformed
    for place in range(len(members)):
        if (subset >> place) & 1 and not bidders.entry:
            unseen = max(unseen, worths[members[place]])
    for point in range(len(grid)):
        value[point] = max(grid[point], unseen)
    choice = STOP
    for place in range(len(members)):
        if (subset >> place) & 1:
            before = value[0]
            after = tables.value[subset - (1 << place)]
            gain = -bidders.costs[members[place]]
            for point in range(len(grid) - 2, -1, -1):
                gain += (after[point + 1] - after[point]) * tables.above[place, point]
                value[point] = max(value[point], after[point] + gain)
            if value[0] > before:
                choice = members[place]
    return choice
