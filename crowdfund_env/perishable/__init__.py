"""``PerishablePromo-v0``: which perishable items fill a promotion shelf (Jacko and Niño-Mora, 2009)."""

from typing import TYPE_CHECKING

from ..core.lazy import lazy_exports

if TYPE_CHECKING:
    from .generator import RandomShelves
    from .scenario import PerishableScenario

ENVS = {"PerishablePromo-v0": "Perishable"}

__all__ = ["PerishableScenario", "RandomShelves"]
__getattr__ = lazy_exports(__name__, {".generator": ["RandomShelves"], ".scenario": ["PerishableScenario"]})
