"""``Pipeline-v0``, single and vector. ``docs/pipeline.md`` describes it."""

from ..core.env import SingleEnv
from ..core.family import Family
from ..core.vector import NativeVectorEnv
from .entities import PipelineEntities
from .metrics import PipelineRecorder
from .simulator import PipelineSimulator

FAMILY = Family(
    simulator=PipelineSimulator,
    summary="Which development projects to test, launch or stop",
    reference_policy="cp",
    score="reward rate",
    recorder=PipelineRecorder,
    entities=PipelineEntities,
)


class PipelineEnv(SingleEnv):
    """Takes ``scenario``, ``uniformized`` and ``render_mode``."""

    family = FAMILY


class PipelineVectorEnv(NativeVectorEnv):
    """Takes the arguments of ``PipelineEnv``, and ``num_envs`` and ``autoreset_mode``."""

    family = FAMILY
