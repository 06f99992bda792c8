"""``Assortment-v0``: which products to show each customer while stock lasts (Golrezaei, 2017, chapter 1)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

ENVS = {"Assortment-v0": "Assortment"}
