from .generator import ContestedProducts as ContestedProducts
from .generator import RandomPlatforms as RandomPlatforms
from .generator import ScarceFavourites as ScarceFavourites
from .scenario import GoodwillScenario as GoodwillScenario

ENVS: dict[str, str]
