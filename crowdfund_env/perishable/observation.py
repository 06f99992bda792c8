"""What an agent sees: eight features an item, all 0 once it is gone, then five for the shelf."""

import numpy as np
from gymnasium import spaces

from ..core.compilation.jit import fixed_types, kernel, unsigned
from ..core.entities import Column, box_of, columns
from ..core.types import Observations, Records
from .dynamics import ShelfStates, Stores
from .scenario import PerishableScenario

ITEM_FEATURES = (
    *columns(("on_sale", "time_left", "revenue")),
    Column("volume", high=2),
    *columns(("sale_chance", "promoted_chance")),
    Column("salvage", low=-1),
    Column("markdown"),
)
SHELF_FEATURES = columns(("time", "discount_factor", "discount", "rent", "period"))

_PER_ITEM = len(ITEM_FEATURES)
_PER_SHELF = len(SHELF_FEATURES)


def observation_space(count: int) -> spaces.Box:
    return box_of(ITEM_FEATURES * count + SHELF_FEATURES)


def first_observation(scenario: PerishableScenario, items: Records) -> Observations:
    money = max(items["revenue"].max(), -items["salvage"].min())
    features = (
        np.ones(len(items)),
        items["deadline"] / scenario.horizon,
        items["revenue"] / money,
        np.minimum(items["volume"] / scenario.capacity, 2),
        items["sale_chance"],
        items["promoted_chance"],
        items["salvage"] / money,
        items["markdown"] / money,
    )
    rent = scenario.shelf_cost * scenario.capacity
    shelf = (0, 1, scenario.discount, rent / (rent + money), 1 / scenario.horizon)
    return np.append(np.column_stack(features), shelf).astype(np.float32)


@fixed_types
@kernel(allocates=False)
def observe(stores: Stores, first_observations: Observations, states: ShelfStates, out: Observations) -> None:
    """Bring each row's first observation up to date."""
    left = states.left
    shelf = _PER_ITEM * left.shape[1]
    for row in range(len(out)):
        m = unsigned(row if len(first_observations) > 1 else 0)
        for k in range(left.shape[1]):
            on_sale = np.float32(left[row, k] > 0)
            for feature in range(_PER_ITEM):
                cell = unsigned(_PER_ITEM * k + feature)
                out[row, cell] = first_observations[m, cell] * on_sale
            out[row, _PER_ITEM * k + 1] = left[row, k] / stores.horizons[m]
        out[row, shelf] = states.t[row] / stores.horizons[m]
        out[row, shelf + 1] = states.discount_factor[row]
        for feature in range(2, _PER_SHELF):
            out[row, shelf + feature] = first_observations[m, shelf + feature]
