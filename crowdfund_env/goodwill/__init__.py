"""``Goodwill-v0``: supplying customers whose budgets follow past service (Calmon, Ciocan and Romero, 2018)."""

from typing import TYPE_CHECKING

from ..core.lazy import lazy_exports

if TYPE_CHECKING:
    from .generator import RandomPlatforms
    from .scenario import GoodwillScenario

ENVS = {"Goodwill-v0": "Goodwill"}

__all__ = ["GoodwillScenario", "RandomPlatforms"]
__getattr__ = lazy_exports(__name__, {".generator": ["RandomPlatforms"], ".scenario": ["GoodwillScenario"]})
