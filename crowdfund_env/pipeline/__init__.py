"""``Pipeline-v0``: which development projects to test, launch or stop (Nadar, Akan, Debo and Scheller-Wolf, 2015)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

ENVS = {"Pipeline-v0": "Pipeline"}
