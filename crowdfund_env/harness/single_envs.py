"""Playing real single envs, as a plain loop would: for wrappers, and for functions that may have a memory.

Only the actions that reach the innermost env are kept. The caller scores those in an env that no wrapper can touch.
"""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from numbers import Number
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import load_env_creator
from numpy.typing import ArrayLike

from ..core.actions import ActionError
from ..core.env import SingleEnv, Step
from ..core.errors import InputError, PolicyError
from ..core.family import get_family
from ..core.policy import Policy, begin_batch
from ..core.scenarios.base import BaseScenario, ScenarioSource
from ..core.types import Actions, Flags, Floats, Info, Keys, Options
from .adapters import ModelPolicy, sees_one_episode
from .decisions import Decisions
from .divisions import masks_only
from .user_code import raised_at

MAX_IDLE_STEPS = 10_000


class Recording(NamedTuple):
    """What reached the innermost env in each episode, what it paid, and whether it was played to its end."""

    actions: list[Actions]
    returns: Floats
    ended: Flags
    decision_seconds: float


class _Recorded(SingleEnv):
    """Mixed into a family's env. It plays the episode that the harness chose, whatever seed a wrapper hands it."""

    def expect(self, seed: int) -> None:
        self.actions: list[Actions] = []
        self.earned = 0.0
        self.has_begun = False
        self.has_ended = False
        self._episode_seed = seed
        self._late_resets = 0

    def reset(self, *, seed: int | None = None, options: Options | None = None) -> tuple[Any, Info]:
        if not hasattr(self, "actions"):  # a wrapper's constructor is having a look
            return super().reset(seed=0, options=options)
        if self.has_ended:  # a wrapper that resets by itself
            self._late_resets += 1
            if self._late_resets > 1:
                raise InputError("a wrapper goes on from episode to episode within one step")
            return super().reset(options=options)
        if self.actions or (self.has_begun and seed is None):
            raise InputError("a wrapper restarts an episode that has not ended, so the policy could pick its episodes")
        self.has_begun = True
        observation, self.latest_info = super().reset(seed=self._episode_seed, options=options)
        return observation, self.latest_info

    def step(self, action: ArrayLike) -> Step:
        result = super().step(action)
        if hasattr(self, "actions") and not self.has_ended:
            self.actions.append(np.array(action))
            self.earned += result[1]
            self.has_ended = result[2] or result[3]
            self.latest_info = result[4]
        return result

    @property
    def scenario(self) -> Any:
        return super().scenario

    @scenario.setter
    def scenario(self, source: ScenarioSource) -> None:
        warnings.warn("a wrapper sets the env's scenario; the one that is being scored is kept", stacklevel=2)


@cache
def _recorded(kind: type[SingleEnv]) -> type[_Recorded]:
    """A subclass, and not a wrapper, so that a step on ``env.unwrapped`` is recorded too."""
    return type(kind.__name__, (_Recorded, kind), {})


def env_class(env_id: str) -> Any:
    entry = gym.spec(env_id).entry_point
    return load_env_creator(entry) if isinstance(entry, str) else entry


def make_single_env(scenario: BaseScenario, options: Options) -> _Recorded:
    get_family(scenario.env_id).simulator.check_options(options)
    spec = replace(gym.spec(scenario.env_id), entry_point=_recorded(env_class(scenario.env_id)))
    keywords: dict[str, Any] = {**options, "scenario": scenario}
    env = gym.make(spec, disable_env_checker=True, **keywords).unwrapped
    assert isinstance(env, _Recorded)
    return env


class _Episode:
    """One wrapped env, and where its episode stands."""

    def __init__(self, innermost: _Recorded, env: gym.Env) -> None:
        self.innermost = innermost
        self.env = env

    def begin(self, seed: int) -> None:
        self.innermost.expect(seed)
        self.observation, self.info = self.env.reset(seed=seed)
        if not self.innermost.has_begun:
            raise InputError("a wrapper does not reset the env that it was given")
        self.running = not self.innermost.has_ended
        self._idle_steps = 0

    def step(self, action: object) -> None:
        innermost = self.innermost
        before = len(innermost.actions)
        self.observation, _, terminated, truncated, self.info = self.env.step(action)
        self.running = not (terminated or truncated or innermost.has_ended)
        self._idle_steps = 0 if len(innermost.actions) > before else self._idle_steps + 1
        if self._idle_steps > MAX_IDLE_STEPS or not (self.running or innermost.actions):
            raise InputError("a wrapper does not step the env that it was given")

    def full_info(self) -> Info:
        """A ``VecEnv`` gives none at a reset, so the innermost env's fills the gaps."""
        return {**self.innermost.latest_info, **self.info, "running": True}

    def masks(self) -> Flags:
        return np.ravel(self.env.get_wrapper_attr("action_masks")())


class SingleEnvPlayer:
    """Plays ``policy`` on ``width`` envs side by side, each of which plays episode after episode.

    ``wrap`` puts new wrappers round an env. Only a model may have a ``width`` over 1.
    """

    def __init__(
        self,
        policy: Policy,
        scenario: BaseScenario,
        options: Options,
        wrap: Callable[[gym.Env], gym.Env],
        width: int,
        observation_only: bool,
    ) -> None:
        self._policy = policy
        self._make_env = partial(make_single_env, scenario, options)
        self._wrap = wrap
        self._width = width
        self._shown: Callable[[Info], Info] = masks_only if observation_only else dict
        self._episodes: list[_Episode] = []

    def play(self, seeds: Keys, keys: Keys) -> Recording:
        while len(self._episodes) < min(self._width, len(seeds)):
            innermost = self._make_env()
            self._episodes.append(_Episode(innermost, self._wrap(innermost)))
        decisions = Decisions()
        actions, returns, ended = [], [], []
        for first in range(0, len(seeds), self._width):
            group = slice(first, first + self._width)
            for episode in self._play_group(seeds[group].tolist(), keys[group], decisions):
                actions.append(np.array(episode.innermost.actions))
                returns.append(episode.innermost.earned)
                ended.append(episode.innermost.has_ended)
        return Recording(actions, np.array(returns), np.array(ended), decisions.seconds)

    def _play_group(self, seeds: list[int], keys: Keys, decisions: Decisions) -> list[_Episode]:
        episodes = self._episodes[: len(seeds)]
        step = 0
        try:
            for episode, seed in zip(episodes, seeds, strict=True):
                episode.begin(seed)
            decisions.make(0, begin_batch, self._policy, keys)
            while any(episode.running for episode in episodes):
                for episode, action in zip(episodes, self._decide(episodes, step, decisions), strict=True):
                    if episode.running:
                        episode.step(action)
                step += 1
        except PolicyError:
            raise
        except ActionError as error:
            raise PolicyError(f"bad action at step {step}: {error}") from None
        except (Exception, SystemExit) as error:
            cause = error if isinstance(error, InputError) else f"a wrapper raised {error!r} {raised_at(error)}"
            raise PolicyError(f"at step {step}, {cause}") from error
        return episodes

    def _decide(self, episodes: list[_Episode], step: int, decisions: Decisions) -> Sequence[object]:
        policy = self._policy
        first = episodes[0]
        if sees_one_episode(policy):
            info = self._shown(_as_numpy(first.full_info())) if policy.takes_info else {}
            return [decisions.make(step, policy.ask, first.observation, info)]
        info = {} if isinstance(policy, ModelPolicy) else self._shown(_batch_of_one(first.full_info()))
        if policy.uses_masks:
            info["action_mask"] = np.array([episode.masks() for episode in episodes])
        actions = decisions.make(step, policy.act, stacked([episode.observation for episode in episodes]), info)
        if not hasattr(actions, "__len__") or np.ndim(actions) == 0 or len(actions) != len(episodes):
            raise ActionError(f"there must be one action for each of {len(episodes)} episodes, not {actions!r:.60}")
        return actions


def stacked(observations: Sequence[Any]) -> Any:
    """Single observations as a batch."""
    first = observations[0]
    if isinstance(first, Mapping):
        return {key: stacked([each[key] for each in observations]) for key in first}
    return np.array(observations)


def _as_numpy(info: Info) -> Info:
    """With the types that a row of a vector env's ``info`` has."""
    return {key: np.array(value)[()] if isinstance(value, int | float) else value for key, value in info.items()}


def _batch_of_one(info: Info) -> Info:
    batch = {
        key: np.array([value]) for key, value in info.items() if isinstance(value, Number | np.ndarray | np.generic)
    }
    return batch | {f"_{key}": np.ones(1, np.bool_) for key in batch if key != "running"}
