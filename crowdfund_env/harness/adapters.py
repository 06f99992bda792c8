"""Policies made of what is not one: a function, a model with ``predict``, or random actions."""

import copy
import inspect
from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import Any, Protocol, TypeAlias, TypeGuard

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..core.actions import bounds
from ..core.family import get_family
from ..core.policy import Policy
from ..core.rng import uniforms
from ..core.scenarios.base import BaseScenario
from ..core.types import Info, Keys, Numbers, Observations


class Predictor(Protocol):
    """A Stable-Baselines3 model, or anything else with its ``predict``."""

    def predict(self, *args: Any, **kwargs: Any) -> Any: ...


PolicyLike: TypeAlias = str | PathLike[str] | Policy | type[Policy] | Predictor | Callable[..., object]
"""A policy's name, a trained agent's folder, ``module:attr`` or ``file.py:attr``, a ``Policy`` or its class, a
Stable-Baselines3 model, or a function from one observation (and its ``info``) to one action."""


Normalise: TypeAlias = Callable[[Observations], object]


class RandomActions(Policy):
    """Uniformly random actions, for a family that has no ``random`` of its own."""

    def __init__(self, scenario: BaseScenario) -> None:
        super().__init__(scenario)
        self._space = get_family(scenario.env_id).simulator.spaces(scenario)[0]
        self._low, self._high = bounds(self._space)

    def reset(self, keys: Keys) -> None:
        self._keys = keys
        self._used = np.zeros(len(keys), np.int64)

    def act(self, observation: Observations, info: Info) -> Numbers:
        low = self._low
        draws = uniforms(self._keys, self._used, low.size).reshape(-1, *low.shape)
        self._used += low.size
        if isinstance(self._space, spaces.Box):
            return low + draws * (self._high - low)
        return low + (draws * (self._high - low + 1)).astype(np.int64)


class FunctionPolicy(Policy):
    """Plays ``act(observation)`` or ``act(observation, info)``. It sees one episode, unless it is ``batched``."""

    def __init__(self, scenario: BaseScenario, function: Callable[..., object]) -> None:
        super().__init__(scenario)
        self.function = function
        self._info_parameter = _info_parameter(function)
        self.takes_info = self._info_parameter is not None
        self.is_batched = getattr(function, "batched", None) is True

    def act(self, observation: Observations, info: Info) -> Any:
        if self.is_batched:
            return self.ask(observation, info)
        rows = enumerate(episodes_in(observation))
        # Copied, since a function may return the same array each time.
        return [copy.copy(self.ask(seen, info_of(info, row) if self.takes_info else {})) for row, seen in rows]

    def ask(self, observation: object, info: Info) -> object:
        parameter = self._info_parameter
        if parameter is None:
            return self.function(observation)
        if parameter.kind is parameter.POSITIONAL_ONLY:
            return self.function(observation, info)
        return self.function(observation, **{parameter.name: info})


class ModelPolicy(Policy):
    """Plays a model with a ``predict`` for a batch. Of ``info``, it reads the action masks alone."""

    def __init__(self, scenario: BaseScenario, model: Any) -> None:
        super().__init__(scenario)
        self._model = model
        parameters = inspect.signature(model.predict).parameters
        self.uses_masks = "action_masks" in parameters
        takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
        self._takes_deterministic = takes_any or "deterministic" in parameters

    def _predict(self, observation: object, masks: object, state: object, deterministic: bool) -> tuple[Any, Any]:
        """The actions, and a recurrent model's memory. Stable-Baselines3 returns both, and d3rlpy only the first."""
        keywords = {"action_masks": masks, "state": state}
        keywords["deterministic"] = deterministic if self._takes_deterministic else None
        answer = self._model.predict(
            observation, **{key: value for key, value in keywords.items() if value is not None}
        )
        return (answer[0], answer[1]) if isinstance(answer, tuple) else (answer, None)


class PredictorPolicy(ModelPolicy):
    """Plays a model's likeliest action. ``normalise`` turns observations into what it was trained on."""

    def __init__(self, scenario: BaseScenario, model: Predictor, normalise: Normalise | None = None) -> None:
        super().__init__(scenario, model)
        self._normalise = normalise
        self._state = None

    def reset(self, keys: Keys) -> None:
        self._state = None

    def act(self, observation: Observations, info: Info) -> ArrayLike:
        seen = observation if self._normalise is None else self._normalise(observation)
        masks = info["action_mask"] if self.uses_masks else None
        actions, self._state = self._predict(seen, masks, self._state, deterministic=True)
        return actions


def episodes_in(observations: Observations | Mapping[str, Observations]) -> Iterable[object]:
    """Each episode's part of a batch of observations."""
    if isinstance(observations, Mapping):
        return (dict(zip(observations, parts, strict=True)) for parts in zip(*observations.values(), strict=True))
    return observations


def sees_one_episode(policy: Policy) -> TypeGuard[FunctionPolicy]:
    return isinstance(policy, FunctionPolicy) and not policy.is_batched


def info_of(info: Info, row: int) -> Info:
    """One episode's part of a vector env's ``info``, in the same kind of dict."""
    return type(info)({key: values[row] for key, values in info.items() if not key.startswith("_")})


def has_predict(policy: object) -> TypeGuard[Predictor]:
    return hasattr(policy, "predict")


def _info_parameter(function: Callable[..., object]) -> inspect.Parameter | None:
    """The parameter that is for ``info``: a second one with no default, or else one that is named for it."""
    later = list(inspect.signature(function).parameters.values())[1:]
    named = [p for p in later if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if named and named[0].default is named[0].empty and named[0].kind is not named[0].KEYWORD_ONLY:
        return named[0].replace(kind=inspect.Parameter.POSITIONAL_ONLY)
    return next((p for p in named if p.name.strip("_") in ("info", "infos")), None)
