"""``InfoAuction-v0``: selling one item to bidders who can pay to learn its value (Golrezaei, 2017, chapter 2)."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .generator import RandomAuctions
    from .scenario import AuctionScenario
else:
    __getattr__, __dir__, _ = lazy_loader.attach(
        __name__,
        submod_attrs={"generator": ["RandomAuctions"], "scenario": ["AuctionScenario"]},
    )

ENVS = {"InfoAuction-v0": "InfoAuction"}

__all__ = ["AuctionScenario", "RandomAuctions"]
