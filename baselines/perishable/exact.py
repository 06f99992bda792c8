"""Backward induction over the sets of unsold items: the optimum (2), and any policy's exact value.

Items are ranked by deadline, latest first, and bit ``i`` of a state says that rank ``i`` is on sale. Those
that have not perished by a period are then the low bits, and its states are the first so many numbers.
"""

from collections.abc import Callable

import numpy as np

from crowdfund_env import Unsupported
from crowdfund_env.core.compilation.jit import kernel
from crowdfund_env.core.types import Flags, Floats, Ints, Records
from crowdfund_env.perishable import PerishableScenario
from crowdfund_env.perishable.model import item_records, promotion_costs

from .policies import ShelfPolicy

MAX_PAIRS = 1_000_000_000
MAX_STATES = 20_000_000

_BATCH = 2**14
_FREE = -1
_GONE, _PASSIVE, _PROMOTED = range(3)


class StateSpace:
    """Every state of a scenario, period after period: those of period ``t`` begin at ``starts[t]``."""

    def __init__(self, scenario: PerishableScenario) -> None:
        items = item_records(scenario)
        self.scenario = scenario
        ranked = np.argsort(-items["deadline"], kind="stable")
        self.bits = np.argsort(ranked)
        self.deadlines = items["deadline"]
        self._items = items[ranked]
        self._counts = (self.deadlines > np.arange(scenario.horizon)[:, None]).sum(axis=1)
        if len(items) > 30 or (3.0**self._counts).sum() > MAX_PAIRS or (2**self._counts).sum() > MAX_STATES:
            raise Unsupported(
                f"{len(items):,} items over {scenario.horizon:,} periods are too many to solve exactly; the limits "
                f"are {MAX_STATES:,} states and {MAX_PAIRS:,} pairs of state and action, about 16 items"
            )
        self.starts = np.append(0, np.cumsum(2**self._counts))

    def optimum(self) -> tuple[float, Ints]:
        """The optimal value, and the set of ranks to promote in each state."""
        plan = np.full(self.starts[-1], _FREE)
        return self._induct(plan), plan

    def value(self, choose: Callable[[Ints, Ints], Flags]) -> float:
        """The expected return of a rule like ``ShelfPolicy.choose``, whose choices must fit the shelf."""
        plan = np.empty(self.starts[-1], np.int64)
        for first in range(0, len(plan), _BATCH):
            states = np.arange(first, min(first + _BATCH, len(plan)))
            t = np.searchsorted(self.starts, states, side="right") - 1
            on_sale = (states - self.starts[t])[:, None] >> self.bits & 1
            plan[states] = choose(t, on_sale * (self.deadlines - t[:, None])) @ (1 << self.bits)
        return self._induct(plan)

    def _induct(self, plan: Ints) -> float:
        values = np.zeros(1)
        costs = promotion_costs(self._items)
        for t in reversed(range(len(self._counts))):
            items = self._items[: self._counts[t]]
            actions = plan[self.starts[t] : self.starts[t + 1]]
            values = _backup(items, costs, self.scenario.capacity, t, self.scenario.discount * values, actions)
        return float(values[-1])


@kernel()
def _backup(items: Records, costs: Floats, capacity: int, t: int, later: Floats, actions: Ints) -> Floats:
    """The value of each state of period ``t``. Where ``actions`` is free, the best one is written there.

    Items sell independently, so the expectation is taken one item at a time, down a tree whose three
    branches are gone, passive and promoted: 3^n steps, where a sum over outcomes takes 5^n.
    """
    count = len(items)
    values = np.full(1 << count, -np.inf)
    best = np.zeros(1 << count, np.int64)
    # Level i, at 2^i, is the value by tomorrow's state of ranks under i, once the others are decided.
    levels = np.empty(2 << count)
    for state in range(1 << count):
        levels[(1 << count) + state] = later[state % len(later)]
    branch = np.zeros(count + 1, np.int64)  # the next to try, at each level
    used = np.zeros(count + 1, np.int64)  # the volume promoted from each level up
    i = count - 1
    state = action = 0
    while i < count:
        item = items[i]
        bit = 1 << i
        choice = branch[i]
        branch[i] += 1
        used[i] = used[i + 1] + (item.volume if choice == _PROMOTED else 0)
        if choice > _PROMOTED or used[i] > capacity:
            branch[i] = 0
            i += 1
            continue
        state = state & ~bit | bit * (choice != _GONE)
        action = action & ~bit | bit * (choice == _PROMOTED)
        chance = 1.0
        reward = 0.0
        if choice != _GONE:
            chance = item.promoted_chance if choice == _PROMOTED else item.sale_chance
            reward = chance * item.revenue + (1 - chance) * item.salvage * (item.deadline == t + 1)
            reward -= costs[i] * (choice == _PROMOTED)
        for rest in range(bit):
            levels[bit + rest] = reward + chance * levels[2 * bit + rest] + (1 - chance) * levels[3 * bit + rest]
        if i > 0:
            i -= 1
        elif levels[1] > values[state] and (actions[state] == _FREE or actions[state] == action):
            values[state] = levels[1]
            best[state] = action
    for state in range(1 << count):
        actions[state] = best[state]
    return values


class OptimalPolicy(ShelfPolicy):
    """Plays the optimum. ``value`` is its expected revenue."""

    def __init__(self, scenario: PerishableScenario) -> None:
        super().__init__(scenario)
        self._space = StateSpace(scenario)
        self.value, self._plan = self._space.optimum()

    def choose(self, t: Ints, left: Ints) -> Flags:
        bits = self._space.bits
        promoted = self._plan[self._space.starts[t] + (left > 0) @ (1 << bits)]
        return (promoted[:, None] >> bits & 1).astype(np.bool_)
