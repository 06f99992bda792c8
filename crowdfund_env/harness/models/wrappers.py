"""Wrappers on the policy's side of the harness, where they cannot change a score.

Each wraps a stub of the env, which hands on the observations that the harness brings.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeGuard

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space, concatenate, create_empty_array, iterate
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.policy import Policy, begin_batch
from ...core.scenarios.base import BaseScenario
from ...core.types import Flags, Floats, Info, Keys, Numbers, Observations, Options
from ..adapters import info_of
from ..rollout import make_envs

# A policy is told no rewards. Should a wrapper put this in an observation, it shows.
_NO_REWARD = math.nan


class Normaliser(Protocol):
    """A ``VecNormalize``, with the statistics that it gathered."""

    def normalize_obs(self, obs: Observations) -> Observations: ...


Wrap: TypeAlias = Callable[[Any], Any]  # of a Gymnasium env or a VecEnv
Wrapper: TypeAlias = Wrap | Normaliser


def is_a(thing: object, class_name: str) -> bool:
    """``isinstance`` for a class of a library that need not be installed."""
    return any(kind.__name__ == class_name for kind in type(thing).__mro__)


def is_normaliser(wrapper: object) -> TypeGuard[Normaliser]:
    return is_a(wrapper, "VecNormalize")


def layers(env: object, inner: str) -> Iterator[Any]:
    """An env and those that it wraps, outermost first. ``inner`` is the attribute that holds the next."""
    while env is not None:
        yield env
        env = vars(env).get(inner)


class _Spaces(NamedTuple):
    actions: gym.Space
    observations: gym.Space


class WrappedPolicy(Policy):
    """Plays ``policy`` through ``wrappers``, which come innermost first."""

    def __init__(self, scenario: BaseScenario, policy: Policy, wrappers: Sequence[Wrapper], options: Options) -> None:
        super().__init__(scenario)
        self._policy = policy
        self.env_options = policy.env_options
        self.uses_masks = policy.uses_masks
        self._layers: list[_BatchWrapper] = []
        envs = make_envs(scenario, 1, {**policy.env_options, **options})
        spaces = _Spaces(envs.single_action_space, envs.single_observation_space)
        for wrapper in wrappers:
            self._layers.append(_batch_wrapper(wrapper, spaces, scenario))
            spaces = self._layers[-1].spaces
        self.normalises = any(layer.normalises for layer in self._layers)
        self._begun = False

    def reset(self, keys: Keys) -> None:
        begin_batch(self._policy, keys)
        self._begun = False

    def act(self, observation: Observations, info: Info) -> ArrayLike:
        seen = observation
        for layer in self._layers:
            seen = layer.advance(seen, info) if self._begun else layer.begin(seen, info)
        self._begun = True
        if isinstance(seen, np.ndarray) and np.isnan(seen).any():
            raise InputError("a wrapper put NaN in the observation; note that wrappers are not told the rewards")
        actions = self._policy.act(seen, info)
        for layer in reversed(self._layers):
            actions = layer.unwrap(actions)
        return actions


def _batch_wrapper(wrapper: Wrapper, spaces: _Spaces, scenario: BaseScenario) -> "_BatchWrapper":
    if is_normaliser(wrapper):
        return _Statistics(wrapper, spaces)
    if not callable(wrapper):
        raise InputError(
            f"a wrapper is a function that wraps an env, or a VecNormalize, not {wrapper!r:.60}; "
            "for saved statistics, pass lambda venv: VecNormalize.load(PATH, venv)"
        )
    # Only trying tells which kind of env a function wraps.
    faults = []
    for kind in (_SingleWrappers, _VecWrapper):
        try:
            return kind(wrapper, spaces, scenario)
        except InputError:
            raise
        except Exception as error:
            faults.append(f"{type(error).__name__}: {error}")
    raise InputError(f"a wrapper took neither a Gymnasium env ({faults[0]}) nor a VecEnv ({faults[1]})")


class _Statistics:
    """A ``VecNormalize`` that is already built. Its statistics are read, and never updated."""

    normalises = True

    def __init__(self, normaliser: Normaliser, spaces: _Spaces) -> None:
        self.spaces = spaces
        self._normaliser = normaliser

    def begin(self, observations: Observations, info: Info) -> Observations:
        return self._normaliser.normalize_obs(observations)

    advance = begin

    def unwrap(self, actions: ArrayLike) -> ArrayLike:
        return actions


class _Stub:
    """An env that returns what it is handed, and notes the actions that reach it."""

    def __init__(self, spaces: _Spaces, scenario: BaseScenario, size: int = 1) -> None:
        self.action_space = spaces.actions
        self.observation_space = spaces.observations
        self.scenario = scenario
        self.num_envs = size
        self.observation: object = None
        self.info: Info = {}
        self.actions: list[ArrayLike] = []


class _StubEnv(_Stub, gym.Env):
    def reset(self, *, seed: int | None = None, options: Options | None = None) -> tuple[object, Info]:
        return self.observation, self.info

    def step(self, action: ArrayLike) -> tuple[object, float, bool, bool, Info]:
        self.actions.append(action)
        return self.observation, _NO_REWARD, False, False, self.info


class _SingleWrappers:
    """A Gymnasium wrapper, made anew for each episode."""

    def __init__(self, wrap: Wrap, spaces: _Spaces, scenario: BaseScenario) -> None:
        self._make = lambda: wrap(_StubEnv(spaces, scenario))
        self._inner = spaces
        env = self._make()
        if not isinstance(env, gym.Env):
            raise TypeError(f"it returned {env!r:.60}")
        normalisers = [layer for layer in layers(env, "env") if is_a(layer, "NormalizeObservation")]
        if any(layer.update_running_mean for layer in normalisers):
            raise InputError("give NormalizeObservation its trained obs_rms, and set its update_running_mean to False")
        self.normalises = bool(normalisers)
        self.spaces = _Spaces(env.action_space, env.observation_space)

    def begin(self, observations: Observations, info: Info) -> Observations:
        self._envs = [self._make() for _ in _rows(self._inner, observations)]
        self._hand_over(observations, info)
        return self._stacked([env.reset()[0] for env in self._envs])

    def advance(self, observations: Observations, info: Info) -> Observations:
        self._hand_over(observations, info)
        seen = [env.step(action)[0] for env, action in zip(self._envs, self._chosen, strict=True)]
        if not np.array_equal([env.unwrapped.actions for env in self._envs], np.expand_dims(self._scenario_record, 1)):
            raise InputError(
                "a wrapper changes or repeats actions inside its step; change them in an ActionWrapper, "
                "and repeat them with the env's decision_interval"
            )
        return self._stacked(seen)

    def unwrap(self, actions: ArrayLike) -> ArrayLike:
        self._chosen = list(np.array(actions))
        self._scenario_record = [
            _inner_action(env, action) for env, action in zip(self._envs, self._chosen, strict=True)
        ]
        return self._scenario_record

    def _hand_over(self, observations: Observations, info: Info) -> None:
        for row, (env, observation) in enumerate(zip(self._envs, _rows(self._inner, observations), strict=True)):
            stub = env.unwrapped
            stub.observation = observation
            stub.info = info_of(info, row)
            stub.actions = []

    def _stacked(self, observations: list[Observations]) -> Any:
        space = self.spaces.observations
        batch: Any = create_empty_array(space, len(observations))
        return concatenate(space, observations, batch)


def _inner_action(env: gym.Env, action: Numbers) -> Numbers:
    for layer in layers(env, "env"):
        if isinstance(layer, gym.ActionWrapper):
            action = layer.action(action)
    return action


class _StubVecEnv(_Stub):
    """As much of a Stable-Baselines3 ``VecEnv`` as its wrappers use."""

    render_mode = None

    def get_attr(self, name: str, indices: object = None) -> list[object]:
        return [getattr(self, name)] * self.num_envs

    def reset(self) -> object:
        return self.observation

    def step_async(self, actions: ArrayLike) -> None:
        self.actions = [actions]

    def step_wait(self) -> tuple[object, Floats, Flags, list[Info]]:
        infos = [info_of(self.info, row) for row in range(self.num_envs)]
        return self.observation, np.full(self.num_envs, _NO_REWARD), np.zeros(self.num_envs, np.bool_), infos


class _VecWrapper:
    """A Stable-Baselines3 wrapper, made anew for each batch."""

    def __init__(self, wrap: Wrap, spaces: _Spaces, scenario: BaseScenario) -> None:
        self._wrap = wrap
        self._inner = spaces
        self._scenario = scenario
        self._build(1)
        self.spaces = _Spaces(self._env.action_space, self._env.observation_space)

    def begin(self, observations: Observations, info: Info) -> Observations:
        self._build(len(_rows(self._inner, observations)))
        self._stub.observation = observations
        return self._env.reset()

    def advance(self, observations: Observations, info: Info) -> Observations:
        self._stub.observation = observations
        self._stub.info = info
        return self._env.step_wait()[0]

    def unwrap(self, actions: ArrayLike) -> ArrayLike:
        self._env.step_async(np.array(actions))
        return self._stub.actions[0]

    def _build(self, size: int) -> None:
        self._stub = _StubVecEnv(self._inner, self._scenario, size)
        self._env = self._wrap(self._stub)
        normalisers = [layer for layer in layers(self._env, "venv") if is_a(layer, "VecNormalize")]
        self.normalises = bool(normalisers)
        for normaliser in normalisers:
            normaliser.training = False
            if normaliser.norm_obs and getattr(normaliser.obs_rms, "count", 1) < 1:
                raise InputError("this VecNormalize has no statistics; pass lambda venv: VecNormalize.load(PATH, venv)")


_BatchWrapper: TypeAlias = _Statistics | _SingleWrappers | _VecWrapper


def _rows(spaces: _Spaces, observations: Observations) -> list[Observations]:
    if isinstance(observations, np.ndarray):
        return list(observations)
    return list(iterate(batch_space(spaces.observations), observations))
