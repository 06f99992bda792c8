from itertools import permutations, product

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import milp


class Paper:
    """The programs of section 5 for two stages and two signals, term by term, for HiGHS to solve."""

    STAGES = ((0,), (1, 2), (3, 4, 5, 6))

    def __init__(self, scenario):
        self.scenario, beliefs, self.chance = scenario, {0: np.array(scenario.prior)}, {}
        for j, signal in product(range(3), range(2)):
            right = scenario.stages[j > 0].accuracy
            joint = beliefs[j] * ([1 - right, right] if signal else [right, 1 - right])
            self.chance[2 * j + 1 + signal], beliefs[2 * j + 1 + signal] = joint.sum(), joint / joint.sum()
        self.worth = {j: round(belief @ scenario.rewards, 9) for j, belief in beliefs.items()}
        cap = scenario.capacity
        self.states = [(0, *x) for x in product(range(cap + 1), repeat=6) if sum(x) <= cap]

    @staticmethod
    def moved(x, out=0, into=0):
        return tuple(count - (j == out > 0) + (j == into > 0) for j, count in enumerate(x))

    def actions(self, x):
        starts = [None, 0] if sum(x) < self.scenario.capacity else [None]
        held = [[None, *(j for j in group if x[j])] for group in (*self.STAGES[1:], range(1, 7))]
        return [u for u in product(starts, *held) if u[3] is None or x[u[3]] > (u[3] in u[:3])]

    def events(self, x, u):
        """Each event's rate, payment and next state."""
        s = self.scenario
        for stage, j in zip(s.stages, u[:2], strict=True):
            for child in () if j is None else (2 * j + 1, 2 * j + 2):
                yield stage.rate * self.chance[child], -stage.cost, self.moved(x, j, child)
        if u[2]:
            yield s.launch_rate, self.worth[u[2]], self.moved(x, u[2])
        if u[3]:
            yield s.stop_rate, 0, self.moved(x, u[3])

    def holding(self, x):
        cost = self.scenario.holding
        return (0, *cost)[sum(x)] if isinstance(cost, tuple) else cost * sum(x)

    def promotes_the_best(self, x, u):
        """(C.10) and (C.11)."""
        best = all(
            j is None or self.worth[j] >= self.worth[k]
            for j, group in zip(u[1:3], self.STAGES[1:], strict=True)
            for k in group
            if x[k]
        )
        return best and (u[2] is not None or sum(x[3:]) <= ((u[3] or 0) >= 3))

    def best_rate(self, allowed=lambda x, u: True, thresholds=False):
        pairs = [(x, u) for x in self.states for u in self.actions(x) if allowed(x, u)]
        balance = {x: {} for x in self.states}
        for pair in pairs:
            for rate, _, y in self.events(*pair):
                balance[y][pair] = balance[y].get(pair, 0) + rate
                balance[pair[0]][pair] = balance[pair[0]].get(pair, 0) - rate
        rows = [(row, 0, 0) for row in balance.values()] + [(dict.fromkeys(pairs, 1), 1, 1)]
        gates = list(product(range(1, 7), self.states)) if thresholds else []
        if thresholds:
            rows += self.threshold_rows(pairs, gates)
        column = {key: k for k, key in enumerate(pairs + gates)}
        matrix = sparse.lil_array((len(rows), len(column)))
        for r, (row, _, _) in enumerate(rows):
            for key, entry in row.items():
                matrix[r, column[key]] = entry
        loss = [self.holding(x) - sum(rate * paid for rate, paid, _ in self.events(x, u)) for x, u in pairs]
        return -milp(
            loss + [0] * len(gates),
            integrality=[0] * len(pairs) + [1] * len(gates),
            bounds=(0, 1),
            constraints=(matrix.toarray(), [row[1] for row in rows], [row[2] for row in rows]),
            options={"mip_rel_gap": 1e-7},
        ).fun

    def threshold_rows(self, pairs, gates):
        """(C.4) to (C.9), with one binary for each statement x_j < S_j(x_-j)."""
        rows = []
        for j, x in gates:
            for k in filter(x.__getitem__, range(1, 7)):
                sign = -1 if k < 3 <= j else 1  # an earlier stage raises the level; any other lowers it
                rows.append(({(j, x): sign, (j, self.moved(x, k)): -sign}, -np.inf, 0))
            for k, h in [*permutations((1, 2)), *permutations((3, 4, 5, 6), 2)]:
                if x[k] and j not in (k, h) and self.worth[h] > self.worth[k]:
                    sign = -1 if k < 3 <= j else 1
                    rows.append(({(j, self.moved(x, k, h)): sign, (j, x): -sign}, -np.inf, 0))
        for x in self.states:
            here = [u for y, u in pairs if y == x]
            leader = max(filter(x.__getitem__, (1, 2)), key=self.worth.get, default=None)
            for stage, j in enumerate([0 if sum(x) < self.scenario.capacity else None, leader]):
                if j is not None:
                    successors = [(2 * j + 1, x), (2 * j + 2, x)]
                    served = {(x, u): 1 for u in here if u[stage] == j}
                    held = {(x, u): 1 for u in here if u[stage] is None and not (u[3] == j and sum(x[1:3]) == 1)}
                    rows += [({**served, gate: -1}, -np.inf, 0) for gate in successors]
                    rows.append((held | dict.fromkeys(successors, 1), -np.inf, 2))
        return rows


@pytest.fixture
def paper():
    return Paper
