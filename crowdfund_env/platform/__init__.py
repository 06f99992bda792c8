"""``CrowdPlatform-v0``: a crowdfunding platform day by day, as its editor sees it."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .generator import RandomCrowdPlatforms
    from .policy import RankingPolicy
    from .scenario import PlatformScenario
else:
    __getattr__, __dir__, _ = lazy_loader.attach(
        __name__,
        submod_attrs={
            "generator": ["RandomCrowdPlatforms"],
            "policy": ["RankingPolicy"],
            "scenario": ["PlatformScenario"],
        },
    )

ENVS = {"CrowdPlatform-v0": "Platform"}

__all__ = ["PlatformScenario", "RandomCrowdPlatforms", "RankingPolicy"]
