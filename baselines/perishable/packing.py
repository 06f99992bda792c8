"""Filling the shelf, greedily or optimally.

Row ``t`` of ``queues`` lists the items to try in period ``t``, best first, and is padded with -1.
"""

import numpy as np

from crowdfund_env.core.compilation.jit import inlined, kernel
from crowdfund_env.core.types import Flags, Floats, Ints


@kernel()
def pack_greedily(queues: Ints, volumes: Ints, capacity: int, t: Ints, left: Ints) -> Flags:
    """Take the items on sale in their queue's order, skipping any that does not fit."""
    packed = np.zeros(left.shape, np.bool_)
    for row in range(len(left)):
        room = capacity
        for k in queues[t[row]]:
            if k >= 0 and left[row, k] > 0 and volumes[k] <= room:
                packed[row, k] = True
                room -= volumes[k]
    return packed


@kernel()
def pack_optimally(queues: Ints, rates: Floats, volumes: Ints, capacity: int, t: Ints, left: Ints) -> Flags:
    """Solve each row's knapsack problem, where item ``k`` is worth ``rates[t, k]`` a unit of volume.

    The linear relaxation settles most items (Dembo and Hammer's test), and dynamic programming the rest.
    """
    packed = pack_greedily(queues, volumes, capacity, t, left)
    doubtful = np.empty(len(volumes), np.int64)
    for row in range(len(left)):
        rate = rates[t[row]]
        price, bound = _relax(queues[t[row]], rate, volumes, capacity, left[row])
        if price == 0:  # everything fits
            continue
        slack = bound * (1 + 1e-9)  # how far the greedy shelf may be from the best
        for k in range(len(volumes)):
            slack -= packed[row, k] * rate[k] * volumes[k]
        room = capacity
        count = 0
        for k in range(len(volumes)):
            packed[row, k] = False
            if left[row, k] > 0 and rate[k] > 0 and volumes[k] <= capacity:
                if abs(rate[k] - price) * volumes[k] <= slack:
                    doubtful[count] = k
                    count += 1
                elif rate[k] > price:
                    packed[row, k] = True
                    room -= volumes[k]
        _knapsack(doubtful[:count], rate, volumes, room, packed[row])
    return packed


@inlined
def _relax(queue: Ints, rate: Floats, volumes: Ints, room: int, left: Ints) -> tuple[float, float]:
    """If items could be cut: the rate of the one that is, or 0 if none is, and what the shelf is then worth."""
    bound = 0.0
    for k in queue:
        if k >= 0 and left[k] > 0:
            bound += rate[k] * min(volumes[k], room)
            if volumes[k] > room:
                return rate[k], bound
            room -= volumes[k]
    return 0.0, bound


@kernel()
def _knapsack(items: Ints, rate: Floats, volumes: Ints, room: int, packed: Flags) -> None:
    """Add the best set of ``items`` to ``packed``. Ties go to the lowest item number."""
    best = np.zeros(room + 1)
    takes = np.zeros((len(items), room + 1), np.bool_)
    for i in range(len(items) - 1, -1, -1):
        volume = volumes[items[i]]
        for free in range(room, volume - 1, -1):
            value = best[free - volume] + rate[items[i]] * volume
            takes[i, free] = value >= best[free]
            best[free] = max(value, best[free])
    for i in range(len(items)):
        if takes[i, room]:
            packed[items[i]] = True
            room -= volumes[items[i]]
