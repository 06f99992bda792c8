"""A scenario as the records that kernels and solvers read."""

import numpy as np

from ..core.types import Floats, Records
from .scenario import PerishableScenario

SHELF = np.dtype([("capacity", "i8"), ("discount", "f8")])
ITEM = np.dtype(
    [
        ("volume", "i8"),
        ("deadline", "i8"),
        ("revenue", "f8"),
        ("sale_chance", "f8"),
        ("promoted_chance", "f8"),
        ("markdown", "f8"),
        ("salvage", "f8"),  # in money of the item's last period: it arrives one period after that
        ("rent", "f8"),  # the cost of one period on the shelf
    ]
)


def item_records(scenario: PerishableScenario) -> Records:
    rows = [
        (
            *(item.volume, item.deadline, item.revenue, item.sale_chance, item.promoted_chance, item.markdown),
            scenario.discount * item.salvage * item.revenue,
            scenario.shelf_cost * item.volume,
        )
        for item in scenario.items
    ]
    return np.array(rows, ITEM)


def promotion_costs(items: Records) -> Floats:
    """What a period on the shelf costs each item on average, in rent and markdown."""
    return items["rent"] + items["promoted_chance"] * items["markdown"]
