from .generator import RandomShelves as RandomShelves
from .generator import TightShelves as TightShelves
from .scenario import PerishableScenario as PerishableScenario

ENVS: dict[str, str]
