"""The interface that every policy has, and that the harness plays."""

import functools
import inspect
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from .errors import InputError
from .family import get_family
from .rng import episode_seeds
from .scenarios.base import BaseScenario
from .single_episode import batch_of_one, clock_of, flat_mask, is_one_episode, only_action
from .types import Info, Keys, Observations


class ImportScope(Protocol):
    """The modules of a policy that was loaded from a user's file."""

    def active(self) -> AbstractContextManager[None]: ...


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
    _user_code: ImportScope | None = None  # set where it was loaded from a user's file

    def __init__(self, scenario: Any) -> None:
        self.scenario = scenario

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if inspect.isfunction(act := vars(cls).get("act")):
            cls.act = _with_own_modules(_pointing_to_act_one(act))  # type: ignore[method-assign]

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
        back. In an env whose ``info`` has no ``t`` or ``time``, begin each episode by giving a ``seed``.

        A policy remembers one episode, so make one for each env. To play as ``evaluate`` does, pass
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
        begin_batch(self, episode_seeds(episode.seed, episode.number, 1, "policy"))
        self._lone_episode = episode
        return episode


def begin_batch(policy: Policy, keys: Keys) -> None:
    """Reset a policy for a batch, which ends any episode that it was playing alone."""
    vars(policy).pop("_lone_episode", None)
    with own_modules(policy):
        policy.reset(keys)


def own_modules(policy: Policy) -> AbstractContextManager[None]:
    """Inside this, what a policy from a user's file imports is its own."""
    code = getattr(policy, "_user_code", None)
    return nullcontext() if code is None else code.active()


def _action_space(policy: Policy) -> spaces.Space[Any] | None:
    scenario = getattr(policy, "scenario", None)
    if not isinstance(scenario, BaseScenario):
        return None
    return get_family(scenario.env_id).simulator.spaces(scenario)[0]


def _with_own_modules(act: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(act)
    def act_at_home(self: Policy, *args: Any, **kwargs: Any) -> Any:
        with own_modules(self):
            return act(self, *args, **kwargs)

    return act_at_home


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
