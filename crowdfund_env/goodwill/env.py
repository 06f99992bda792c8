"""``Goodwill-v0``, single and vector. ``docs/goodwill.md`` describes it."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import GoodwillEntities
from .metrics import GoodwillRecorder
from .simulator import GoodwillSimulator

FAMILY = Family(
    simulator=GoodwillSimulator,
    summary="How to share supply among customers whose budgets follow past service",
    reference_policy="myopic",
    recorder=GoodwillRecorder,
    entities=GoodwillEntities,
    deterministic=True,
)


class GoodwillEnv(SingleEnv):
    """Takes ``scenario`` and ``render_mode``."""

    family = FAMILY


class GoodwillVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``GoodwillEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
