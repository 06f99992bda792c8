"""The transition function, for a batch of episodes."""

from typing import NamedTuple

from ..core.compilation.jit import fixed_types, kernel, unsigned
from ..core.rng import uniform
from ..core.types import Flags, Floats, Ints, Keys, Records


class Stores(NamedTuple):
    """One row when every episode plays the same scenario, and one an episode otherwise."""

    shelves: Records
    items: Records
    horizons: Ints


class ShelfStates(NamedTuple):
    """The state of each episode, one a row."""

    keys: Keys
    t: Ints
    discount_factor: Floats  # discount ** t
    left: Ints  # the paper's state X
    sold: Flags
    promoted: Flags
    earned: Floats  # by item in the last step, where it was on sale


@fixed_types
@kernel(allocates=False)
def advance(
    stores: Stores, states: ShelfStates, actions: Ints, resting: Flags, rewards: Floats, terminated: Flags
) -> None:
    """Play one period in each row."""
    left = states.left
    count = left.shape[1]
    for row in range(len(left)):
        rewards[row] = 0.0
        terminated[row] = False
        if resting[row]:
            continue
        m = unsigned(row if len(stores.shelves) > 1 else 0)
        room = stores.shelves[m].capacity
        income = 0.0
        on_sale = False
        for k in range(count):
            item = stores.items[m, k]
            shelved = (actions[row, k] != 0) & (left[row, k] > 0) & (item.volume <= room)
            states.promoted[row, k] = shelved
            if left[row, k] == 0:
                continue
            before = income
            room -= shelved * item.volume
            income -= shelved * item.rent
            left[row, k] -= 1
            # One draw serves both chances, so promoting an item never loses a sale that it would have made.
            draw = uniform(states.keys[row], states.t[row] * count + k)
            if draw < (item.promoted_chance if shelved else item.sale_chance):
                income += item.revenue - shelved * item.markdown
                states.sold[row, k] = True
                left[row, k] = 0
            elif left[row, k] == 0:
                income += item.salvage
            else:
                on_sale = True
            states.earned[row, k] = states.discount_factor[row] * (income - before)
        rewards[row] = states.discount_factor[row] * income
        terminated[row] = not on_sale
        states.discount_factor[row] *= stores.shelves[m].discount
        states.t[row] += 1
