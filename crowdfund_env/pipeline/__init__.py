"""``Pipeline-v0``: which development projects to test, launch or stop (Nadar, Akan, Debo and Scheller-Wolf, 2015)."""

from typing import TYPE_CHECKING

from ..core.lazy import lazy_exports

if TYPE_CHECKING:
    from .generator import RandomPipelines
    from .scenario import PipelineScenario

ENVS = {"Pipeline-v0": "Pipeline"}

__all__ = ["PipelineScenario", "RandomPipelines"]
__getattr__ = lazy_exports(__name__, {".generator": ["RandomPipelines"], ".scenario": ["PipelineScenario"]})
