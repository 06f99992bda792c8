"""What a bidder's signal can add to her bid: the closed forms that every solver here is built on."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq
from scipy.special import ndtr

from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.core.compilation.jit import inlined, kernel, unsigned
from crowdfund_env.core.types import Flags, Floats, Ints

NORMAL_REACH = 6.0  # standard deviations; a signal goes further once in a billion

_LEAST_SPREAD = 1e-9  # of the values' size, so that a spread of 0 needs no case of its own
_ROOT_TWO = math.sqrt(2)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_PIECES = 32  # of the normal's table, in a standard deviation


def _normal_cubics() -> Floats:
    """The normal distribution function as cubic pieces: within 2e-9 of it, and several times quicker than erfc."""
    points = np.arange(-NORMAL_REACH * _PIECES, NORMAL_REACH * _PIECES + 2) / _PIECES
    densities = np.exp(-(points**2) / 2) / _ROOT_TWO_PI
    return np.ascontiguousarray(CubicHermiteSpline(np.arange(len(points)), ndtr(points), densities / _PIECES).c.T)


_CUBICS = _normal_cubics()


class Bidders(NamedTuple):
    """A scenario's costs and signals, as kernels take them."""

    costs: Floats
    spreads: Floats
    normal: bool
    entry: bool

    @property
    def reach(self) -> Floats:
        """The most that each signal can move a bid."""
        return self.spreads * (NORMAL_REACH if self.normal else 1.0)


def bidders_of(scenario: AuctionScenario) -> Bidders:
    least = _LEAST_SPREAD * max(abs(scenario.values.low), abs(scenario.values.high))
    spreads = np.maximum(scenario.spreads, least)
    return Bidders(np.array(scenario.costs), spreads, scenario.signal == "normal", scenario.entry)


@inlined
def chance_below(normal: bool, spread: float, gap: float) -> float:
    """P(signal <= gap)."""
    z = gap / spread
    if abs(z) >= (NORMAL_REACH if normal else 1.0):
        return 1.0 if z > 0 else 0.0
    if not normal:
        return (z + 1) / 2
    place = (z + NORMAL_REACH) * _PIECES
    piece = unsigned(int(place))
    along = place - int(place)
    return ((_CUBICS[piece, 0] * along + _CUBICS[piece, 1]) * along + _CUBICS[piece, 2]) * along + _CUBICS[piece, 3]


@inlined
def density(normal: bool, spread: float, gap: float) -> float:
    z = gap / spread
    if normal:
        return math.exp(-z * z / 2) / (_ROOT_TWO_PI * spread)
    return 0.5 / spread if abs(z) < 1 else 0.0


@inlined
def excess(normal: bool, spread: float, gap: float) -> float:
    """E max(signal - gap, 0): what a bid that is ``gap`` behind is expected to win by."""
    z = gap / spread
    if abs(z) >= (NORMAL_REACH if normal else 1.0):
        return max(-gap, 0.0)
    if normal:
        return spread * (math.exp(-z * z / 2) / _ROOT_TWO_PI - z * math.erfc(z / _ROOT_TWO) / 2)
    return spread * (1 - z) * (1 - z) / 4


@kernel()
def excesses(normal: bool, spread: float, gaps: Floats) -> Floats:
    """``excess`` of each entry of a matrix."""
    out = np.empty_like(gaps)
    for row in range(gaps.shape[0]):
        for column in range(gaps.shape[1]):
            out[row, column] = excess(normal, spread, gaps[row, column])
    return out


def break_even_gaps(bidders: Bidders) -> Floats:
    """How far behind each bidder can be and still be just worth her cost: Weitzman's z, where E(signal - z)+ = cost."""

    def net_gain(gap: float, spread: float, cost: float) -> float:
        return excess(bidders.normal, spread, gap) - cost

    gaps = []
    for cost, spread, reach in zip(bidders.costs, bidders.spreads, bidders.reach, strict=True):
        gaps.append(brentq(net_gain, -2 * (cost + reach), reach, args=(spread, cost), xtol=1e-12 * spread))
    return np.array(gaps)


@kernel(allocates=False)
def find_contenders(bidders: Bidders, bids: Floats, uninformed: Flags, floor: float, out: Ints) -> tuple[int, float]:
    """List in ``out``, from the lowest bid, the uninformed who might be worth their cost against ``floor``.

    The others can only win as they are, so they raise the floor. Returns how many are listed, and that floor.
    """
    while True:
        count = 0
        raised = floor
        for bidder in range(len(bids)):
            if not uninformed[bidder]:
                continue
            if excess(bidders.normal, bidders.spreads[bidder], floor - bids[bidder]) > bidders.costs[bidder]:
                place = count
                while place > 0 and bids[out[place - 1]] > bids[bidder]:
                    out[place] = out[place - 1]
                    place -= 1
                out[place] = bidder
                count += 1
            elif not bidders.entry:
                raised = max(raised, bids[bidder])
        if raised == floor:
            return count, floor
        floor = raised


@kernel(allocates=False)
def merge_knots(bidders: Bidders, bids: Floats, members: Ints, knots: Floats, floor: float, out: Floats) -> int:
    """Write a grid of final bids to ``out``: ``floor``, and above it each member's bid + her spread x ``knots``.

    So the grid is as fine as each signal needs, wherever it lies. Returns the number of points.
    """
    out[0] = floor
    size = 1
    for bidder in members:
        bid = bids[bidder]
        spread = bidders.spreads[bidder]
        first = 0
        while first < len(knots) and bid + spread * knots[first] <= floor:
            first += 1
        old = size - 1
        size += len(knots) - first
        for knot in range(len(knots) - 1, first - 1, -1):  # merges from the top, in place
            point = bid + spread * knots[knot]
            waiting = knot - first + 1
            while out[old] > point:
                out[old + waiting] = out[old]
                old -= 1
            out[old + waiting] = point
    return size
