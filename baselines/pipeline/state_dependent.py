"""The best state-dependent thresholds: the mixed integer program of section 5.2.

Its binaries are kept as *gates*: category j's gate is open in state x if x_j < S_j(x_-j), and a
project is promoted if the gates of all its successors are open. Properties (a) to (d) say that a
gate open in one state is open in certain others. Branch and bound fixes gates, and policy iteration
solves each relaxation. Most often the first relaxation already has the properties.
"""

import heapq
from itertools import count, permutations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from crowdfund_env.core.types import Flags
from crowdfund_env.pipeline.dynamics import IDLE

from .markov_chain import reached
from .policy_iteration import StationaryPolicy
from .states import States
from .thresholds import Promotion

MAX_SEARCH = 500_000  # states x branchings
TOLERANCE = 1e-6


class SearchOutcome(NamedTuple):
    """The best plan found, a bound on every plan of the class, and how often the search branched."""

    plan: StationaryPolicy
    bound: float
    branchings: int


def best_state_dependent(states: States) -> SearchOutcome:
    gates = _Gates(Promotion(states))
    opened = np.zeros_like(states.present)
    unshut = np.ones_like(states.present)
    root = gates.plan(opened, unshut, None)
    best = gates.rounded(root, opened)
    ticket = count()
    branchings = 0
    queue = [(-root.rate, next(ticket), root, opened, unshut)]
    while queue and -queue[0][0] > best.rate + TOLERANCE * abs(root.rate) and branchings * states.count < MAX_SEARCH:
        _, _, relaxed, opened, unshut = heapq.heappop(queue)
        conflict = gates.conflict(relaxed, opened)
        best = max(best, gates.rounded(relaxed, opened), key=lambda plan: plan.rate)
        if conflict is not None:
            branchings += 1
            for branch in gates.branches(*conflict, opened, unshut):
                plan = gates.plan(*branch, relaxed)
                heapq.heappush(queue, (-plan.rate, next(ticket), plan, *branch))
    return SearchOutcome(best, max(best.rate, -queue[0][0]) if queue else best.rate, branchings)


class _Gates:
    """Gates are flags by state and category. ``opened`` are known to be open, and ``unshut`` not known to be shut."""

    def __init__(self, promotion: Promotion) -> None:
        self.promotion = promotion
        self.states = promotion.states
        self.leaders = promotion.leaders[:, :-1]
        self.possible = self.states.model.chance[self.states.children] > 0
        self.implies = _implications(promotion)

    def plan(self, opened: Flags, unshut: Flags, start: StationaryPolicy | None) -> StationaryPolicy:
        return self.promotion.plan(self._promotes(opened), self._promotes(unshut), start)

    def rounded(self, relaxed: StationaryPolicy, opened: Flags) -> StationaryPolicy:
        """A plan of the class: open the gates that ``relaxed`` needs, and no others."""
        needed = self._needed(relaxed, opened)
        return self.plan(needed, needed, relaxed)

    def conflict(self, relaxed: StationaryPolicy, opened: Flags) -> tuple[int, int] | None:
        """A state and category that ``relaxed`` holds back although the gates it needs elsewhere let it through."""
        work = relaxed.work
        leaders = self.leaders
        visited = reached(self.states, work)
        spare = np.take_along_axis(self.states.projects, leaders, axis=1) > (work[:, -1:] == leaders)
        spare[:, 0] = self.states.present[:, 0]
        held = spare & (work[:, :-2] == IDLE) & self._promotes(self._needed(relaxed, opened))
        found = np.argwhere(held[visited])
        if not len(found):
            return None
        state = int(visited[found[0, 0]])
        return state, int(leaders[state, found[0, 1]])

    def branches(self, state: int, category: int, opened: Flags, unshut: Flags) -> list[tuple[Flags, Flags]]:
        """The first shut gate among the category's successors is each of them in turn, or none."""
        found = []
        for child in self.states.children[category, self.possible[category]]:
            gate = np.zeros_like(opened)
            gate[state, child] = True
            found.append((opened, unshut & ~_closure(self.implies.T, gate)))
            opened = opened | _closure(self.implies, gate)
        return [(low, high) for low, high in [*found, (opened, unshut)] if not (low & ~high).any()]

    def _promotes(self, gates: Flags) -> Flags:
        passes = (gates[:, self.states.children] | ~self.possible).all(axis=2)
        return np.take_along_axis(passes, self.leaders, axis=1)

    def _needed(self, plan: StationaryPolicy, opened: Flags) -> Flags:
        needed = opened.copy()
        visited = reached(self.states, plan.work)
        for served in plan.work[visited, :-2].T:
            rows = visited[served != IDLE]
            served = served[served != IDLE]
            needed[rows[:, None], self.states.children[served]] |= self.possible[served]
        return _closure(self.implies, needed)


def _implications(promotion: Promotion) -> sparse.csr_array:
    """Entry (g, f) is set if gate g must be open where gate f is: (C.5) to (C.8), the first two with b' >= b."""
    states = promotion.states
    worth = promotion.worth
    width = len(worth)
    here = np.arange(states.count)
    stage = np.searchsorted(states.model.first, np.arange(width), side="right")
    pairs = [(k, h) for k, h in permutations(range(1, width), 2) if stage[k] == stage[h] and worth[h] > worth[k]]
    upgrades = [(k, h, here[states.present[:, k]]) for k, h in pairs]
    sources = []
    targets = []
    for j in range(1, width):
        edges = [(here, (states.plus if stage[k] < stage[j] else states.without)[:, k]) for k in range(1, width)]
        for k, h, rows in upgrades:
            if j not in (k, h):
                upgraded = states.plus[states.without[rows, k], h]
                edges.append((rows, upgraded) if stage[k] < stage[j] else (upgraded, rows))
        source, target = map(np.concatenate, zip(*edges, strict=True))
        sources.append((source[source != target] * width + j).astype(np.int32))
        targets.append((target[source != target] * width + j).astype(np.int32))
    source = np.concatenate(sources)
    target = np.concatenate(targets)
    size = states.count * width
    return sparse.csr_array((np.ones(len(source), np.bool_), (target, source)), (size, size))


def _closure(implies: sparse.csr_array, gates: Flags) -> Flags:
    known = gates.ravel()
    while ((grown := known | (implies @ known)) != known).any():
        known = grown
    return known.reshape(gates.shape)
