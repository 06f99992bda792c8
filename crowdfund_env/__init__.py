"""Gymnasium environments for promotion and allocation problems, and the harness that ranks policies.

Importing the package registers the environments. ``__init__.pyi`` lists the public names.
"""

import lazy_loader

from .core.storage import code_hash as _code  # noqa: F401 (it notes the time, to tell which files are edited later)
from .registration import register_envs

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

__version__ = "0.2.0"


register_envs()
