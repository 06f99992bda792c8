"""``CrowdPromo-v0``, single and vector. ``docs/promo.md`` describes it."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .metrics import PromoRecorder
from .simulator import PromoSimulator

FAMILY = Family(
    simulator=PromoSimulator,
    summary="Which all-or-nothing campaign holds the homepage slot",
    reference_policy="ip",
    recorder=PromoRecorder,
)


class PromoEnv(SingleEnv):
    """Takes ``scenario``, ``reward``, ``decision_interval`` and ``render_mode``."""

    family = FAMILY


class PromoVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``PromoEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
