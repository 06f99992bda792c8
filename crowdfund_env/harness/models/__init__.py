"""Playing a model from another library as it was trained: behind its wrappers, and with sampled actions if asked.

Nothing here imports Stable-Baselines3, which the suite does not need.
"""

import warnings
from collections.abc import Sequence
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import gymnasium as gym
import numpy as np

from ...core.errors import InputError
from ...core.policy import Policy
from ...core.scenarios.base import BaseScenario
from ...core.types import Options
from ..adapters import Predictor, PredictorPolicy
from .sampling import SamplingPolicy
from .wrappers import Normaliser, WrappedPolicy, Wrapper, is_a, is_normaliser, layers

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecFrameStack

_ADVICE = "pass what it was trained behind as wrappers=[...], or wrappers=[] to play it without"
_STATISTICS = "for saved statistics, that is wrappers=[lambda venv: VecNormalize.load(PATH, venv)]"

# On this suite's envs, these change nothing that a trained model sees or does.
_HARMLESS = ("VecMonitor", "VecCheckNan", "VecVideoRecorder", "FlattenObservation", "ClipAction")

Wrappers: TypeAlias = Wrapper | Sequence[Wrapper]


class PlayOptions(NamedTuple):
    """How to play a policy: the arguments of ``evaluate`` that have these names."""

    wrappers: Wrappers | None = None
    deterministic: bool = True
    env_options: Options = MappingProxyType({})  # which may change the spaces that wrappers see


DEFAULT_PLAY = PlayOptions()


def model_policy(model: Predictor, scenario: BaseScenario, play: PlayOptions) -> Policy:
    """A ``Policy`` that plays anything with Stable-Baselines3's ``predict``."""
    wrappers = training_wrappers(model) if play.wrappers is None else _listed(play.wrappers)
    if play.deterministic and len(wrappers) == 1 and is_normaliser(wrappers[0]):
        # With no memory of its own, such a policy can be evaluated exactly.
        return PredictorPolicy(scenario, model, wrappers[0].normalize_obs)
    policy = PredictorPolicy(scenario, model) if play.deterministic else SamplingPolicy(scenario, model)
    if not wrappers:
        return policy
    wrapped = WrappedPolicy(scenario, policy, wrappers, play.env_options)
    if held_normaliser(model) is not None and not wrapped.normalises:
        warnings.warn("this model was trained under VecNormalize, which is not among the wrappers", stacklevel=2)
    return wrapped


def wrapped_policy(policy: Policy, scenario: BaseScenario, play: PlayOptions) -> Policy:
    """A policy that is not a model, behind any wrappers that were asked for."""
    if not play.deterministic:
        raise InputError("deterministic=False samples the actions of a model with predict, and this is not one")
    wrappers = [] if play.wrappers is None else _listed(play.wrappers)
    return WrappedPolicy(scenario, policy, wrappers, play.env_options) if wrappers else policy


def _listed(wrappers: Wrappers) -> list[Wrapper]:
    return list(wrappers) if isinstance(wrappers, Sequence) else [wrappers]


def training_wrappers(model: object) -> list[Wrapper]:
    """The wrappers of the env that a model holds, innermost first.

    Raises:
        InputError: If it was trained behind a wrapper that cannot be rebuilt from the model.
    """
    env = model.get_env() if hasattr(model, "get_env") else None
    vec_layers = list(layers(env, "venv"))
    found: list[Wrapper] = []
    for layer in reversed(vec_layers):
        if is_a(layer, "VecNormalize"):
            found += [layer] if layer.norm_obs else []
        elif is_a(layer, "VecFrameStack"):
            found.append(_frame_stack_like(layer))
        elif layer is vec_layers[-1]:
            _check_single_wrappers(layer)
        elif type(layer).__name__ not in _HARMLESS:
            warnings.warn(f"this model is played without its {type(layer).__name__}; {_ADVICE}", stacklevel=2)
    if not any(is_a(layer, "VecNormalize") for layer in vec_layers):
        _check_no_lost_statistics(model)
    return found


def held_normaliser(model: object) -> Normaliser | None:
    """The model's ``VecNormalize``, if it has one that changes observations."""
    normaliser = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    return normaliser if normaliser is not None and normaliser.norm_obs else None


def _frame_stack_like(layer: "VecFrameStack") -> Wrapper:
    stack = layer.stacked_obs
    return partial(type(layer), n_stack=stack.n_stack, channels_order="first" if stack.channels_first else "last")


def _check_single_wrappers(vec_env: Any) -> None:
    """A ``DummyVecEnv`` shows its envs. Those in other processes can only be asked, while they are open."""
    if is_a(vec_env, "SubprocVecEnv") and not vec_env.closed:
        for kind in (gym.ObservationWrapper, gym.ActionWrapper):
            if any(vec_env.env_is_wrapped(kind, 0)):
                warnings.warn(f"this model is played without its {kind.__name__}; {_ADVICE}", stacklevel=2)
    if not is_a(vec_env, "DummyVecEnv"):
        return
    for layer in layers(vec_env.envs[0], "env"):
        if isinstance(layer, gym.Wrapper) and _changes_play(layer):
            raise InputError(f"this model was trained behind {type(layer).__name__}; {_ADVICE}")


def _changes_play(wrapper: gym.Wrapper) -> bool:
    if type(wrapper).__name__ in _HARMLESS:
        return False
    if isinstance(wrapper, gym.ObservationWrapper | gym.ActionWrapper):
        return True
    return wrapper.observation_space != wrapper.env.observation_space


def _check_no_lost_statistics(model: object) -> None:
    """A model that is loaded without its env has lost its ``VecNormalize``, but keeps the last thing that it saw."""
    space = getattr(model, "observation_space", None)
    seen = getattr(model, "_last_obs", None)
    if isinstance(space, gym.spaces.Box) and isinstance(seen, np.ndarray):
        if ((seen < space.low) | (seen > space.high)).any():
            raise InputError(f"this model was trained on normalised observations; {_ADVICE}; {_STATISTICS}")
        if np.isinf(space.low).all() and np.isinf(space.high).all():  # as NormalizeObservation leaves it
            warnings.warn(f"this model may have been trained on normalised observations; {_ADVICE}", stacklevel=2)
    # Only under VecNormalize does an on-policy model keep an unnormalised observation too.
    raw = getattr(model, "_last_original_obs", None)
    if raw is not None and is_a(model, "OnPolicyAlgorithm"):
        warnings.warn(f"this model was trained under VecNormalize; {_ADVICE}; {_STATISTICS}", stacklevel=2)
