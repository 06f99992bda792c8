"""The heuristics of Jacko and Niño-Mora (2009), sections 6 and 7."""

import numpy as np

from crowdfund_env import Policy, Unsupported
from crowdfund_env.core.types import Flags, Info, Ints, Observations
from crowdfund_env.perishable import PerishableScenario

from .index import net_indices
from .packing import pack_greedily, pack_optimally

MAX_KNAPSACK_CELLS = 50_000_000


class ShelfPolicy(Policy):
    """A policy that reads the exact state. Subclasses write ``choose``."""

    def __init__(self, scenario: PerishableScenario) -> None:
        super().__init__(scenario)
        self._last = scenario.horizon - 1
        volumes = np.array([item.volume for item in scenario.items], np.int64)
        unit = int(np.gcd.reduce(volumes))
        self._volumes = volumes // unit
        self._capacity = min(scenario.capacity, int(volumes.sum())) // unit

    def act(self, observation: Observations, info: Info) -> Flags:
        # An episode that has ended stands at the horizon, one past the tables.
        return self.choose(np.minimum(info["t"], self._last), info["left"])

    def choose(self, t: Ints, left: Ints) -> Flags:
        """What goes on the shelf, given each row's period and the periods that its items have left."""
        raise NotImplementedError


class EmptyShelf(ShelfPolicy):
    """MIN: promotes nothing."""

    def choose(self, t: Ints, left: Ints) -> Flags:
        return np.zeros(left.shape, np.bool_)


class FullShelf(ShelfPolicy):
    """Takes the items on sale in the order listed, skipping any that does not fit."""

    def choose(self, t: Ints, left: Ints) -> Flags:
        queue = np.arange(left.shape[1], dtype=np.int64)[None]
        return pack_greedily(queue, self._volumes, self._capacity, np.zeros_like(t), left)


class EarliestDeadlineFirst(ShelfPolicy):
    """EDF-GRE: the nearest deadline first, then the most to lose by perishing, then the smallest volume."""

    def __init__(self, scenario: PerishableScenario) -> None:
        super().__init__(scenario)
        ranks = [(item.deadline, -item.revenue * (1 - item.salvage), item.volume) for item in scenario.items]
        self._queue = np.array([sorted(range(len(ranks)), key=ranks.__getitem__)], np.int64)

    def choose(self, t: Ints, left: Ints) -> Flags:
        return pack_greedily(self._queue, self._volumes, self._capacity, np.zeros_like(t), left)


class GreedyIndexPolicy(ShelfPolicy):
    """MPI-GRE: the highest index first. ``indices`` holds them by period and item, net of rent and markdown."""

    def __init__(self, scenario: PerishableScenario) -> None:
        super().__init__(scenario)
        self.indices = net_indices(scenario)
        order = np.argsort(-self.indices, axis=1, kind="stable")
        useful = (self.indices > 0) & (self._volumes <= self._capacity)
        self._queues = np.where(np.take_along_axis(useful, order, axis=1), order, -1)

    def choose(self, t: Ints, left: Ints) -> Flags:
        return pack_greedily(self._queues, self._volumes, self._capacity, t, left)


class KnapsackIndexPolicy(GreedyIndexPolicy):
    """MPI-OPT: the set that fits with the greatest sum of index times volume, equation (6)."""

    def __init__(self, scenario: PerishableScenario) -> None:
        super().__init__(scenario)
        if (cells := len(self._volumes) * self._capacity) > MAX_KNAPSACK_CELLS:
            raise Unsupported(
                f"items x capacity is {cells:,}, past mpi-opt's limit of {MAX_KNAPSACK_CELLS:,}; "
                "measure volume in larger units, or use mpi-gre"
            )

    def choose(self, t: Ints, left: Ints) -> Flags:
        return pack_optimally(self._queues, self.indices, self._volumes, self._capacity, t, left)
