"""Random shops: those of Jacko and Niño-Mora (2009), section 7, and ones on which simple rules lose."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.errors import whole_number
from ..core.rng import seed_key
from .scenario import MAX_DEADLINE, MAX_ITEM_PERIODS, MAX_ITEMS, PerishableScenario


@dataclass(frozen=True)
class RandomShelves:
    """Draws the paper's instances. As an env's ``scenario``, it gives a new one at every reset.

    Args:
        items: How many there are (I).
        horizon: The last deadline (T).

    Raises:
        InputError: If an argument is out of range.
    """

    items: int = 8
    horizon: int = 20

    def __post_init__(self) -> None:
        whole_number("items", self.items, 1, MAX_ITEMS)
        whole_number("horizon", self.horizon, 2, min(MAX_DEADLINE, MAX_ITEM_PERIODS // self.items))

    def sample(self, seed: int) -> PerishableScenario:
        """The instance for ``seed``, the same on every call."""
        rng = np.random.default_rng(seed_key(seed))
        volumes, revenues = rng.integers(10, 51, (2, self.items)).tolist()
        deadlines = [self.horizon, *rng.integers(2, self.horizon + 1, self.items - 1).tolist()]
        # Poisson demand over an item's whole life; the greater of two draws is the promoted one.
        demands = np.sort(rng.uniform(2 / 3, 2, (self.items, 2))).tolist()
        items = [
            {
                "revenue": revenue,
                "volume": volume,
                "deadline": deadline,
                "sale_chance": round(-math.expm1(-plain / deadline), 8),
                "promoted_chance": round(-math.expm1(-promoted / deadline), 8),
                "salvage": 0.5,
            }
            for revenue, volume, deadline, (plain, promoted) in zip(revenues, volumes, deadlines, demands, strict=True)
        ]
        # From the largest volume up to 30% of them all, or just the largest where that range is empty.
        capacity = int(rng.integers(max(volumes), max(math.ceil(3 * sum(volumes) / 10), max(volumes) + 1)))
        name = f"random-i{self.items}-t{self.horizon}-seed{seed}"
        return PerishableScenario.from_dict({"name": name, "capacity": capacity, "items": items})


@dataclass(frozen=True)
class TightShelves:
    """Draws shops on which simple rules lose: the shelf holds one item, and nothing sells off it.

    Revenues are 10 to 50, an item on the shelf sells with a chance of 0.3 to 0.6, and nothing is salvaged.
    So the shop must weigh what an item is worth against how soon it perishes, for all of them at once.

    Args:
        items: How many there are.
        horizon: The latest that a deadline can be. Each is drawn from 1 to this.

    Raises:
        InputError: If an argument is out of range.
    """

    items: int = 10
    horizon: int = 16

    def __post_init__(self) -> None:
        whole_number("items", self.items, 1, MAX_ITEMS)
        whole_number("horizon", self.horizon, 1, min(MAX_DEADLINE, MAX_ITEM_PERIODS // self.items))

    def sample(self, seed: int) -> PerishableScenario:
        """The instance for ``seed``, the same on every call."""
        rng = np.random.default_rng(seed_key(seed))
        revenues = rng.integers(10, 51, self.items).tolist()
        deadlines = rng.integers(1, self.horizon + 1, self.items).tolist()
        chances = rng.uniform(0.3, 0.6, self.items).round(2).tolist()
        items = [
            {"revenue": revenue, "volume": 1, "deadline": deadline, "sale_chance": 0, "promoted_chance": chance}
            for revenue, deadline, chance in zip(revenues, deadlines, chances, strict=True)
        ]
        name = f"tight-i{self.items}-t{self.horizon}-seed{seed}"
        return PerishableScenario.from_dict({"name": name, "capacity": 1, "items": items})
