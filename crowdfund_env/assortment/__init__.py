"""``Assortment-v0``: which products to show each customer while stock lasts (Golrezaei, 2017, chapter 1)."""

from typing import TYPE_CHECKING

from ..core.lazy import lazy_exports

if TYPE_CHECKING:
    from .generator import RandomCatalogues
    from .scenario import AssortmentScenario

ENVS = {"Assortment-v0": "Assortment"}

__all__ = ["AssortmentScenario", "RandomCatalogues"]
__getattr__ = lazy_exports(__name__, {".generator": ["RandomCatalogues"], ".scenario": ["AssortmentScenario"]})
