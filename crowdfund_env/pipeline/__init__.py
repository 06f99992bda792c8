"""``Pipeline-v0``: which development projects to test, launch or stop (Nadar, Akan, Debo and Scheller-Wolf, 2015)."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from .generator import CongestedPipelines, RandomPipelines
    from .scenario import PipelineScenario
else:
    __getattr__, __dir__, _ = lazy_loader.attach(
        __name__,
        submod_attrs={"generator": ["CongestedPipelines", "RandomPipelines"], "scenario": ["PipelineScenario"]},
    )

ENVS = {"Pipeline-v0": "Pipeline"}

__all__ = ["CongestedPipelines", "PipelineScenario", "RandomPipelines"]
