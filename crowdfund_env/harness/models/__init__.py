"""Playing a model from another library as it was trained: with its env's options, behind its wrappers.

Stable-Baselines3, which the suite does not need, is imported only to apply one of its own wrappers.
"""

import warnings
from collections.abc import Sequence
from functools import partial
from types import MappingProxyType
from typing import NamedTuple, TypeAlias

import gymnasium as gym

from ...core.errors import InputError
from ...core.policy import Policy
from ...core.scenarios.base import BaseScenario
from ...core.types import Options
from ..adapters import ModelPolicy, Predictor, PredictorPolicy, has_predict, sees_one_episode
from ..single_envs import SingleEnvPlayer, make_single_env
from ..stateless import is_stateless
from .batch_wrappers import WrappedPolicy, stub_env
from .interface import fitting_options
from .sampling import SamplingPolicy
from .training_env import held_normaliser, training_options, training_wrappers
from .wrapper_stack import Wrapper, WrapperStack, is_normaliser

Wrappers: TypeAlias = Wrapper | Sequence[Wrapper]

_SIDE_BY_SIDE = 128  # envs, which share each call of a model


class PlayOptions(NamedTuple):
    """How to play a policy: the arguments of ``evaluate`` that have these names, and what a benchmark adds.

    That is a ``track``'s name and ``padding``, and whether to keep the scenario and ``info`` from the policy.
    """

    wrappers: Wrappers | None = None
    deterministic: bool = True
    env_options: Options = MappingProxyType({})
    padding: Options = MappingProxyType({})
    track: str | None = None
    observation_only: bool = False


DEFAULT_PLAY = PlayOptions()


def model_policy(model: Predictor, scenario: BaseScenario, play: PlayOptions) -> Policy:
    """A ``Policy`` that plays anything with a ``predict``."""
    options: Options = {**training_options(model, scenario.env_id), **play.env_options}
    wrappers = training_wrappers(model, scenario.env_id) if play.wrappers is None else _listed(play.wrappers)
    options = fitting_options(model, scenario, options, partial(_trial_stack, scenario, wrappers, play), play.padding)
    policy: Policy
    if play.deterministic and len(wrappers) == 1 and is_normaliser(wrappers[0]):
        # With no memory of its own, such a policy can be evaluated exactly.
        policy = PredictorPolicy(scenario, model, wrappers[0].normalize_obs)
        wrappers = []
    else:
        policy = PredictorPolicy(scenario, model) if play.deterministic else SamplingPolicy(scenario, model)
    policy.env_options = options
    if not wrappers:
        return policy
    wrapped, stack = _behind(policy, scenario, wrappers, play)
    if held_normaliser(model) is not None and not stack.normalisers:
        warnings.warn("this model was trained under VecNormalize, which is not among the wrappers", stacklevel=2)
    return wrapped


def wrapped_policy(policy: Policy, scenario: BaseScenario, play: PlayOptions) -> Policy:
    """A policy that is not a model, behind any wrappers that were asked for."""
    if not play.deterministic:
        raise InputError("deterministic=False samples the actions of a model with predict, and this is not one")
    wrappers = [] if play.wrappers is None else _listed(play.wrappers)
    return _behind(policy, scenario, wrappers, play)[0] if wrappers else policy


def needs_only_observations(policy: object, env_id: str, wrappers: Wrappers | None) -> bool:
    """Whether nothing stands between the env and a model or function but a normaliser's statistics."""
    try:
        if wrappers is None:
            wrappers = training_wrappers(policy, env_id) if has_predict(policy) else []
    except InputError:  # playing it will give the reason
        return False
    return all(map(is_normaliser, _listed(wrappers)))


def single_env_player(
    policy: Policy, scenario: BaseScenario, options: Options, observation_only: bool
) -> SingleEnvPlayer | None:
    """What plays a policy on real single envs; or ``None`` if the vector env is known to give the same returns."""
    wrappers: list[Wrapper] = []
    while isinstance(policy, WrappedPolicy):
        wrappers += policy.wrappers
        policy = policy.inner
    may_remember = sees_one_episode(policy) and not is_stateless(policy.function)
    if not (wrappers or may_remember):
        return None
    if observation_only and not all(map(is_normaliser, wrappers)):  # a real env would show them its scenario
        if may_remember:
            raise InputError("in the observation division, a function with a memory takes no wrappers; write a Policy")
        return None
    stack = WrapperStack(make_single_env(scenario, options), wrappers)
    if stack.is_batched and not may_remember:
        return None
    width = _SIDE_BY_SIDE if stack.is_episodic and isinstance(policy, ModelPolicy) else 1
    return SingleEnvPlayer(policy, scenario, options, partial(_wrapped_env, wrappers), width, observation_only)


def _wrapped_env(wrappers: Sequence[Wrapper], env: gym.Env) -> gym.Env:
    return WrapperStack(env, wrappers).env


def _trial_stack(scenario: BaseScenario, wrappers: list[Wrapper], play: PlayOptions, options: Options) -> WrapperStack:
    """The wrappers round an env that is not played, and that in the observation division has nothing but spaces."""
    return WrapperStack((stub_env if play.observation_only else make_single_env)(scenario, options), wrappers)


def _behind(
    policy: Policy, scenario: BaseScenario, wrappers: list[Wrapper], play: PlayOptions
) -> tuple[WrappedPolicy, WrapperStack]:
    """The wrappers are tried at once, so that a wrong one shows at set-up."""
    options = {**policy.env_options, **play.env_options}
    stack = _trial_stack(scenario, wrappers, play, options)
    if play.wrappers is not None and stack.normalisers > 1:
        raise InputError(
            "these wrappers normalise one model's observations twice; to give each training seed its own, "
            "pass a list for each, as in track.score(a, b, wrappers=[[stats_a], [stats_b]])"
        )
    return WrappedPolicy(scenario, policy, wrappers, options, stack.has_own_masks, play.observation_only), stack


def _listed(wrappers: Wrappers) -> list[Wrapper]:
    return list(wrappers) if isinstance(wrappers, Sequence) else [wrappers]
