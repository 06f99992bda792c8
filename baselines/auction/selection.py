"""Two-stage auctions for given first bids: the best set of bidders to inform, and how the sale then goes.

E max(floor, bids) is the floor plus the integral above it of P(some bid is higher), or the highest possible bid less
the integral of P(none is). Gauss-Legendre points between each signal's knots give it to about 1e-7 of a spread.
"""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.compilation.jit import kernel, unsigned
from crowdfund_env.core.compilation.numerics import quick_sum
from crowdfund_env.core.types import Flags, Floats, Ints

from .signals import NORMAL_REACH, Bidders, chance_below, density, find_contenders, merge_knots

_NORMAL_KNOTS = np.array([-NORMAL_REACH, -4, -2.5, -1.25, 0, 1.25, 2.5, 4, NORMAL_REACH])
_UNIFORM_KNOTS = np.array([-1.0, 0.0, 1.0])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_TIE = 1e-6  # of the widest spread


class Selection(NamedTuple):
    """For each row of bids, the best set and its weighted surplus: Omega of (B.2)."""

    selected: Flags
    surplus: Floats


class ExpectedSale(NamedTuple):
    """For each row of bids, E max(reserve, final bids), and each bidder's chance of winning."""

    best: Floats
    chances: Floats


def best_sets(bidders: Bidders, bids: Floats, reserve: float) -> Selection:
    """The set (B.1) for each row of weighted bids. Of sets that tie, it is the one with the higher bidders."""
    found = Selection(np.zeros(bids.shape, np.bool_), np.empty(len(bids)))
    _best_sets(bidders, _knots(bidders), np.ascontiguousarray(bids), float(reserve), found)
    return found


def prospects(bidders: Bidders, bids: Floats, selected: Flags, reserves: Floats | float) -> ExpectedSale:
    """How a sale to the top weighted bid over the reserve is expected to go, once the ``selected`` have learned."""
    rivals = np.where(selected | bidders.entry, -np.inf, bids)
    floors = np.maximum(rivals.max(axis=1), reserves)
    found = ExpectedSale(floors.copy(), np.zeros(bids.shape))
    unbeaten = np.ones(len(bids))
    _prospects(bidders, _knots(bidders), np.ascontiguousarray(bids), np.ascontiguousarray(selected), found, unbeaten)
    found.chances[np.arange(len(bids)), rivals.argmax(axis=1)] += unbeaten * (floors > reserves)
    return found


def _knots(bidders: Bidders) -> Floats:
    return _NORMAL_KNOTS if bidders.normal else _UNIFORM_KNOTS


@kernel()
def _best_sets(bidders: Bidders, knots: Floats, bids: Floats, reserve: float, out: Selection) -> None:
    everyone = np.full(bids.shape[1], True)
    listed = np.empty(len(everyone), np.int64)
    grid = np.empty(1 + len(everyone) * len(knots))
    levels = np.empty(len(grid) * len(_NODES))
    surplus = np.empty(1 << len(everyone))
    below = np.empty((len(surplus) + 1, len(levels)))
    for row in range(len(bids)):
        count, floor = find_contenders(bidders, bids[row], everyone, reserve, listed)
        members = listed[:count]
        size = merge_knots(bidders, bids[row], members, knots, floor, grid)
        points = _gauss_points(grid[:size], levels, below[0])
        surplus[0] = grid[size - 1]
        for place in range(count):
            _add_member(bidders, members[place], bids[row, members[place]], 1 << place, levels[:points], below)
            for without in range(1 << place):
                surplus[without + (1 << place)] = surplus[without] - bidders.costs[members[place]]
        for subset in range(1 << count):
            surplus[subset] -= quick_sum(below[subset, :points])
        chosen = _highest_of_the_best(bidders, members, surplus)
        out.surplus[row] = surplus[chosen]
        for place in range(count):
            out.selected[row, members[place]] = (chosen >> place) & 1


@kernel(allocates=False)
def _gauss_points(grid: Floats, levels: Floats, weights: Floats) -> int:
    """Write the points and weights that integrate over ``grid``. Returns how many there are."""
    count = 0
    for cell in range(len(grid) - 1):
        half = (grid[cell + 1] - grid[cell]) / 2
        for node in range(len(_NODES)):
            levels[count] = grid[cell] + half * (1 + _NODES[node])
            weights[count] = half * _WEIGHTS[node]
            count += 1
    return count


@kernel(allocates=False)
def _add_member(bidders: Bidders, bidder: int, bid: float, sets: int, levels: Floats, below: Floats) -> None:
    """Turn the first ``sets`` rows of ``below`` into twice as many: without this bidder informed, and then with.

    A row holds, for one set, each level's weight x the chance that every final bid is under it. The last is scratch.
    """
    informed = below[-1]
    under_bid = 0
    for point in range(len(levels)):
        informed[point] = chance_below(bidders.normal, bidders.spreads[bidder], levels[point] - bid)
        if levels[point] < bid and not bidders.entry:
            under_bid += 1
    for subset in range(sets):
        without = below[subset]
        including = below[subset + sets]
        for point in range(len(levels)):
            including[unsigned(point)] = without[unsigned(point)] * informed[unsigned(point)]
        for point in range(under_bid):
            without[unsigned(point)] = 0.0


@kernel(allocates=False)
def _highest_of_the_best(bidders: Bidders, members: Ints, surplus: Floats) -> int:
    """Members are in order of bid, so of tied sets the one with the highest number has the highest bidders."""
    tie = 0.0
    for bidder in members:
        tie = max(tie, _TIE * bidders.spreads[bidder])
    most = surplus[0]
    chosen = 0
    for subset in range(1 << len(members)):
        most = max(most, surplus[subset])
        if surplus[subset] >= most - tie:
            chosen = subset
    return chosen


@kernel()
def _prospects(
    bidders: Bidders, knots: Floats, bids: Floats, selected: Flags, out: ExpectedSale, unbeaten: Floats
) -> None:
    """Add what the selected bring to ``out``, whose ``best`` comes in as the floor, and the chance that it stands."""
    listed = np.empty(bids.shape[1], np.int64)
    grid = np.empty(1 + len(listed) * len(knots))
    levels = np.empty(len(grid) * len(_NODES))
    weights = np.empty(len(levels))
    for row in range(len(bids)):
        floor = out.best[row]
        count = 0
        for bidder in range(len(listed)):
            if selected[row, bidder]:
                unbeaten[row] *= chance_below(bidders.normal, bidders.spreads[bidder], floor - bids[row, bidder])
                listed[count] = bidder
                count += 1
        size = merge_knots(bidders, bids[row], listed[:count], knots, floor, grid)
        points = _gauss_points(grid[:size], levels, weights)
        out.best[row] += _integrate_sale(bidders, bids[row], listed[:count], levels[:points], weights, out.chances[row])


@kernel(allocates=False)
def _integrate_sale(
    bidders: Bidders, bids: Floats, members: Ints, levels: Floats, weights: Floats, chances: Floats
) -> float:
    """Add each member's chance of winning to ``chances``. Returns how far the top bid is expected to pass the floor."""
    lead = 0.0
    for point in range(len(levels)):
        all_below = 1.0
        for bidder in members:
            all_below *= chance_below(bidders.normal, bidders.spreads[bidder], levels[point] - bids[bidder])
        lead += weights[point] * (1 - all_below)
        if all_below > 0:
            for bidder in members:
                spread = bidders.spreads[bidder]
                gap = levels[point] - bids[bidder]
                rest_below = all_below / chance_below(bidders.normal, spread, gap)
                chances[bidder] += weights[point] * density(bidders.normal, spread, gap) * rest_below
    return lead
