from .generator import CongestedPipelines as CongestedPipelines
from .generator import RandomPipelines as RandomPipelines
from .scenario import PipelineScenario as PipelineScenario

ENVS: dict[str, str]
