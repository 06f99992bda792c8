"""A surrogate model of the env, a block at a time, on which plans are compared.

Each campaign's noise is drawn beforehand, as its total against the number of pledges it could expect so
far. With these common random numbers, plans that promote it alike raise the same, so few episodes tell them apart.
"""

from typing import NamedTuple

import numpy as np

from crowdfund_env.core.compilation.intrinsics import expect_short_loops, greater, inner, lesser
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.core.types import Floats, Ints, Records

from .grid import Grid, ValueTable, node_of, two_point

_POINTS = 128  # on a path of noise
_CHUNK = 2_048  # episodes x campaigns played side by side, so that their state stays in the cache
_TRACE_CELLS = 4_000_000
_TRACE_EPISODES = 512

# A campaign is valued by the table `alone[level]`, or, if it has a partner, from row `row + b` of `paired`.
ROLE = np.dtype([("level", "i8"), ("partner", "i8"), ("row", "i8")])

# One live campaign in the block being played.
_LIVE_CAMPAIGN = np.dtype(
    [
        ("campaign", "i8"),
        ("pledge_value", "f8"),
        ("gain", "f8"),  # from an epoch in the slot
        ("held", "f8"),  # 1 if it has a slot
    ]
)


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
    """Some episodes under way, one a row."""

    paths: ValueTable  # (episodes, J, _POINTS): noise, by the pledges expected so far
    density: Floats  # (J): points of a path to a pledge
    expected: Floats  # (episodes, J): pledges
    noise: Floats  # (episodes, J): money beyond what those would bring
    nodes: Ints  # (episodes, J)
    control: Floats  # (episodes)


class _Workspace(NamedTuple):
    """The workspace for one block of one episode."""

    live: Records  # _CONTESTANT records
    weights: Floats  # (K, J): of those, unpromoted
    totals: Floats  # (K): of all choices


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
        expected, noise = np.zeros((2, last - first, count))
        nodes = np.zeros(expected.shape, np.int64)
        runs = _Episodes(self._paths[first:last], self._density, expected, noise, nodes, np.zeros(last - first))
        workspace = _Workspace(np.zeros(count, _LIVE_CAMPAIGN), np.empty((segments, count)), np.empty(segments))
        _play(grid, plan, runs, workspace, trace)
        raised = grid.axes["raised"] + expected * grid.axes["pledge"] + noise
        revenues = (raised * (raised >= grid.axes["goal"] - 0.5)).sum(axis=1)
        return np.column_stack([revenues, runs.control])


def paired_gains(ours: Floats, theirs: Floats) -> Floats:
    """One plan's gain over another by episode, less the part that the control variate explains."""
    revenue, control = (ours - theirs).T
    centred = control - control.mean()
    slope = (revenue * centred).sum() / max((centred**2).sum(), 1e-300)
    return revenue - np.clip(slope, 0, 1) * control


@inner
def look_up_pledge_value(plan: PledgeValues, row: int, b: int, j: int, nodes: Ints) -> float:
    """To campaign j, whose axis has that ``row``, in block b."""
    role = plan.roles[j]
    if role.partner < 0:
        return plan.alone[role.level, row + b, nodes[j]]
    return plan.paired[role.row + b, nodes[j], nodes[role.partner]]


@kernel(allocates=False, fastmath={"contract"})
def _play(grid: Grid, plan: PledgeValues, runs: _Episodes, workspace: _Workspace, trace: Trace) -> None:
    expect_short_loops()
    _, epochs, axes, all_weights, outside, lift, rates, slots = grid
    paths, density, expected, noise, nodes, control = runs
    live, weights, totals = workspace
    for b in range(len(epochs)):
        living = 0
        for j in range(len(axes)):
            live[living].campaign = j
            living += epochs[b, j] > 0
        for e in range(len(paths)):
            for i in range(living):
                j = live[i].campaign
                live[i].pledge_value = look_up_pledge_value(plan, axes[j].row, b, j, nodes[e])
                live[i].gain = 0.0
                live[i].held = 0.0

            # What each would gain from the slot.
            for k in range(len(lift)):
                total = outside[k, b]
                flow = 0.0
                for i in range(living):
                    j = live[i].campaign
                    weights[k, i] = all_weights[k, axes[j].row + b, nodes[e, j]]
                    total += weights[k, i]
                    flow += weights[k, i] * rates[k, j] * live[i].pledge_value
                totals[k] = total
                flow /= total
                for i in range(living):
                    added = lift[k] * weights[k, i]
                    live[i].gain += added * (rates[k, live[i].campaign] * live[i].pledge_value - flow) / (total + added)

            for _slot in range(lesser(slots, living)):
                holder = _best_free(live, living)
                if holder >= 0:
                    live[holder].held = 1.0
                    for k in range(len(lift)):
                        totals[k] = greater(totals[k] + lift[k] * weights[k, holder], outside[k, b])

            # What each then raises.
            for i in range(living):
                entry = live[i]
                j = entry.campaign
                axis = axes[j]
                chance = 0.0
                for k in range(len(lift)):
                    share = rates[k, j] * weights[k, i] * (1 + entry.held * lift[k]) / totals[k]
                    chance += share
                    if len(trace.gains):
                        trace.weights[k, b, j] += weights[k, i]
                        trace.dilutions[k, b, j] += share * entry.pledge_value / totals[k]
                        trace.gains[b, e, j] = entry.gain
                expected[e, j] += epochs[b, j] * chance
                drawn = paths[e, j, int(lesser(expected[e, j] * density[j] + 0.5, _POINTS - 1.0))]
                control[e] += (drawn - noise[e, j]) * entry.pledge_value / axis.pledge
                noise[e, j] = drawn
                nodes[e, j] = node_of(axis, axis.raised + expected[e, j] * axis.pledge + drawn)


@inner
def _best_free(live: Records, living: int) -> int:
    """The live campaign without a slot that would gain most from one, or -1 if none would gain."""
    expect_short_loops()
    best = -1
    top = 0.0
    for i in range(living):
        gain = live[i].gain * (1 - live[i].held)
        best = i if gain > top else best
        top = greater(gain, top)
    return best
