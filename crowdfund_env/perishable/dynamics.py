"""The transition function, for a batch of episodes.

``shelves`` and ``items`` have one row when every episode plays the same scenario, and one an episode otherwise.
"""

import numpy as np

from ..core.jit import kernel
from ..core.rng import uniform
from ..core.types import Flags, Floats, Ints, Keys
from .model import Records


@kernel(allocates=False)
def advance(
    shelves: Records,
    items: Records,
    keys: Keys,
    actions: Ints,
    resting: Flags,
    t: Ints,
    worth: Floats,
    left: Ints,
    sold: Flags,
    promoted: Flags,
    rewards: Floats,
    terminated: Flags,
) -> None:
    """Play one period in each row. ``worth`` is the discount so far; ``left`` is the paper's state X."""
    count = left.shape[1]
    for row in range(len(keys)):
        rewards[row], terminated[row] = 0.0, False
        if resting[row]:
            continue
        m = np.uint64(row if len(shelves) > 1 else 0)
        room, income, on_sale = shelves[m].capacity, 0.0, False
        for k in range(count):
            item = items[m, k]
            shelved = (actions[row, k] != 0) & (left[row, k] > 0) & (item.volume <= room)
            promoted[row, k] = shelved
            if left[row, k] == 0:
                continue
            room -= shelved * item.volume
            income -= shelved * item.rent
            left[row, k] -= 1
            # One draw serves both chances, so promoting an item never loses a sale that it would have made.
            if uniform(keys[row], t[row] * count + k) < (item.promoted_chance if shelved else item.sale_chance):
                income += item.revenue - shelved * item.markdown
                sold[row, k], left[row, k] = True, 0
            elif left[row, k] == 0:
                income += item.salvage
            else:
                on_sale = True
        rewards[row], terminated[row] = worth[row] * income, not on_sale
        worth[row] *= shelves[m].discount
        t[row] += 1
