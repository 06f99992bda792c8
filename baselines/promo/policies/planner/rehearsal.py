"""A quick stand-in for the env, a block at a time, on which plans are compared.

Each project's luck is drawn beforehand, as its total against the number of pledges it could expect so
far. Two plans that give it the same attention then raise the same, so few episodes tell them apart.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.core.jit import kernel
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Floats, Ints

from .grid import Grid, ValueTable, node_of, two_point

_POINTS = 128
_CHUNK = 2_048  # episodes x projects played side by side, so that their state stays in the cache
_TRACE_CELLS = 4_000_000
_TRACE_EPISODES = 512

# A project is valued by the table `alone[rung]`, or, if it has a partner, from row `row + b` of `paired`.
ROLE = np.dtype([("rung", "i8"), ("partner", "i8"), ("row", "i8")])


class PledgeValues(NamedTuple):
    """What a pledge of mean size to each project is worth, in every block and state."""

    roles: NDArray[Any]  # (J) ROLE records
    alone: ValueTable  # (rungs, rows, nodes)
    paired: ValueTable  # (rows, nodes, the partner's nodes)


class Trace(NamedTuple):
    weights: Floats  # (K, B, J): mean unpromoted weights
    gains: ValueTable  # (B, episodes, J): what an epoch in the slot would gain


class Rehearsal:
    def __init__(self, grid: Grid, episodes: int) -> None:
        self.grid, self.episodes = grid, episodes
        axes, rng = grid.axes, np.random.default_rng(episode_seeds(0, 0, 1, "planner"))
        # Luck is drawn until the goal is all but surely met. From there on, the mean will do.
        needed, grain = np.maximum(axes["goal"] - axes["raised"], 0) / axes["mean"], axes["square"] / axes["mean"] ** 2
        reach = np.minimum(needed + 3 * (np.sqrt(needed * grain) + 1), grid.epochs.sum(axis=0) * grid.rates.sum(axis=0))
        self._density = (_POINTS - 1) / np.maximum(reach, 1e-9)
        self._luck = np.zeros((episodes, len(axes), _POINTS), np.float32)
        for j, axis in enumerate(axes):
            (small, large), (_, often) = two_point(axis["mean"], axis["square"], axis["cube"])
            mean = 1 / self._density[j]
            # At most one backer comes an epoch, which makes counts steadier than Poisson's.
            trials = int(np.ceil(mean / max(self._usual_chance(j), 1e-6)))
            counts = rng.binomial(trials, mean / trials, (episodes, _POINTS - 1))
            totals = small * counts + (large - small) * rng.binomial(counts, often)
            self._luck[:, j, 1:] = (totals - mean * axis["mean"]).cumsum(axis=1)

    def revenues(self, plan: PledgeValues, first: int, last: int) -> Floats:
        """For each of those episodes, its revenue, and its windfall: its luck as the plan values it."""
        size = max(_CHUNK // len(plan.roles), 1)
        untraced = Trace(np.zeros((0, 0, 0)), np.zeros((0, 0, 0), np.float32))
        return np.concatenate([self._play(plan, at, min(at + size, last), untraced) for at in range(first, last, size)])

    def trace(self, plan: PledgeValues) -> Trace:
        blocks, count = self.grid.epochs.shape
        episodes = min(max(_TRACE_CELLS // (blocks * count), 1), _TRACE_EPISODES, self.episodes)
        trace = Trace(np.zeros((len(self.grid.lift), blocks, count)), np.zeros((blocks, episodes, count), np.float32))
        self._play(plan, 0, episodes, trace)
        return Trace(trace.weights / episodes, trace.gains)

    def _usual_chance(self, j: int) -> float:
        """Roughly, the chance that an epoch in the slot brings project j a pledge."""
        grid = self.grid
        b = grid.axes[j]["first"] + grid.axes[j]["blocks"] // 2
        field = grid.outside[:, b] + grid.weights[:, grid.axes["row"][grid.epochs[b] > 0] + b, 0].sum(axis=1)
        own = grid.weights[:, grid.axes[j]["row"] + b, 0]
        return min(
            float((grid.rates[:, j] * own * (1 + grid.lift) / (field + own * np.maximum(grid.lift, 0))).sum()), 1
        )

    def _play(self, plan: PledgeValues, first: int, last: int, trace: Trace) -> Floats:
        grid, size, (segments, count) = self.grid, last - first, self.grid.rates.shape
        expected, luck, windfall = np.zeros((size, count)), np.zeros((size, count)), np.zeros(size)
        nodes = np.zeros((size, count), np.int64)
        _play(
            grid, plan, self._luck[first:last], self._density, expected, luck, nodes, windfall, trace,
            np.empty(count, np.int64), np.empty((3 + segments, count)), np.empty(segments),
        )  # fmt: skip
        raised = grid.axes["raised"] + expected * grid.axes["mean"] + luck
        return np.column_stack([(raised * (raised >= grid.axes["goal"] - 0.5)).sum(axis=1), windfall])


def leads(ours: Floats, theirs: Floats) -> Floats:
    """One plan's gain over another by episode, less the part that windfalls, which average zero, explain."""
    revenue, windfall = (ours - theirs).T
    centred = windfall - windfall.mean()
    return revenue - np.clip((revenue * centred).sum() / max((centred**2).sum(), 1e-300), 0, 1) * windfall


@kernel(inline="always")
def pledge_worth(roles: Any, alone: ValueTable, paired: ValueTable, row: int, b: int, j: int, nodes: Ints) -> float:
    role = roles[j]
    if role.partner < 0:
        return alone[role.rung, row + b, nodes[j]]
    return paired[role.row + b, nodes[j], nodes[role.partner]]


@kernel(allocates=False, fastmath={"contract"})
def _play(
    grid: Grid,
    plan: PledgeValues,
    paths: ValueTable,
    density: Floats,
    expected: Floats,
    luck: Floats,
    nodes: Ints,
    windfall: Floats,
    trace: Trace,
    live: Ints,
    scratch: Floats,
    totals: Floats,
) -> None:
    _, epochs, axes, weights, outside, lift, rates, slots = grid
    roles, alone, paired = plan
    values, gains, held, pull = scratch[0], scratch[1], scratch[2], scratch[3:]
    for b in range(len(epochs)):
        living = 0
        for j in range(len(axes)):
            live[living] = j
            living += epochs[b, j] > 0
        for e in range(len(paths)):
            for i in range(living):
                j = live[i]
                values[i] = pledge_worth(roles, alone, paired, axes[j].row, b, j, nodes[e])
                gains[i] = held[i] = 0.0
            for k in range(len(lift)):
                total, flow = outside[k, b], 0.0
                for i in range(living):
                    j = live[i]
                    pull[k, i] = weights[k, axes[j].row + b, nodes[e, j]]
                    total += pull[k, i]
                    flow += pull[k, i] * rates[k, j] * values[i]
                totals[k], flow = total, flow / total
                for i in range(living):
                    added = lift[k] * pull[k, i]
                    gains[i] += added * (rates[k, live[i]] * values[i] - flow) / (total + added)
            for _ in range(min(slots, living)):
                best, top = -1, 0.0
                for i in range(living):
                    gain = gains[i] * (1 - held[i])
                    best, top = (i, gain) if gain > top else (best, top)
                if best >= 0:
                    held[best] = 1.0
                    for k in range(len(lift)):
                        totals[k] = max(totals[k] + lift[k] * pull[k, best], outside[k, b])
            for i in range(living):
                j, chance = live[i], 0.0
                axis = axes[j]
                for k in range(len(lift)):
                    chance += rates[k, j] * pull[k, i] * (1 + held[i] * lift[k]) / totals[k]
                    if len(trace.gains):
                        trace.weights[k, b, j] += pull[k, i]
                        trace.gains[b, e, j] = gains[i]
                expected[e, j] += epochs[b, j] * chance
                drawn = paths[e, j, int(min(expected[e, j] * density[j] + 0.5, _POINTS - 1.0))]
                windfall[e] += (drawn - luck[e, j]) * values[i] / axis.mean
                luck[e, j] = drawn
                nodes[e, j] = node_of(axis, axis.raised + expected[e, j] * axis.mean + drawn)
