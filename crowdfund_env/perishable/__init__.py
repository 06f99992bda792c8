"""``PerishablePromo-v0``: which perishable items fill a promotion shelf (Jacko and Niño-Mora, 2009)."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .generator import RandomShelves, TightShelves
    from .scenario import PerishableScenario
else:
    __getattr__, __dir__, _ = lazy_loader.attach(
        __name__,
        submod_attrs={"generator": ["RandomShelves", "TightShelves"], "scenario": ["PerishableScenario"]},
    )

ENVS = {"PerishablePromo-v0": "Perishable"}

__all__ = ["PerishableScenario", "RandomShelves", "TightShelves"]
