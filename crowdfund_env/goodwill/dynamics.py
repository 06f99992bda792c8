"""The transition function, for a batch of episodes."""

from typing import NamedTuple

from ..core.compilation.jit import fixed_types, kernel, unsigned
from ..core.types import Flags, Floats, Ints
from .model import Customers, Sales, serve


class Sellers(NamedTuple):
    """Each array has a leading axis: of length 1 when every episode plays one scenario, and else one an episode."""

    clienteles: Customers
    horizons: Ints
    discounts: Floats


class GoodwillStates(NamedTuple):
    """The state of each episode, one a row."""

    t: Ints
    discount_factor: Floats  # discount ** t
    budget: Floats
    sales: Sales  # of the last period


@fixed_types
@kernel(allocates=False)
def advance(
    sellers: Sellers, states: GoodwillStates, offers: Floats, resting: Flags, rewards: Floats, terminated: Flags
) -> None:
    """Play one period in each row. ``rewards`` and ``terminated`` come in zeroed."""
    each = sellers.clienteles
    for row in range(len(resting)):
        if resting[row]:
            continue
        m = unsigned(row if len(sellers.horizons) > 1 else 0)
        clientele = Customers(
            each.cost[m], each.surplus[m], each.order[m], each.habits[m], each.updates[m], each.budget[m]
        )
        sales = Sales(states.sales.spent[row], states.sales.quality[row], states.sales.sold[row])
        rewards[row] = states.discount_factor[row] * serve(clientele, offers[row], states.budget[row], sales)
        states.discount_factor[row] *= sellers.discounts[m]
        states.t[row] += 1
        terminated[row] = states.t[row] == sellers.horizons[m]
