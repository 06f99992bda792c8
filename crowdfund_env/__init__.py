"""Gymnasium environments for promotion and allocation problems, and the harness that ranks policies.

Importing the package registers the environments. The names in ``__all__`` are public.
"""

from typing import TYPE_CHECKING

import lazy_loader

from .core import code as _code  # noqa: F401 (it notes the time, to tell which files are edited later)
from .registration import register_envs

if TYPE_CHECKING:
    from .core.errors import InputError, PolicyError, Unsupported
    from .core.pool import ScenarioPool
    from .harness.benchmark.track import Track, load_track
    from .harness.evaluation import evaluate
    from .harness.plugins import Plugin
    from .harness.policy import Policy, PolicyLike
    from .harness.reference import Solution, exact_value, solve
    from .harness.resolve import ScenarioLike, load_scenario, make_policy
    from .harness.result import Result
    from .promo.generator import RandomMarkets, VariedMarkets
    from .promo.scenario import Scenario
else:
    __getattr__, __dir__, _ = lazy_loader.attach(
        __name__,
        submod_attrs={
            "core.errors": ["InputError", "PolicyError", "Unsupported"],
            "core.pool": ["ScenarioPool"],
            "harness.benchmark.track": ["Track", "load_track"],
            "harness.evaluation": ["evaluate"],
            "harness.plugins": ["Plugin"],
            "harness.policy": ["Policy", "PolicyLike"],
            "harness.reference": ["Solution", "exact_value", "solve"],
            "harness.resolve": ["ScenarioLike", "load_scenario", "make_policy"],
            "harness.result": ["Result"],
            "promo.generator": ["RandomMarkets", "VariedMarkets"],
            "promo.scenario": ["Scenario"],
        },
    )

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Plugin",
    "Policy",
    "PolicyError",
    "PolicyLike",
    "RandomMarkets",
    "Result",
    "Scenario",
    "ScenarioLike",
    "ScenarioPool",
    "Solution",
    "Track",
    "Unsupported",
    "VariedMarkets",
    "evaluate",
    "exact_value",
    "load_scenario",
    "load_track",
    "make_policy",
    "solve",
]


register_envs()
