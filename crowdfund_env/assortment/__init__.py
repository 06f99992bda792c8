"""``Assortment-v0``: which products to show each customer while stock lasts (Golrezaei, 2017, chapter 1)."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .generator import RandomCatalogues, ScarceCatalogues
    from .scenario import AssortmentScenario
else:
    __getattr__, __dir__, _ = lazy_loader.attach(
        __name__,
        submod_attrs={"generator": ["RandomCatalogues", "ScarceCatalogues"], "scenario": ["AssortmentScenario"]},
    )

ENVS = {"Assortment-v0": "Assortment"}

__all__ = ["AssortmentScenario", "RandomCatalogues", "ScarceCatalogues"]
