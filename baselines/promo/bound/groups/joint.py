"""A group's joint problem: its members obey the slots exactly, and see each other's true weights."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from crowdfund_env.core.types import Floats, Ints
from crowdfund_env.promo.model import Model

from ...relaxation import ChainValues
from ...simd import SINGLES, aligned_zeros
from ...threads import SweepExecutor
from ...utility_ranges import capped_exp, least_utilities
from ..single_campaigns import SingleCampaigns
from .sweep import DRIFT, FEE, PLEDGE_VALUE, WEIGHT, Members, Shortfalls, SlotOptions, SweepWorkspace, sweep_rows
from .windows import Window

_RELEASED = -1e30  # as a pledge's value, which the group then turns down
_ROW_LINES = 1.5  # what a row costs besides its lines
_HALF_ULP = 2.0**-24
_MAX_FIELD = 1e18


class GroupShape:
    """The sizes of a group's tables, and the ``work`` of one induction: terms of a line's Bellman equation."""

    def __init__(self, model: Model, windows: Sequence[Window]) -> None:
        self.windows = sorted(windows, key=lambda window: window.widths.sum())  # the widest makes the rows
        *outer, along = self.windows
        self.rows = np.prod([window.widths for window in outer], axis=0, dtype=float) * np.ones(model.horizon + 1)
        self.longest_jump = min(int(model.pledges["amount"][:, along.campaign].max()), along.cap)
        self.margins = np.diff(along.first, prepend=along.first[0])
        # A row is read by the epoch before, from that one's first cell to a line and a pledge past its last.
        read = _whole_lines(np.append(1, along.widths[:-1])) + self.longest_jump
        self.strides = _whole_lines(np.maximum(self.margins + along.widths + SINGLES, read))
        self.cells = float(((self.rows + 1) * self.strides).max())
        segments, _, amounts = model.pledges.shape
        self.slates, self.leaves_empty = _slates(len(windows), model.slots)
        terms = segments * (len(windows) * (amounts + 2) + len(self.slates) * (self.slates.shape[1] + 2))
        self.work = float(self.rows @ (_whole_lines(along.widths) / SINGLES + _ROW_LINES)) * terms


def _whole_lines(counts: Ints) -> Ints:
    return -(-counts // SINGLES) * SINGLES


def _slates(size: int, slots: int) -> tuple[Ints, Floats]:
    """Each slate of members; those that leave room come again, with 1 for leaving a slot empty."""
    most = min(size, slots)
    slates = [slate for count in range(most + 1) for slate in itertools.combinations(range(size), count)]
    with_room = [slate for slate in slates if len(slate) < slots]
    padded = [[*slate, *[size] * (most - len(slate))] for slate in slates + with_room]
    return np.array(padded, np.int64), np.repeat([0.0, 1.0], [len(slates), len(with_room)])


class JointProblem:
    """A group of one market, to be solved at any prices."""

    def __init__(self, campaigns: SingleCampaigns, shape: GroupShape) -> None:
        self._campaigns = campaigns
        self._shape = shape
        model = campaigns.model
        windows = shape.windows
        self.members = [window.campaign for window in windows]
        self._lifts = np.expm1(model.terms["promotion"][:, 0])

        first = np.stack([window.first for window in windows], axis=1)
        stop = np.stack([window.stop for window in windows], axis=1)
        widths = (stop - first)[:-1].T
        starts = (widths.cumsum().reshape(widths.shape) - widths).T.copy()
        caps = np.array([window.cap for window in windows])
        jumps = np.minimum(model.pledges["amount"][:, self.members], caps[:, None], order="C")
        odds = model.pledges["chance"][:, self.members].astype(np.float32, order="C")
        cells = np.zeros((2 + 2 * len(self._lifts), widths.sum() + SINGLES), np.float32)
        cells[PLEDGE_VALUE::2] = _RELEASED
        self._members = Members(first, stop, caps, starts, cells, jumps, odds)
        self._followed = [self._set_weights(axis, window) for axis, window in enumerate(windows)]
        self._promoted = (shape.slates < len(windows)).sum(axis=1)
        self._fields = self._outside_fields().astype(np.float32)

    def _set_weights(self, axis: int, window: Window) -> tuple[Ints, Ints, Ints]:
        """Returns, for each cell that is not released, its column, its epoch and its cell in the single chain."""
        campaigns = self._campaigns
        j = window.campaign
        chain = campaigns.chains[j]
        life = campaigns.life(j)
        widths = window.widths[life]
        epochs = np.repeat(np.arange(life.start, life.stop), widths)
        columns = self._members.starts[life.start, axis] + np.arange(len(epochs))
        amounts = window.first[epochs] + columns - self._members.starts[epochs, axis]
        followed = (window.low[epochs] <= amounts) & (amounts < window.cap)
        chain_cells = (chain.rows[epochs - life.start] + amounts)[followed]

        above = capped_exp(least_utilities(campaigns.model, campaigns.ranges, j, chain.raised + window.cap))
        floors = np.where(amounts < window.cap, campaigns.ranges.floors[:, epochs, j], above[:, epochs])
        weights = np.minimum(floors * self._least_boosts()[:, None], _MAX_FIELD)
        weights[:, followed] = 1 / chain.inverse_weights[:, chain_cells]
        self._members.cells[WEIGHT::2, columns] = weights
        return columns[followed], epochs[followed], chain_cells

    def _least_boosts(self) -> Floats:
        """By segment. Where promotion repels, a campaign that the group does not control counts as promoted."""
        return np.minimum(1 + self._lifts, 1)

    def _outside_fields(self) -> Floats:
        """By epoch, option and segment. A slot that is let goes to a campaign as light as the lightest."""
        campaigns = self._campaigns
        floors = campaigns.ranges.floors
        outsiders = np.delete(floors, self.members, axis=2).sum(axis=2).T * self._least_boosts()
        lightest = np.where(campaigns.ranges.epochs > 0, floors, _MAX_FIELD).min(axis=2).T
        let = np.maximum(campaigns.supply[:, None] - self._promoted, 0) * (1 - self._shape.leaves_empty)
        holders = let[..., None] * (lightest * np.maximum(self._lifts, 0))[:, None]
        return np.minimum(1 + outsiders[:, None] + holders, _MAX_FIELD)

    def shortfall(
        self, prices: Floats, single: Sequence[ChainValues], executor: SweepExecutor, on_work: Callable[[float], None]
    ) -> float:
        """The group's value less its members' ``single`` ones, rounded up by all that single precision could lose."""
        shape = self._shape
        model = self._campaigns.model
        largest = self._set_values(prices, single)
        options = self._options(prices)
        spare, values = (aligned_zeros(int(shape.cells), np.float32) for _ in range(2))
        later = Shortfalls(values, int(shape.strides[-1]), int(shape.margins[-1]))
        work_a_row = shape.work / shape.rows.sum()
        workspaces = [self._workspace() for _ in range(executor.size)]
        for t in reversed(range(model.horizon)):
            now = Shortfalls(spare, int(shape.strides[t]), int(shape.margins[t]))
            now.values[: now.stride] = 0
            rows = int(shape.rows[t])
            tasks = executor.tasks_for(rows * now.stride)
            cuts = [task * rows // tasks for task in range(tasks + 1)]
            executor.run(partial(sweep_rows, self._members, options, t, later, now), workspaces, cuts[:-1], cuts[1:])
            spare = later.values
            later = now
            on_work(rows * work_a_row)
        depth = -min(float(workspace.deepest.min()) for workspace in workspaces)
        return min(float(later.values[later.stride + later.margin]) + self._rounding(largest + depth), 0.0)

    def _set_values(self, prices: Floats, single: Sequence[ChainValues]) -> Floats:
        """Put the members' single values in their cells. Returns the largest number used in each epoch."""
        campaigns = self._campaigns
        cells = self._members.cells
        for j, (columns, epochs, chain_cells) in zip(self.members, self._followed, strict=True):
            values = single[j].values
            widths = np.diff(campaigns.chains[j].rows)[epochs - campaigns.life(j).start]
            cells[DRIFT, columns] = values[chain_cells] - values[chain_cells + widths]
            cells[FEE, columns] = (prices * campaigns.fees[:, j])[epochs]
            cells[PLEDGE_VALUE::2, columns] = single[j].pledge_values[:, chain_cells]
        sizes = np.maximum(np.abs(cells[DRIFT]), cells[PLEDGE_VALUE::2].max(axis=0))
        by_member = np.maximum.reduceat(sizes, self._members.starts.T.ravel()).reshape(len(self.members), -1)
        return by_member.max(axis=0) + prices * (self._promoted.max() + 1)

    def _options(self, prices: Floats) -> SlotOptions:
        model = self._campaigns.model
        rents = np.outer(prices, self._promoted)
        arrays = self._shape.leaves_empty, rents, self._fields, model.arrival * model.terms["share"][:, 0], self._lifts
        return SlotOptions(self._shape.slates, *(np.ascontiguousarray(array, np.float32) for array in arrays))

    def _workspace(self) -> SweepWorkspace:
        segments, size, _ = self._members.jumps.shape
        weighted = aligned_zeros(segments * (size + 2) * 2 * SINGLES, np.float32)
        deepest = aligned_zeros(SINGLES, np.float32)
        return SweepWorkspace(np.zeros(size, np.int64), np.zeros_like(self._members.jumps), weighted, deepest)

    def _rounding(self, magnitudes: Floats) -> float:
        """No epoch magnifies an earlier error, and each adds half an ulp for every operation in a row."""
        segments, size, amounts = self._members.jumps.shape
        operations = 2 * amounts + 3 * size + 2 * self._shape.slates.shape[1] + segments + 12
        cancellation = 1 / self._least_boosts().min()
        return float(_HALF_ULP * operations * cancellation * magnitudes.sum())
