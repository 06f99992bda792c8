"""``Assortment-v0``, single and vector. ``docs/assortment.md`` describes it."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import AssortmentEntities
from .metrics import AssortmentRecorder
from .simulator import AssortmentSimulator

FAMILY = Family(
    simulator=AssortmentSimulator,
    summary="Which products to show each customer while stock lasts",
    reference_policy="eib",
    recorder=AssortmentRecorder,
    entities=AssortmentEntities,
)


class AssortmentEnv(SingleEnv):
    """Takes ``scenario`` and ``render_mode``."""

    family = FAMILY


class AssortmentVectorEnv(NativeVectorEnv):
    """Takes ``num_envs``, ``scenario``, ``render_mode`` and ``autoreset_mode``."""

    family = FAMILY
