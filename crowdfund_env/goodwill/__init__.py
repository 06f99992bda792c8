"""``Goodwill-v0``: supplying customers whose budgets follow past service (Calmon, Ciocan and Romero, 2018)."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .generator import RandomPlatforms, ScarceFavourites
    from .scenario import GoodwillScenario
else:
    __getattr__, __dir__, _ = lazy_loader.attach(
        __name__,
        submod_attrs={"generator": ["RandomPlatforms", "ScarceFavourites"], "scenario": ["GoodwillScenario"]},
    )

ENVS = {"Goodwill-v0": "Goodwill"}

__all__ = ["GoodwillScenario", "RandomPlatforms", "ScarceFavourites"]
