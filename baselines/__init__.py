"""Model-based policies, exact solvers and bounds, one folder a family. Use them by name."""

import pkgutil
from importlib import import_module

PLUGINS = [import_module(f"{__name__}.{m.name}").PLUGIN for m in pkgutil.iter_modules(__path__) if m.ispkg]
