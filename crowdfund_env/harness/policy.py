"""The interface that the harness plays."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike
from types import MappingProxyType
from typing import Any, Protocol, TypeAlias

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..core.actions import bounds
from ..core.errors import InputError
from ..core.family import get_family
from ..core.rng import episode_seeds, uniforms
from ..core.scenario import BaseScenario
from ..core.types import Info, Keys, Observations
from .single import batch_of_one, clock_of, flat_mask, is_one_episode, only_action


@dataclass
class _LoneEpisode:
    """The episode that ``act_one`` is playing: the ``number``-th since ``seed`` was given."""

    seed: int
    number: int
    space: spaces.Space[Any] | None
    clock: float | None = None


class Policy:
    """Chooses actions for a batch of episodes of one scenario. Subclass it and write ``act``.

    Work done in ``__init__`` is reported as set-up time. An episode's actions must depend on that
    episode alone, or its return would change with the batch size.

    Args:
        scenario: The scenario to play, of whichever env. It is kept as ``self.scenario``.

    Raises:
        Unsupported: From a subclass, if the scenario does not suit it.
    """

    env_options: Mapping[str, Any] = MappingProxyType({})
    """Options for the env that this policy is scored in, such as ``decision_interval``."""

    uses_masks = False
    """Whether ``info["action_mask"]`` is wanted."""

    _lone_episode: _LoneEpisode | None = None

    def __init__(self, scenario: Any) -> None:
        self.scenario = scenario

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if inspect.isfunction(act := vars(cls).get("act")):
            cls.act = _pointing_to_act_one(act)  # type: ignore[method-assign]

    def reset(self, keys: Keys) -> None:
        """Begin a batch.

        Args:
            keys: One random uint64 an episode, to seed any random choices.
        """

    def act(self, observation: Observations, info: Info) -> Any:
        """Choose an action for every episode of a batch.

        Args:
            observation: One row an episode.
            info: The vector env's, plus ``running``, which is False where the episode is over and its action ignored.

        Returns:
            An array or list with one action an episode.

        Raises:
            InputError: If it is given the observation of a single env, which is for ``act_one``.
        """
        raise NotImplementedError(f"{type(self).__name__} must define act(self, observation, info)")

    def act_one(self, observation: Observations, info: Mapping[str, Any], *, seed: int | None = None) -> Any:
        """Choose the action for one env from ``gym.make``.

        There is no need to call ``reset``: the policy starts afresh whenever the time in ``info`` is 0 or has gone
        back. It remembers one episode, so make one policy for each env. To play as ``evaluate`` does, pass
        ``**policy.env_options`` to ``gym.make``.

        Args:
            observation: What the env's ``reset`` or ``step`` returned.
            info: The ``info`` that came with it.
            seed: Begins an episode, and seeds the policy's random choices in it and in those that follow.
                Until one is given, the seed is 0.

        Returns:
            One member of the env's action space.

        Raises:
            InputError: If given a batch, or if the policy uses masks and the env was made without
                ``action_mask=True``.
        """
        clock = clock_of(info)
        if np.ndim(clock) > 0:
            raise InputError("act_one takes the observation and info of one env; for a vector env, call act")
        episode = self._episode_at(clock, seed)
        batch = batch_of_one(info)
        if self.uses_masks:
            batch["action_mask"] = flat_mask(info, episode.space)
        actions = self.act(np.array([observation], np.float32), batch)
        return only_action(actions, episode.space)

    def _episode_at(self, clock: float | None, seed: int | None) -> _LoneEpisode:
        episode = self._lone_episode
        if episode is None or seed is not None:
            episode = self._begin_alone(_LoneEpisode(seed or 0, 0, _action_space(self)))
        elif clock is not None and (clock == 0 or clock < (episode.clock or 0)):
            episode = self._begin_alone(_LoneEpisode(episode.seed, episode.number + 1, episode.space))
        episode.clock = clock
        return episode

    def _begin_alone(self, episode: _LoneEpisode) -> _LoneEpisode:
        self.reset(episode_seeds(episode.seed, episode.number, 1, "policy"))
        self._lone_episode = episode
        return episode


class Predictor(Protocol):
    """A Stable-Baselines3 model, or anything else with its ``predict``."""

    def predict(self, *args: Any, **kwargs: Any) -> Any: ...


PolicyLike: TypeAlias = str | PathLike[str] | Policy | type[Policy] | Predictor | Callable[..., Any]
"""A policy's name, a trained agent's folder, ``module:attr`` or ``file.py:attr``, a ``Policy`` or its class, a
Stable-Baselines3 model, or a function from one observation (and its ``info``) to one action."""


def begin_batch(policy: Policy, keys: Keys) -> None:
    """Reset a policy for a batch, which ends any episode that it was playing alone."""
    vars(policy).pop("_lone_episode", None)
    policy.reset(keys)


def _action_space(policy: Policy) -> spaces.Space[Any] | None:
    scenario = getattr(policy, "scenario", None)
    if not isinstance(scenario, BaseScenario):
        return None
    return get_family(scenario.env_id).simulator.spaces(scenario)[0]


def _pointing_to_act_one(act: Callable[..., Any]) -> Callable[..., Any]:
    """Explain the failure of an ``act`` that was given one episode. One that copes with it is left to do so."""

    @functools.wraps(act)
    def explained(self: Policy, *args: Any, **kwargs: Any) -> Any:
        try:
            return act(self, *args, **kwargs)
        except Exception:
            observation, info, *_ = (*args, *kwargs.values(), None, None)
            if not is_one_episode(observation, info):
                raise
        raise InputError("act takes a batch, with one row an episode; for one env, call act_one(observation, info)")

    return explained


class RandomActions(Policy):
    """Uniformly random actions, for a family that has no ``random`` of its own."""

    def __init__(self, scenario: Any) -> None:
        super().__init__(scenario)
        self._space = get_family(scenario.env_id).simulator.spaces(scenario)[0]
        self._low, self._high = bounds(self._space)

    def reset(self, keys: Keys) -> None:
        self._keys, self._used = keys, np.zeros(len(keys), np.int64)

    def act(self, observation: Observations, info: Info) -> NDArray[Any]:
        low, high = self._low, self._high
        draws = uniforms(self._keys, self._used, low.size).reshape(-1, *low.shape)
        self._used += low.size
        if isinstance(self._space, spaces.Box):
            return low + draws * (high - low)
        return low + (draws * (high - low + 1)).astype(np.int64)


class FunctionPolicy(Policy):
    """Plays ``act(observation)`` or ``act(observation, info)``, which sees one episode at a time."""

    def __init__(self, scenario: Any, function: Callable[..., Any]) -> None:
        super().__init__(scenario)
        self._function = function
        self._takes_info = _required_arguments(function) > 1

    def act(self, observation: Observations, info: Info) -> list[Any]:
        if not self._takes_info:
            return [self._function(row) for row in observation]
        keys = [key for key in info if not key.startswith("_")]
        return [self._function(row, {key: info[key][i] for key in keys}) for i, row in enumerate(observation)]


class PredictorPolicy(Policy):
    """Plays a Stable-Baselines3 model, or anything else with its ``predict``."""

    def __init__(self, scenario: Any, model: Any) -> None:
        super().__init__(scenario)
        self._model = model
        self.uses_masks = "action_masks" in inspect.signature(model.predict).parameters

    def reset(self, keys: Keys) -> None:
        self._state = None

    def act(self, observation: Observations, info: Info) -> Any:
        extra = {"action_masks": info["action_mask"]} if self.uses_masks else {}
        if self._state is not None:  # a recurrent model's memory
            extra["state"] = self._state
        actions, self._state = self._model.predict(observation, deterministic=True, **extra)
        return actions


def _required_arguments(function: Callable[..., Any]) -> int:
    parameters = inspect.signature(function).parameters.values()
    return sum(p.default is p.empty and p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) for p in parameters)
