from .generator import RandomBuyers as RandomBuyers
from .scenario import PricingScenario as PricingScenario

ENVS: dict[str, str]
