"""``PerishablePromo-v0``: which perishable items fill a promotion shelf (Jacko and Niño-Mora, 2009)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

ENVS = {"PerishablePromo-v0": "Perishable"}
