"""``PricePath-v0``, single and vector. ``docs/pricing.md`` describes it."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import PricingEntities
from .metrics import PricingRecorder
from .simulator import PricingSimulator

FAMILY = Family(
    simulator=PricingSimulator,
    summary="Which price to post at each date, for buyers who lose interest at different rates",
    reference_policy="mechanism",
    score="profit",
    recorder=PricingRecorder,
    entities=PricingEntities,
    deterministic=True,
)


class PricePathEnv(SingleEnv):
    """Takes ``scenario`` and ``render_mode``."""

    family = FAMILY


class PricePathVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``PricePathEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
