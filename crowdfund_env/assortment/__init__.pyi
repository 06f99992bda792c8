from .generator import RandomCatalogues as RandomCatalogues
from .generator import ScarceCatalogues as ScarceCatalogues
from .scenario import AssortmentScenario as AssortmentScenario

ENVS: dict[str, str]
