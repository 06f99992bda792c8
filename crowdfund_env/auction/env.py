"""``InfoAuction-v0``, single and vector. ``docs/auction.md`` describes it."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import AuctionEntities
from .metrics import AuctionRecorder
from .simulator import AuctionSimulator

FAMILY = Family(
    simulator=AuctionSimulator,
    summary="Which bidders may pay to learn an item's value, and which of them wins it",
    reference_policy="m-opt",
    score="surplus",
    recorder=AuctionRecorder,
    entities=AuctionEntities,
)


class InfoAuctionEnv(SingleEnv):
    """Takes ``scenario`` and ``render_mode``."""

    family = FAMILY


class InfoAuctionVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``InfoAuctionEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
