"""``PerishablePromo-v0``, single and vector. ``docs/perishable.md`` describes it."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import PerishableEntities
from .metrics import PerishableRecorder
from .simulator import PerishableSimulator

FAMILY = Family(
    simulator=PerishableSimulator,
    summary="Which perishable items fill a promotion shelf",
    reference_policy="mpi-opt",
    recorder=PerishableRecorder,
    entities=PerishableEntities,
)


class PerishableEnv(SingleEnv):
    """Takes ``scenario`` and ``render_mode``."""

    family = FAMILY


class PerishableVectorEnv(NativeVectorEnv):
    """Takes ``num_envs``, ``scenario``, ``render_mode`` and ``autoreset_mode``."""

    family = FAMILY
