"""Backward induction for one campaign, or two together, that rent the slot and keep only what is funded."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Floats

from .grid import Grid, ValueTable, amounts_of, blocks_of, rows_of, two_point

_RARE = 1e-15
_NEARLY = 1e-12  # short of certain


class Moves(NamedTuple):
    """A Markov chain on a campaign's nodes. The last two axes are the node, and its four destinations."""

    targets: NDArray[np.int32]
    chances: ValueTable
    rewards: ValueTable  # the mean amount pledged on the way

    def at(self, *index: int) -> "Moves":
        return Moves(self.targets[index], self.chances[index], self.rewards[index])

    def gain(self, values: ValueTable) -> ValueTable:
        """What one move adds to ``values[node, :]``, its reward included."""
        gains = np.empty(values.shape, np.float32)
        _gain(self, np.ascontiguousarray(values), gains)
        return gains


class Rivals(NamedTuple):
    """The rest of the market, as one campaign meets it."""

    rivals: Floats  # (2, K, B): the weight of all else, while the campaign is not promoted and while it is
    externalities: Floats  # (K, B): the value that the others lose in an epoch to a unit more of its weight


class Campaign:
    """Campaign j against fixed rivals. It pays for the backers that its herding draws from the others."""

    def __init__(self, grid: Grid, j: int, field: Rivals) -> None:
        self.axis = axis = grid.axes[j]
        self.blocks = blocks_of(axis)
        self.amounts = amounts_of(axis)
        self.epochs = grid.epochs[:, j]
        self.refund = (-self.amounts * (self.amounts < axis["pivot"])).astype(np.float32)

        # By promotion, segment, block and node.
        boosts = np.stack([np.ones_like(grid.lift), 1 + grid.lift])[..., None, None]
        weights = boosts * grid.weights[:, rows_of(axis), : len(self.amounts)]
        totals = weights + field.rivals[:, :, self.blocks, None]
        chance = (grid.rates[:, j, None, None] * weights / totals).sum(axis=1).clip(_RARE, 1 - _NEARLY)
        # The others' rewards fall as 1 / total, so the externality levels off however heavy the campaign grows.
        drawn = (weights - weights[..., :1]) * totals[..., :1] / totals
        externalities = (field.externalities[:, self.blocks, None] * drawn).sum(axis=1)

        epochs = self.epochs[self.blocks, None]
        moves = self._moves_for(chance, epochs)
        self._moves = moves._replace(rewards=(moves.rewards - externalities * epochs).astype(np.float32))
        self.pledge = self._moves_for(np.full(len(self.amounts), 1 - _NEARLY), 1.0)

    def moves(self, b: int, promoted: int) -> Moves:
        return self._moves.at(promoted, b - self.blocks.start)

    def midway(self, b: int) -> float:
        """How far through block b's induction the value lies that its decisions look ahead to, on average."""
        return float((self.epochs[b] - 1) / (2 * self.epochs[b]))

    def _moves_for(self, chance: Floats, epochs: Floats | float) -> Moves:
        """A block brings nothing, or one of two totals that match the true law's first three moments."""
        mean, square, cube = self.axis[["pledge", "square", "cube"]].item()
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
    """For each schedule of rents ``prices[m, b]``: a pledge's value by block and node, and the starting value."""
    values = np.repeat(campaign.refund[:, None], len(prices), axis=1)
    pledge_value = np.empty((campaign.axis["blocks"], *values.shape), np.float32)
    rents = (prices * campaign.epochs).astype(np.float32)
    for b in reversed(range(campaign.blocks.start, campaign.blocks.stop)):
        gain = np.maximum(campaign.moves(b, 0).gain(values), campaign.moves(b, 1).gain(values) - rents[:, b])
        pledge_value[b - campaign.blocks.start] = campaign.pledge.gain(values + campaign.midway(b) * gain)
        values += gain
    return pledge_value.transpose(2, 0, 1), values[0].astype(float)


def solve_pair(one: Campaign, two: Campaign, prices: Floats, slots: int, width: int) -> ValueTable:
    """A pledge's value to each of two rivals for a slot: the first's blocks, then the second's.

    The other axes are the campaign's own node and its rival's, padded to ``width``.
    """
    values = one.refund[:, None] + two.refund
    rows, columns = values.shape
    pledge_value = np.zeros((one.axis["blocks"] + two.axis["blocks"], width, width), np.float32)
    for b in reversed(range(min(one.blocks.start, two.blocks.start), max(one.blocks.stop, two.blocks.stop))):
        earlier = _pair_block(one, two, b, values, float(prices[b]), slots)
        middle = values + (one if one.epochs[b] else two).midway(b) * (earlier - values)
        if one.epochs[b]:
            pledge_value[b - one.blocks.start, :rows, :columns] = one.pledge.gain(middle)
        if two.epochs[b]:
            pledge_value[one.axis["blocks"] + b - two.blocks.start, :columns, :rows] = two.pledge.gain(middle.T)
        values = earlier
    return pledge_value


def _pair_block(one: Campaign, two: Campaign, b: int, values: ValueTable, price: float, slots: int) -> ValueTable:
    """The pair's values one block earlier, under the best choice of whom to promote."""
    best = np.full(values.shape[::-1], -np.inf, np.float32)
    for first_promoted in range(1 + (one.epochs[b] > 0)):
        moved = values + one.moves(b, first_promoted).gain(values) if one.epochs[b] else values
        moved = np.ascontiguousarray(moved.T)
        for second_promoted in range(1 + (two.epochs[b] > 0 and first_promoted < slots)):
            both_moved = moved + two.moves(b, second_promoted).gain(moved) if two.epochs[b] else moved
            rent = price * float(first_promoted * one.epochs[b] + second_promoted * two.epochs[b])
            np.maximum(best, both_moved - rent, out=best)
    return np.ascontiguousarray(best.T)


@kernel(allocates=False)
def _gain(moves: Moves, values: ValueTable, gains: ValueTable) -> None:
    targets, chances, rewards = moves
    for x in range(len(values)):
        # Each of two jumps lands between two nodes. Unrolled, the loop over m runs several columns at once.
        a, b, c, d = targets[x, 0], targets[x, 1], targets[x, 2], targets[x, 3]
        p, q, r, s = chances[x, 0], chances[x, 1], chances[x, 2], chances[x, 3]
        taken = rewards[x]
        for m in range(values.shape[1]):
            here = values[x, m]
            lower = p * (values[a, m] - here) + q * (values[b, m] - here)
            gains[x, m] = taken + lower + r * (values[c, m] - here) + s * (values[d, m] - here)
