"""A market on coarse grids of time and amount, whose size does not grow with horizons or goals."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.core.compilation.intrinsics import greater, inner, lesser
from crowdfund_env.core.types import Floats, Ints, Records
from crowdfund_env.promo.model import Model

from ...epoch_tables import block_edges, live_counts, utility_table

ValueTable = NDArray[np.float32]

_BLOCKS = 128  # in a campaign of average length
_NODES = 160  # below the goal
_SHARE_ABOVE = 0.25  # the nodes over the goal, as a share of those
_MAX_BLOCKS = 4_096
_MAX_CELLS = 60_000_000
_MAX_LINKS = 4_000_000  # segments x blocks x campaigns
_MAX_UTILITY = 30.0

# Node `below` is the first funded amount, `pivot`. Nodes lie `step` apart under it, and ever wider over it.
AXIS = np.dtype(
    [
        ("first", "i8"),  # of the blocks in which the campaign is live
        ("blocks", "i8"),
        ("row", "i8"),  # block b is row `row + b` of a table
        ("below", "i8"),
        ("above", "i8"),
        ("pivot", "f8"),
        ("step", "f8"),
        ("goal", "f8"),
        ("raised", "f8"),
        ("pledge", "f8"),  # the mean from any segment, with its second and third moments
        ("square", "f8"),
        ("cube", "f8"),
    ]
)

Axis: TypeAlias = Any
"""One ``AXIS`` record."""


class Grid(NamedTuple):
    """Time goes in B blocks, and each campaign's amount in nodes."""

    edges: Ints  # (B + 1): the first epoch of each block
    epochs: Floats  # (B, J): for how many of a block's epochs a campaign is live
    axes: Records  # (J) AXIS records
    weights: ValueTable  # (K, rows, nodes): unpromoted choice weights
    outside: Floats  # (K, B): the weight of backing nothing
    lift: Floats  # (K): what promotion adds to a weight, as a multiple of it
    rates: Floats  # (K, J): arrivals an epoch, counted in pledges of the campaign's mean size
    slots: int


def make_grid(model: Model, tables: int) -> Grid:
    """The finest grid on which ``tables`` tables fit in memory."""
    terms = model.terms
    segments, count = terms.shape
    cells = count * _BLOCKS * (1 + _SHARE_ABOVE) * _NODES * (tables + segments)
    fineness = min(math.sqrt(_MAX_CELLS / cells), 1)
    edges = _edges(model, fineness)
    opens = np.maximum(edges[:-1, None], terms["start"][0])
    closes = np.minimum(edges[1:, None], terms["end"][0])
    epochs = np.maximum(closes - opens, 0).astype(float)

    axes = _axes(model, math.ceil(fineness * _NODES))
    axes["first"] = (epochs > 0).argmax(axis=0)
    axes["blocks"] = (epochs > 0).sum(axis=0)
    axes["row"] = axes["blocks"].cumsum() - axes["blocks"] - axes["first"]
    weights, outside = _weights(model, edges, axes, (opens + closes - 1) // 2)
    lift = np.expm1(terms["promotion"][:, 0].clip(-_MAX_UTILITY, _MAX_UTILITY))
    rates = model.arrival * terms["share"] * terms["mean_pledge"] / axes["pledge"]
    return Grid(edges, epochs, axes, weights, outside, lift, rates, model.slots)


def _edges(model: Model, fineness: float) -> Ints:
    durations = model.terms["end"][0] - model.terms["start"][0]
    wanted = math.ceil(fineness * _BLOCKS * model.horizon / durations.mean())
    blocks = min(wanted, _MAX_BLOCKS, _MAX_LINKS // model.terms.size)
    return block_edges(model, blocks, blocks // 2)


def _weights(model: Model, edges: Ints, axes: Records, middles: Ints) -> tuple[ValueTable, Floats]:
    """``Grid.weights`` and ``Grid.outside``, at each block's middle epoch. Each block has a scale of its own."""
    competition = model.competition[:, np.maximum(live_counts(model, (edges[:-1] + edges[1:] - 1) // 2), 1)]
    shape = len(model.terms), axes["blocks"].sum(), (axes["below"] + axes["above"]).max()
    utilities = np.full(shape, -np.inf, np.float32)
    top = competition.copy()
    for j, axis in enumerate(axes):
        span = blocks_of(axis)
        table = utility_table(model, j, middles[span, j], amounts_of(axis))
        utilities[:, rows_of(axis), : table.shape[2]] = table
        top[:, span] = np.maximum(top[:, span], table[..., 0])
    for axis in axes:
        utilities[:, rows_of(axis)] -= top[:, blocks_of(axis), None]
    weights = np.exp(np.minimum(utilities, _MAX_UTILITY, out=utilities), out=utilities)
    return weights, np.exp(np.maximum(competition - top, -_MAX_UTILITY))


def _axes(model: Model, nodes: int) -> Records:
    terms = model.terms[0]
    axes = np.zeros(len(terms), AXIS)
    chances = model.terms["share"][..., None] * model.pledges["chance"]
    for power, name in enumerate(("pledge", "square", "cube"), 1):
        axes[name] = (chances * model.pledges["amount"].astype(float) ** power).sum(axis=(0, 2))
    axes["goal"] = terms["goal"]
    axes["raised"] = terms["raised"]
    shortfall = np.maximum(terms["goal"] - terms["raised"], 0)
    # A campaign at or near its goal still needs nodes for what it may raise beyond.
    fair_share = model.arrival * axes["pledge"] * (terms["end"] - terms["start"]) / len(terms)
    axes["step"] = step = np.maximum(np.maximum(shortfall, fair_share / 8) / nodes, 1)
    axes["pivot"] = np.where(shortfall > 0, terms["goal"] + (step - 1) / 2, terms["raised"])
    axes["below"] = np.ceil((axes["pivot"] - terms["raised"]) / step)
    axes["above"] = max(int(nodes * _SHARE_ABOVE), 4)
    return axes


def blocks_of(axis: Axis) -> slice:
    return slice(axis["first"], axis["first"] + axis["blocks"])


def rows_of(axis: Axis) -> slice:
    return slice(axis["row"] + axis["first"], axis["row"] + axis["first"] + axis["blocks"])


def amounts_of(axis: Axis) -> Floats:
    over = np.arange(-axis["below"], axis["above"])
    return axis["pivot"] + axis["step"] * over / (1 - np.maximum(over, 0) / axis["above"])


@inner
def node_of(axis: Axis, amount: float) -> int:
    """The node nearest to an amount: the inverse of ``amounts_of``."""
    over = amount - axis.pivot
    position = axis.below + over * axis.above / (axis.step * axis.above + greater(over, 0.0))
    return int(lesser(greater(position + 0.5, 0.0), axis.below + axis.above - 1.0))


def two_point(mean: Floats, square: Floats, cube: Floats) -> tuple[Floats, Floats]:
    """The values and chances, along a new last axis, of the law on two points with these three moments."""
    variance = np.maximum(square - mean * mean, 0)
    spread = variance > 1e-9 * square
    tilt = spread * (cube - mean * (3 * variance + mean * mean)) / np.where(spread, 2 * variance, 1)
    half = np.sqrt(variance + tilt * tilt)
    high = (half - tilt) / np.maximum(2 * half, 1e-300)
    return np.stack([mean + tilt - half, mean + tilt + half], axis=-1), np.stack([1 - high, high], axis=-1)
