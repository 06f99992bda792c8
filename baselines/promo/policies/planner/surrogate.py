"""A surrogate model of the env, a block at a time, on which plans are compared.

Each campaign's noise is drawn beforehand, as its total against the number of pledges it could expect so
far. With these common random numbers, plans that promote it alike raise the same, so few episodes tell them apart.
"""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.compilation.intrinsics import expect_short_loops, greater, inner, lesser
from crowdfund_env.core.compilation.jit import kernel, unsigned
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Floats, Ints, Records

from .grid import Grid, ValueTable, node_of, two_point

_POINTS = 128  # on a path of noise
_CHUNK = 2_048  # episodes x campaigns played side by side, so that their state stays in the cache
_TRACE_CELLS = 4_000_000
_TRACE_EPISODES = 512

# A campaign is valued by the table `alone[level]`, or, if it has a partner, from row `row + b` of `paired`.
ROLE = np.dtype([("level", "i8"), ("partner", "i8"), ("row", "i8")])


class PledgeValues(NamedTuple):
    """The value of a pledge of mean size to each campaign, in every block and state."""

    roles: Records  # (J) ROLE records
    alone: ValueTable  # (levels, rows, nodes)
    paired: ValueTable  # (rows, nodes, the partner's nodes)


class Trace(NamedTuple):
    """What the market looks like under a plan."""

    weights: Floats  # (K, B, J): mean unpromoted weights
    dilutions: Floats  # (K, B, J): the mean value that a campaign loses in an epoch to a unit more of others' weight
    gains: ValueTable  # (B, episodes, J): what an epoch in the slot would gain


class _Episodes(NamedTuple):
    """Some episodes under way. Loops run over them innermost, as the processor can then overlap their steps."""

    paths: ValueTable  # (episodes, J, _POINTS): noise, by the pledges expected so far
    density: Floats  # (J): points of a path to a pledge
    expected: Floats  # (J, episodes): pledges
    noise: Floats  # (J, episodes): money beyond what those would bring
    nodes: Ints  # (J, episodes)
    control: Floats  # (episodes)


class _Block(NamedTuple):
    """The block being played. The live campaigns take the first rows."""

    live: Ints  # (J): their numbers
    pledge_values: Floats  # (J, episodes)
    gains: Floats  # (J, episodes): from an epoch in the slot
    held: Floats  # (J, episodes): 1 with a slot
    weights: Floats  # (K, J, episodes): unpromoted
    totals: Floats  # (K, episodes): of all choices' weights
    sums: Floats  # (episodes): over campaigns or segments


_UNTRACED = Trace(np.zeros((0, 0, 0)), np.zeros((0, 0, 0)), np.zeros((0, 0, 0), np.float32))


class SurrogateModel:
    """A fixed set of episodes, on seeds that the harness never scores."""

    def __init__(self, grid: Grid, episodes: int) -> None:
        self.grid = grid
        self.episodes = episodes
        axes = grid.axes
        # Noise is drawn until the goal is all but surely met. From there on, the mean will do.
        needed = np.maximum(axes["goal"] - axes["raised"], 0) / axes["pledge"]
        deviation = np.sqrt(needed * axes["square"] / axes["pledge"] ** 2)
        every_backer = grid.epochs.sum(axis=0) * grid.rates.sum(axis=0)
        reach = np.minimum(needed + 3 * (deviation + 1), every_backer)
        self._density = (_POINTS - 1) / np.maximum(reach, 1e-9)
        self._paths = np.zeros((episodes, len(axes), _POINTS), np.float32)
        rng = np.random.default_rng(episode_seeds(0, 0, 1, "planner"))
        for j in range(len(axes)):
            self._paths[:, j, 1:] = self._draw_noise(j, rng).cumsum(axis=1)

    def revenues(self, plan: PledgeValues, first: int, last: int) -> Floats:
        """For each of those episodes, its revenue, and a control variate: its noise as the plan values it."""
        size = max(_CHUNK // len(plan.roles), 1)
        chunks = [self._play(plan, at, min(at + size, last), _UNTRACED) for at in range(first, last, size)]
        return np.concatenate(chunks)

    def trace(self, plan: PledgeValues) -> Trace:
        """Trace a plan over the first episodes."""
        blocks, count = self.grid.epochs.shape
        episodes = min(max(_TRACE_CELLS // (blocks * count), 1), _TRACE_EPISODES, self.episodes)
        weights, dilutions = np.zeros((2, len(self.grid.lift), blocks, count))
        trace = Trace(weights, dilutions, np.zeros((blocks, episodes, count), np.float32))
        self._play(plan, 0, episodes, trace)
        return Trace(weights / episodes, dilutions / episodes, trace.gains)

    def _draw_noise(self, j: int, rng: np.random.Generator) -> Floats:
        """By episode, what campaign j raises beyond the mean between each two points of its path."""
        axis = self.grid.axes[j]
        (small, large), (_, often) = two_point(axis["pledge"], axis["square"], axis["cube"])
        mean = 1 / self._density[j]
        # At most one backer comes an epoch, which makes counts steadier than Poisson's.
        trials = int(np.ceil(mean / max(self._usual_chance(j), 1e-6)))
        counts = rng.binomial(trials, mean / trials, (self.episodes, _POINTS - 1))
        totals = small * counts + (large - small) * rng.binomial(counts, often)
        return totals - mean * axis["pledge"]

    def _usual_chance(self, j: int) -> float:
        """Roughly, the chance that an epoch in the slot brings campaign j a pledge."""
        grid = self.grid
        b = grid.axes[j]["first"] + grid.axes[j]["blocks"] // 2
        field = grid.outside[:, b] + grid.weights[:, grid.axes["row"][grid.epochs[b] > 0] + b, 0].sum(axis=1)
        own = grid.weights[:, grid.axes[j]["row"] + b, 0]
        chances = grid.rates[:, j] * own * (1 + grid.lift) / (field + own * np.maximum(grid.lift, 0))
        return min(float(chances.sum()), 1)

    def _play(self, plan: PledgeValues, first: int, last: int, trace: Trace) -> Floats:
        grid = self.grid
        segments, count = grid.rates.shape
        episodes = last - first
        expected, noise, pledge_values, gains, held = np.zeros((5, count, episodes))
        nodes = np.zeros((count, episodes), np.int64)
        runs = _Episodes(self._paths[first:last], self._density, expected, noise, nodes, np.zeros(episodes))
        live = np.empty(count, np.int64)
        weights = np.empty((segments, count, episodes))
        block = _Block(live, pledge_values, gains, held, weights, np.empty((segments, episodes)), np.empty(episodes))
        _play(grid, plan, runs, block, trace)
        raised = np.ascontiguousarray(grid.axes["raised"] + expected.T * grid.axes["pledge"] + noise.T)
        revenues = (raised * (raised >= grid.axes["goal"] - 0.5)).sum(axis=1)
        return np.column_stack([revenues, runs.control])


def paired_gains(ours: Floats, theirs: Floats) -> Floats:
    """One plan's gain over another by episode, less the part that the control variate explains."""
    revenue, control = (ours - theirs).T
    centred = control - control.mean()
    slope = (revenue * centred).sum() / max((centred**2).sum(), 1e-300)
    return revenue - np.clip(slope, 0, 1) * control


@inner
def look_up_pledge_value(plan: PledgeValues, row: int, b: int, j: int, nodes: Ints, e: int) -> float:
    """To campaign j, whose axis has that ``row``, in block b of episode e."""
    role = plan.roles[j]
    if role.partner < 0:
        return plan.alone[role.level, row + b, unsigned(nodes[j, e])]
    return plan.paired[role.row + b, unsigned(nodes[j, e]), unsigned(nodes[role.partner, e])]


@kernel(allocates=False, fastmath={"contract"})
def _play(grid: Grid, plan: PledgeValues, runs: _Episodes, block: _Block, trace: Trace) -> None:
    expect_short_loops()
    _, epochs, axes, all_weights, outside, lift, rates, slots = grid
    paths, density, expected, noise, nodes, control = runs
    live, pledge_values, gains, held, weights, totals, sums = block
    episodes = len(paths)
    for b in range(len(epochs)):
        living = 0
        for j in range(len(axes)):
            live[living] = j
            living += epochs[b, j] > 0
        for i in range(living):
            j = live[i]
            for e in range(episodes):
                pledge_values[i, e] = look_up_pledge_value(plan, axes[j].row, b, j, nodes, e)
                gains[i, e] = 0.0
                held[i, e] = 0.0

        # What each would gain from the slot.
        for k in range(len(lift)):
            for e in range(episodes):
                totals[k, e] = outside[k, b]
                sums[e] = 0.0
            for i in range(living):
                j = live[i]
                row = axes[j].row + b
                rate = rates[k, j]
                for e in range(episodes):
                    weight = all_weights[k, row, unsigned(nodes[j, e])]
                    weights[k, i, e] = weight
                    totals[k, e] += weight
                    sums[e] += weight * rate * pledge_values[i, e]
            for e in range(episodes):
                sums[e] /= totals[k, e]
            for i in range(living):
                rate = rates[k, live[i]]
                for e in range(episodes):
                    added = lift[k] * weights[k, i, e]
                    gains[i, e] += added * (rate * pledge_values[i, e] - sums[e]) / (totals[k, e] + added)

        # Each slot goes to whoever would gain most, if any would.
        for _slot in range(lesser(slots, living)):
            for e in range(episodes):
                holder = -1
                top = 0.0
                for i in range(living):
                    gain = gains[i, e] * (1 - held[i, e])
                    holder = i if gain > top else holder
                    top = greater(gain, top)
                if holder >= 0:
                    held[holder, e] = 1.0
                    for k in range(len(lift)):
                        totals[k, e] = greater(totals[k, e] + lift[k] * weights[k, holder, e], outside[k, b])

        # What each then raises.
        for i in range(living):
            j = live[i]
            axis = axes[j]
            for k in range(len(lift)):
                rate = rates[k, j]
                for e in range(episodes):
                    share = rate * weights[k, i, e] * (1 + held[i, e] * lift[k]) / totals[k, e]
                    sums[e] = sums[e] + share if k else share
                    if len(trace.gains):
                        trace.weights[k, b, j] += weights[k, i, e]
                        trace.dilutions[k, b, j] += share * pledge_values[i, e] / totals[k, e]
                        trace.gains[b, e, j] = gains[i, e]
            for e in range(episodes):
                expected[j, e] += epochs[b, j] * sums[e]
                drawn = paths[e, j, unsigned(lesser(expected[j, e] * density[j] + 0.5, _POINTS - 1.0))]
                control[e] += (drawn - noise[j, e]) * pledge_values[i, e] / axis.pledge
                noise[j, e] = drawn
            for e in range(episodes):
                nodes[j, e] = node_of(axis, axis.raised + expected[j, e] * axis.pledge + noise[j, e])
