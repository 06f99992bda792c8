from .generator import RandomCrowdPlatforms as RandomCrowdPlatforms
from .policy import RankingPolicy as RankingPolicy
from .scenario import PlatformScenario as PlatformScenario

ENVS: dict[str, str]
