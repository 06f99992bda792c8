"""Who pays to learn when everyone may, before a second-price auction (sections 2.4.1 and 2.5.3)."""

from typing import NamedTuple

import numpy as np

from crowdfund_env import Unsupported
from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.core.scenarios.value_distribution import Values
from crowdfund_env.core.types import Flags, Floats

from .signals import bidders_of, excesses

_VALUE_CELLS = 256
_BID_CELLS = 128  # for each signal's reach, beside the values' own
_SETTLED = 1e-6  # the share of a bidder's values that may still change sides
_MOST_ROUNDS = 2_000


class Equilibrium(NamedTuple):
    """What learning gains each bidder (a row) net of its cost, at each first value in ``grid``; and the cash."""

    grid: Floats
    gains: Floats
    cash: float

    def learners(self, values: Floats) -> Flags:
        """Who learns, for each row of first values."""
        gains = [np.interp(own, self.grid, gain) for own, gain in zip(values.T, self.gains, strict=True)]
        return np.stack(gains, axis=1) > 0


class LearningGame:
    """The game on a grid of first values and one of final bids. A strategy is the chance of learning at each value."""

    def __init__(self, scenario: AuctionScenario) -> None:
        self._bidders = bidders_of(scenario)
        self.grid = _value_grid(scenario.values)
        borders = np.concatenate([self.grid[:1], (self.grid[1:] + self.grid[:-1]) / 2, self.grid[-1:]])
        self._shares = -np.diff(scenario.values.share_above(borders))
        self._edges = self._bid_edges()
        gaps = self._edges - self.grid[:, None]
        # By first value and cell of bids: the chance of a final bid above the cell, without learning and with it.
        self._unaided = self._by_cell(np.maximum(-gaps, 0)) * (not scenario.entry)
        spreads = self._bidders.spreads.tolist()
        changes = {s: self._by_cell(excesses(self._bidders.normal, s, gaps)) - self._unaided for s in set(spreads)}
        self._changes = [changes[spread] for spread in spreads]
        self._below_unaided = 1 - self._shares @ self._unaided

    def equilibrium(self, reserve: float) -> Equilibrium:
        """Let the bidders respond in turn, starting uninformed, until none would change.

        Raises:
            Unsupported: If they do not settle.
        """
        strategies = np.zeros((len(self._changes), len(self.grid)))
        gains = np.zeros_like(strategies)
        below = self._below(strategies)
        for _ in range(_MOST_ROUNDS):
            before = strategies.copy()
            for bidder in range(len(strategies)):
                gains[bidder] = self._gain(bidder, below, reserve)
                strategies[bidder] = _share_positive(gains[bidder])
                below[bidder] = self._bid_below(bidder, strategies[bidder])
            if (np.abs(strategies - before) @ self._shares).max() < _SETTLED:
                return Equilibrium(self.grid, gains, self._cash(below, reserve))
        raise Unsupported(f"the bidders' choices do not settle in {_MOST_ROUNDS:,} rounds at a reserve of {reserve:g}")

    def gain_against(self, others_learn: bool, reserve: float) -> Floats:
        """What learning gains the first bidder at each value in ``grid``, if all the others learn or none does."""
        strategies = np.full((len(self._changes), len(self.grid)), float(others_learn))
        return self._gain(0, self._below(strategies), reserve)

    def _bid_edges(self) -> Floats:
        """From 0 up: as fine as the values' grid among them, and as fine as each signal needs beyond."""
        low = self.grid[0]
        high = self.grid[-1]
        steps = np.linspace(0, 1, _BID_CELLS + 1)[1:] ** 2
        reaches = np.unique(2.0 ** np.ceil(np.log2(self._bidders.reach)))
        beyond = np.outer(reaches, steps).ravel()
        edges = np.concatenate([[0.0], low - beyond, self.grid, high + beyond, [max(high, 0) + reaches[-1]]])
        return np.unique(edges[edges >= 0])

    def _by_cell(self, excess: Floats) -> Floats:
        """The slope of E(bid - x)+ in x is minus the chance of a bid above x."""
        return np.clip(-np.diff(excess) / np.diff(self._edges), 0, 1)

    def _bid_below(self, bidder: int, strategy: Floats) -> Floats:
        return self._below_unaided - (self._shares * strategy) @ self._changes[bidder]

    def _below(self, strategies: Floats) -> Floats:
        return np.array([self._bid_below(bidder, strategy) for bidder, strategy in enumerate(strategies)])

    def _widths_above(self, reserve: float) -> Floats:
        return np.diff(np.maximum(self._edges, reserve))

    def _gain(self, bidder: int, below: Floats, reserve: float) -> Floats:
        """A bidder's profit is the integral, over the reserve, of P(she bids above x) P(all the others bid below)."""
        others_below = np.delete(below, bidder, axis=0).prod(axis=0)
        return self._changes[bidder] @ (self._widths_above(reserve) * others_below) - self._bidders.costs[bidder]

    def _cash(self, below: Floats, reserve: float) -> float:
        """The reserve if anyone meets it, and what the second bid adds."""
        none_above = below.prod(axis=0)
        one_above = sum((1 - own) * np.delete(below, k, axis=0).prod(axis=0) for k, own in enumerate(below))
        middles = (self._edges[1:] + self._edges[:-1]) / 2
        sold = 1 - np.interp(reserve, middles, none_above)
        return float(reserve * sold + self._widths_above(reserve) @ (1 - none_above - one_above))


def _value_grid(values: Values) -> Floats:
    """Fine over the usual values, and coarse down to the lowest: however rare those are, their alpha is as vast."""
    usual = np.linspace(*values.usual_range(), _VALUE_CELLS + 1)
    rare_cells = min(int((usual[0] - values.low) / (usual[1] - usual[0])), _VALUE_CELLS // 2)
    return np.append(np.linspace(values.low, usual[0], rare_cells, endpoint=False), usual)


def _share_positive(gain: Floats) -> Floats:
    """The share of each grid point's cell in which a smooth gain is positive."""
    slope = np.abs(np.gradient(gain))
    ratio = np.divide(gain, slope, out=np.where(gain > 0, 1.0, -1.0), where=slope > np.abs(gain))
    return np.clip(0.5 + ratio, 0, 1)
