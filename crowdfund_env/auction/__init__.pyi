from .generator import RandomAuctions as RandomAuctions
from .scenario import AuctionScenario as AuctionScenario

ENVS: dict[str, str]
