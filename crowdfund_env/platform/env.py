"""``CrowdPlatform-v0``, single and vector. ``docs/platform.md`` describes it."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import PlatformEntities
from .metrics import PlatformRecorder
from .simulator import PlatformSimulator

FAMILY = Family(
    simulator=PlatformSimulator,
    summary="Whom to promote each day, as campaigns of hidden appeal come and go",
    reference_policy="none",
    recorder=PlatformRecorder,
    entities=PlatformEntities,
)


class PlatformEnv(SingleEnv):
    """Takes ``scenario``, ``reveal`` and ``render_mode``."""

    family = FAMILY


class PlatformVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``PlatformEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
