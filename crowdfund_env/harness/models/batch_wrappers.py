"""Wrappers with no env behind them, which are handed the observations that a caller of ``act`` brings.

That is the quick way to score a ``VecNormalize`` or a ``VecFrameStack``. Any other wrapper is scored round a real env,
and comes here only when someone else runs the loop, or in the benchmark's observation division.
What cannot then be done truly is refused.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space, concatenate, create_empty_array, iterate
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.policy import Policy, begin_batch
from ...core.scenarios.base import BaseScenario
from ...core.types import Flags, Floats, Info, Keys, Numbers, Observations, Options
from ..adapters import info_of
from ..divisions import Spaces, spaces_only
from ..envs import make_envs
from .wrapper_stack import Normaliser, Wrap, Wrapper, freeze_statistics, is_normaliser, layers

# A policy is told no rewards. Should a wrapper put this in an observation, it shows.
_NO_REWARD = math.nan
_NEEDS_AN_ENV = (
    "it needs a real env: score it with evaluate or in the benchmark's model division, "
    "or wrap your own env and play the policy alone"
)
_CHANGES_STEPS = f"a wrapper changes or repeats actions inside its step, so {_NEEDS_AN_ENV}"


class _Spaces(NamedTuple):
    actions: gym.Space
    observations: gym.Space


class WrappedPolicy(Policy):
    """Plays ``inner`` through ``wrappers``, which come innermost first."""

    def __init__(
        self,
        scenario: BaseScenario,
        inner: Policy,
        wrappers: Sequence[Wrapper],
        options: Options,
        has_own_masks: bool,
        observation_only: bool,
    ) -> None:
        super().__init__(scenario)
        self.inner = inner
        self.wrappers = wrappers
        self.env_options = options
        self.uses_masks = inner.uses_masks
        self._has_own_masks = has_own_masks
        self._observation_only = observation_only
        self._layers: list[_BatchWrapper] = []
        self._built_for: Options | None = None
        self._begun = False

    def reset(self, keys: Keys) -> None:
        begin_batch(self.inner, keys)
        self._begun = False

    def act(self, observation: Observations, info: Info) -> ArrayLike:
        if self._built_for != self.env_options:
            self._build()
        seen = observation
        for layer in self._layers:
            seen = layer.advance(seen, info) if self._begun else layer.begin(seen, info)
        self._begun = True
        parts = seen.values() if isinstance(seen, dict) else [seen]
        if any(isinstance(part, np.ndarray) and np.isnan(part).any() for part in parts):
            raise InputError(f"a wrapper put NaN in the observation; if it reads the rewards, {_NEEDS_AN_ENV}")
        actions = self.inner.act(seen, info)
        for layer in reversed(self._layers):
            actions = layer.unwrap(actions)
        return actions

    def _build(self) -> None:
        if self.uses_masks and self._has_own_masks:
            raise InputError(f"a wrapper makes its own action masks, so {_NEEDS_AN_ENV}")
        envs = make_envs(self.scenario, 1, self.env_options)
        spaces = _Spaces(envs.single_action_space, envs.single_observation_space)
        shown = spaces_only(self.scenario, self.env_options) if self._observation_only else self.scenario
        self._layers = []
        for wrapper in self.wrappers:
            self._layers.append(_batch_wrapper(wrapper, spaces, shown))
            spaces = self._layers[-1].spaces
        self._built_for = self.env_options


def _batch_wrapper(wrapper: Wrapper, spaces: _Spaces, scenario: BaseScenario) -> "_BatchWrapper":
    if is_normaliser(wrapper):
        return _Statistics(wrapper, spaces)
    assert callable(wrapper)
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
        if self.actions:
            raise InputError(_CHANGES_STEPS)
        self.actions.append(action)
        return self.observation, _NO_REWARD, False, False, self.info


def stub_env(scenario: BaseScenario, options: Options) -> gym.Env:
    """An env with the spaces that the scenario has under those options, and with nothing else of it."""
    shown = Spaces(scenario, options)
    return _StubEnv(_Spaces(shown.action_space, shown.observation_space), cast(BaseScenario, shown))


class _SingleWrappers:
    """A Gymnasium wrapper, made anew for each episode."""

    def __init__(self, wrap: Wrap, spaces: _Spaces, scenario: BaseScenario) -> None:
        self._make = lambda: wrap(_StubEnv(spaces, scenario))
        self._inner = spaces
        env = self._make()
        if not isinstance(env, gym.Env):
            raise TypeError(f"it returned {env!r:.60}")
        self.spaces = _Spaces(env.action_space, env.observation_space)

    def begin(self, observations: Observations, info: Info) -> Observations:
        self._envs = [self._make() for _ in _rows(self._inner, observations)]
        self._hand_over(observations, info)
        return self._stacked([env.reset()[0] for env in self._envs])

    def advance(self, observations: Observations, info: Info) -> Observations:
        self._hand_over(observations, info)
        seen = [env.step(action)[0] for env, action in zip(self._envs, self._chosen, strict=True)]
        if not np.array_equal([env.unwrapped.actions for env in self._envs], np.expand_dims(self._passed_on, 1)):
            raise InputError(_CHANGES_STEPS)
        return self._stacked(seen)

    def unwrap(self, actions: ArrayLike) -> ArrayLike:
        self._chosen = list(np.array(actions))
        self._passed_on = [_inner_action(env, action) for env, action in zip(self._envs, self._chosen, strict=True)]
        return self._passed_on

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
    for layer in layers(env):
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
        if not self.actions:
            raise InputError(_CHANGES_STEPS)
        self.actions = []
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
        freeze_statistics(self._env)


_BatchWrapper: TypeAlias = _Statistics | _SingleWrappers | _VecWrapper


def _rows(spaces: _Spaces, observations: Observations) -> list[Observations]:
    if isinstance(observations, np.ndarray):
        return list(observations)
    return list(iterate(batch_space(spaces.observations), observations))
