"""``PricePath-v0``: a price list for buyers who lose interest at different rates (Golrezaei, 2017, chapter 3)."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .generator import RandomBuyers
    from .scenario import PricingScenario
else:
    __getattr__, __dir__, _ = lazy_loader.attach(
        __name__,
        submod_attrs={"generator": ["RandomBuyers"], "scenario": ["PricingScenario"]},
    )

ENVS = {"PricePath-v0": "PricePath"}

__all__ = ["PricingScenario", "RandomBuyers"]
