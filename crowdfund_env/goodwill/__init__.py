"""``Goodwill-v0``: supplying customers whose budgets follow past service (Calmon, Ciocan and Romero, 2018)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

ENVS = {"Goodwill-v0": "Goodwill"}
