"""Playing a model from another library as it was trained: behind its wrappers, and with sampled actions if asked.

Nothing here imports Stable-Baselines3, which the suite does not need.
"""

import warnings
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

from ...core.errors import InputError
from ...core.policy import Policy
from ...core.scenarios.base import BaseScenario
from ..adapters import Predictor, PredictorPolicy
from .sampling import SamplingPolicy
from .training import held_normaliser, training_wrappers
from .wrappers import WrappedPolicy, Wrapper, is_a

Wrappers: TypeAlias = Wrapper | Sequence[Wrapper]


class Manner(NamedTuple):
    """How to play a policy: the arguments of ``evaluate`` that have these names."""

    wrappers: Wrappers | None = None
    deterministic: bool = True
    env_options: Mapping[str, Any] = MappingProxyType({})  # which may change the spaces that wrappers see


AS_GIVEN = Manner()


def model_policy(model: Predictor, scenario: BaseScenario, manner: Manner) -> Policy:
    """A ``Policy`` that plays anything with Stable-Baselines3's ``predict``."""
    wrappers = training_wrappers(model) if manner.wrappers is None else _listed(manner.wrappers)
    if manner.deterministic and len(wrappers) == 1 and is_a(wrappers[0], "VecNormalize"):
        # With no memory of its own, such a policy can be evaluated exactly.
        return PredictorPolicy(scenario, model, wrappers[0].normalize_obs)
    policy = PredictorPolicy(scenario, model) if manner.deterministic else SamplingPolicy(scenario, model)
    if not wrappers:
        return policy
    wrapped = WrappedPolicy(scenario, policy, wrappers, manner.env_options)
    if held_normaliser(model) is not None and not wrapped.normalises:
        warnings.warn("this model was trained under VecNormalize, which is not among the wrappers", stacklevel=2)
    return wrapped


def wrapped_policy(policy: Policy, scenario: BaseScenario, manner: Manner) -> Policy:
    """A policy that is not a model, behind any wrappers that were asked for."""
    if not manner.deterministic:
        raise InputError("deterministic=False samples the actions of a model with predict, and this is not one")
    wrappers = [] if manner.wrappers is None else _listed(manner.wrappers)
    return WrappedPolicy(scenario, policy, wrappers, manner.env_options) if wrappers else policy


def _listed(wrappers: Wrappers) -> list[Any]:
    return list(wrappers) if isinstance(wrappers, list | tuple) else [wrappers]
