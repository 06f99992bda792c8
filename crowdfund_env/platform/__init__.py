"""``CrowdPlatform-v0``: a crowdfunding platform day by day, as its editor sees it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

ENVS = {"CrowdPlatform-v0": "Platform"}
