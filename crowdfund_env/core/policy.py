"""The interface that every policy has, and that the harness plays."""

import functools
import inspect
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from numbers import Number
from types import MappingProxyType
from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from .errors import InputError
from .family import get_family
from .masks import flat_mask
from .presentation import AnyObservations
from .rng import episode_seeds
from .scenarios.base import BaseScenario
from .types import Actions, ActionSpace, Array, Info, Keys

_CLOCKS = ("t", "time")


class ImportScope(Protocol):
    """The modules of a policy that was loaded from a user's file."""

    def active(self) -> AbstractContextManager[None]: ...


@dataclass
class _SingleEpisode:
    """The episode that ``act_one`` is playing: the ``number``-th since ``seed`` was given."""

    seed: int
    number: int
    space: ActionSpace | None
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

    division = "model"
    """Or ``"observation"``, in which the benchmark gives it spaces for a scenario, and only masks for ``info``."""

    num_timesteps: int | None = None
    """For the benchmark: the env steps that it trained for, which are 0 for a rule. ``None`` is marked as unknown."""

    privileges = ""
    """For the benchmark: what its training used beyond observations and rewards, if anything."""

    _single_episode: _SingleEpisode | None = None
    _user_code: ImportScope | None = None  # set where it was loaded from a user's file

    def __init__(self, scenario: Any) -> None:
        self.scenario = scenario

    def __init_subclass__(cls, **keywords: object) -> None:
        super().__init_subclass__(**keywords)
        if inspect.isfunction(act := vars(cls).get("act")):
            cls.act = _wrapped_act(act)  # type: ignore[method-assign]

    def reset(self, keys: Keys) -> None:
        """Begin a batch.

        Args:
            keys: One random uint64 an episode, to seed any random choices.
        """

    def act(self, observation: Any, info: Info) -> Any:
        """Choose an action for every episode of a batch.

        Args:
            observation: One row an episode: an array, or with ``observation="entities"`` a dict of arrays.
            info: The vector env's, plus ``running``, which is False where the episode is over and its action ignored.

        Returns:
            An array or list with one action an episode.

        Raises:
            InputError: If it is given the observation of a single env, which is for ``act_one``.
        """
        raise NotImplementedError(f"{type(self).__name__} must define act(self, observation, info)")

    def act_one(self, observation: AnyObservations, info: Mapping[str, Any], *, seed: int | None = None) -> Any:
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
        clock = _clock_of(info)
        if clock is not None and np.ndim(clock) > 0:
            raise InputError("act_one takes the observation and info of one env; for a vector env, call act")
        episode = self._episode_at(clock, seed)
        batch = _batch_of_one(info)
        if self.uses_masks:
            batch["action_mask"] = flat_mask(info, episode.space)
        actions = self.act(_observation_batch(observation), batch)
        return _only_action(actions, episode.space)

    def _episode_at(self, clock: float | None, seed: int | None) -> _SingleEpisode:
        episode = self._single_episode
        if episode is None or seed is not None:
            episode = self._begin_single(_SingleEpisode(seed or 0, 0, _action_space(self)))
        elif clock is not None and (clock == 0 or clock < (episode.clock or 0)):
            episode = self._begin_single(_SingleEpisode(episode.seed, episode.number + 1, episode.space))
        episode.clock = clock
        return episode

    def _begin_single(self, episode: _SingleEpisode) -> _SingleEpisode:
        begin_batch(self, episode_seeds(episode.seed, episode.number, 1, "policy"))
        self._single_episode = episode
        return episode


def begin_batch(policy: Policy, keys: Keys) -> None:
    """Reset a policy for a batch, which ends any episode that it was playing alone."""
    vars(policy).pop("_single_episode", None)
    with own_modules(policy):
        policy.reset(keys)


def own_modules(policy: Policy) -> AbstractContextManager[None]:
    """Inside this, what a policy from a user's file imports is its own."""
    code = getattr(policy, "_user_code", None)
    return nullcontext() if code is None else code.active()


def _action_space(policy: Policy) -> ActionSpace | None:
    scenario = getattr(policy, "scenario", None)
    if not isinstance(scenario, BaseScenario):
        return None
    return get_family(scenario.env_id).simulator.spaces(scenario)[0]


def _wrapped_act(act: Callable[..., object]) -> Callable[..., object]:
    """Run ``act`` among its own modules. If it fails on the observation of a single env, point to ``act_one``."""

    @functools.wraps(act)
    def wrapped(self: Policy, *args: object, **kwargs: object) -> object:
        with own_modules(self):
            try:
                return act(self, *args, **kwargs)
            except Exception:
                observation, info, *_ = (*args, *kwargs.values(), None, None)
                if not _is_one_episode(observation, info):
                    raise
        raise InputError("act takes a batch, with one row an episode; for one env, call act_one(observation, info)")

    return wrapped


def _clock_of(info: Mapping[str, float]) -> float | None:
    """The time in ``info``, or ``None`` if the env reports none."""
    return next((info[key] for key in _CLOCKS if key in info), None)


def _observation_batch(observation: AnyObservations) -> AnyObservations:
    if isinstance(observation, Mapping):
        return {key: np.array([array], np.float32) for key, array in observation.items()}
    return np.array([observation], np.float32)


def _is_one_episode(observation: object, info: object) -> bool:
    """Whether these came from a single env, with no axis for the episodes."""
    clock = _clock_of(info) if isinstance(info, Mapping) else None
    if isinstance(observation, Mapping):
        observation = observation.get("mask")
    return getattr(observation, "ndim", None) == 1 or (clock is not None and np.ndim(clock) == 0)


def _batch_of_one(info: Mapping[str, object]) -> Info:
    """A single env's ``info``, as the harness would give it for a batch of one. Only its numbers are kept."""
    batch: Info = {"running": np.ones(1, np.bool_)}
    for key, value in info.items():
        if key != "action_mask" and isinstance(value, Number | np.ndarray | np.generic):
            batch[key] = np.array([value])
            batch[f"_{key}"] = np.ones(1, np.bool_)
    return batch


def _only_action(actions: Actions, space: ActionSpace | None) -> Array | np.generic:
    """The action of a batch of one, in the type that its space holds."""
    action = np.array(actions[0])
    if space is not None and space.dtype is not None:
        cast = action.astype(space.dtype)
        # A fraction where a whole number belongs is left for the env to refuse.
        if isinstance(space, spaces.Box) or np.array_equal(cast, action):
            action = cast
    return action[()]
