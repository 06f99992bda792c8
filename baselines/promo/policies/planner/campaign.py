"""Backward induction for one campaign, or two together, that rent the slot and keep only what is funded."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.core.jit import kernel
from crowdfund_env.core.types import Floats

from .grid import Grid, ValueTable, amounts_of, blocks_of, rows_of, two_point


class Moves(NamedTuple):
    """A Markov chain on a project's nodes. The last two axes are the node, and its four destinations."""

    targets: NDArray[np.int32]
    chances: ValueTable
    takings: ValueTable  # the mean amount pledged on the way

    def at(self, *index: int) -> "Moves":
        return Moves(self.targets[index], self.chances[index], self.takings[index])

    def gain(self, values: ValueTable) -> ValueTable:
        """What one move adds to ``values[node, :]``, its takings included."""
        gains = np.empty(values.shape, np.float32)
        _gain(self.targets, self.chances, self.takings, np.ascontiguousarray(values), gains)
        return gains


class Campaign:
    """Project j against a fixed field: ``rivals[a, k, b]`` weighs all else, while j is promoted (a = 1) or not."""

    def __init__(self, grid: Grid, j: int, rivals: Floats) -> None:
        self.axis = axis = grid.axes[j]
        self.blocks, self.amounts = blocks_of(axis), amounts_of(axis)
        self.epochs = grid.epochs[:, j]
        self.refund = (-self.amounts * (self.amounts < axis["pivot"])).astype(np.float32)
        boosts = np.stack([np.ones_like(grid.lift), 1 + grid.lift])[..., None, None]
        weights = boosts * grid.weights[:, rows_of(axis), : len(self.amounts)]
        shares = weights / (weights + rivals[:, :, self.blocks, None])
        chance = (grid.rates[:, j, None, None] * shares).sum(axis=1).clip(1e-15, 1 - 1e-12)
        self._moves = self._takings(chance, self.epochs[self.blocks, None])
        self.pledge = self._takings(np.full(len(self.amounts), 1 - 1e-12), 1.0)

    def moves(self, b: int, promoted: int) -> Moves:
        return self._moves.at(promoted, b - self.blocks.start)

    def midway(self, b: int) -> float:
        """How far through block b's induction the value lies that its decisions look ahead to, on average."""
        return float((self.epochs[b] - 1) / (2 * self.epochs[b]))

    def _takings(self, chance: Floats, epochs: Any) -> Moves:
        """A block brings nothing, or one of two totals that match the true law's first three moments."""
        mean, square, cube = self.axis["mean"], self.axis["square"], self.axis["cube"]
        some = -np.expm1(epochs * np.log1p(-chance))
        ones = epochs * chance
        pairs = ones * (epochs - 1) * chance
        triples = pairs * (epochs - 2) * chance
        jumps, odds = two_point(
            ones * mean / some,
            (ones * square + pairs * mean**2) / some,
            (ones * cube + 3 * pairs * square * mean + triples * mean**3) / some,
        )
        nodes = np.arange(len(self.amounts))
        position = np.interp(self.amounts[:, None] + jumps, self.amounts, nodes)
        low = np.minimum(position.astype(np.int32), len(nodes) - 2)
        odds *= some[..., None]
        upper = odds * (position - low)
        chances = np.concatenate([odds - upper, upper], axis=-1, dtype=np.float32)
        return Moves(np.concatenate([low, low + 1], axis=-1), chances, (ones * mean).astype(np.float32))


def solve_alone(campaign: Campaign, prices: Floats) -> tuple[ValueTable, Floats]:
    """For each schedule of rents ``prices[m, b]``: a pledge's worth by block and node, and the starting value."""
    values = np.repeat(campaign.refund[:, None], len(prices), axis=1)
    worth = np.empty((campaign.axis["blocks"], *values.shape), np.float32)
    rents = (prices * campaign.epochs).astype(np.float32)
    for b in reversed(range(campaign.blocks.start, campaign.blocks.stop)):
        gain = np.maximum(campaign.moves(b, 0).gain(values), campaign.moves(b, 1).gain(values) - rents[:, b])
        worth[b - campaign.blocks.start] = campaign.pledge.gain(values + campaign.midway(b) * gain)
        values += gain
    return worth.transpose(2, 0, 1), values[0].astype(float)


def solve_pair(one: Campaign, two: Campaign, prices: Floats, slots: int, width: int) -> ValueTable:
    """A pledge's worth to each of two rivals for a slot: the first's blocks, then the second's.

    The other axes are the project's own node and its rival's, padded to ``width``.
    """
    values = one.refund[:, None] + two.refund
    worth = np.zeros((one.axis["blocks"] + two.axis["blocks"], width, width), np.float32)
    (rows, columns), offset = values.shape, one.axis["blocks"] - two.blocks.start
    for b in reversed(range(min(one.blocks.start, two.blocks.start), max(one.blocks.stop, two.blocks.stop))):
        best = np.full((columns, rows), -np.inf, np.float32)
        for a in range(1 + (one.epochs[b] > 0)):
            moved = values + one.moves(b, a).gain(values) if one.epochs[b] else values
            moved = np.ascontiguousarray(moved.T)
            for c in range(1 + (two.epochs[b] > 0 and a < slots)):
                rent = float(prices[b] * (a * one.epochs[b] + c * two.epochs[b]))
                np.maximum(best, (moved + two.moves(b, c).gain(moved) if two.epochs[b] else moved) - rent, out=best)
        earlier = np.ascontiguousarray(best.T)
        middle = values + (one if one.epochs[b] else two).midway(b) * (earlier - values)
        if one.epochs[b]:
            worth[b - one.blocks.start, :rows, :columns] = one.pledge.gain(middle)
        if two.epochs[b]:
            worth[b + offset, :columns, :rows] = two.pledge.gain(middle.T)
        values = earlier
    return worth


@kernel(allocates=False)
def _gain(
    targets: NDArray[np.int32], chances: ValueTable, takings: ValueTable, values: ValueTable, gains: ValueTable
) -> None:
    for x in range(len(values)):
        a, b, c, d = targets[x, 0], targets[x, 1], targets[x, 2], targets[x, 3]
        p, q, r, s, taken = chances[x, 0], chances[x, 1], chances[x, 2], chances[x, 3], takings[x]
        for m in range(values.shape[1]):
            here = values[x, m]
            lower = p * (values[a, m] - here) + q * (values[b, m] - here)
            gains[x, m] = taken + lower + r * (values[c, m] - here) + s * (values[d, m] - here)
