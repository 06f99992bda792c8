"""``PricePath-v0``: a price list for buyers who lose interest at different rates (Golrezaei, 2017, chapter 3)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

ENVS = {"PricePath-v0": "PricePath"}
