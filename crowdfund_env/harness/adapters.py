"""Policies made of what is not one: a function, a model with ``predict``, or random actions."""

import copy
import inspect
from collections.abc import Callable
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
    """Plays ``act(observation)`` or ``act(observation, info)``, which sees one episode at a time."""

    def __init__(self, scenario: BaseScenario, function: Callable[..., object]) -> None:
        super().__init__(scenario)
        self._function = function
        self._info_parameter = _info_parameter(function)

    def act(self, observation: Observations, info: Info) -> list[object]:
        infos = (info_of(info, row) if self._info_parameter else {} for row in range(len(observation)))
        # Copied, since a function may return the same array each time.
        return [copy.copy(self._ask(*pair)) for pair in zip(observation, infos, strict=True)]

    def _ask(self, observation: Observations, info: Info) -> object:
        parameter = self._info_parameter
        if parameter is None:
            return self._function(observation)
        if parameter.kind is parameter.POSITIONAL_ONLY:
            return self._function(observation, info)
        return self._function(observation, **{parameter.name: info})


class PredictorPolicy(Policy):
    """Plays the likeliest action of a Stable-Baselines3 model, or of anything else with its ``predict``.

    ``normalise`` turns observations into what the model was trained on.
    """

    def __init__(self, scenario: BaseScenario, model: Predictor, normalise: Normalise | None = None) -> None:
        super().__init__(scenario)
        self._model = model
        self._normalise = normalise
        self._state = None
        self.uses_masks = takes_masks(model)

    def reset(self, keys: Keys) -> None:
        self._state = None

    def act(self, observation: Observations, info: Info) -> ArrayLike:
        extra = {"action_masks": info["action_mask"]} if self.uses_masks else {}
        if self._state is not None:  # a recurrent model's memory
            extra["state"] = self._state
        seen = observation if self._normalise is None else self._normalise(observation)
        actions, self._state = self._model.predict(seen, deterministic=True, **extra)
        return actions


def info_of(info: Info, row: int) -> Info:
    """One episode's part of a vector env's ``info``."""
    return {key: values[row] for key, values in info.items() if not key.startswith("_")}


def has_predict(policy: object) -> TypeGuard[Predictor]:
    return hasattr(policy, "predict")


def takes_masks(model: Predictor) -> bool:
    return "action_masks" in inspect.signature(model.predict).parameters


def _info_parameter(function: Callable[..., object]) -> inspect.Parameter | None:
    """The parameter that is for ``info``: a second one with no default, or else one that is named for it."""
    later = list(inspect.signature(function).parameters.values())[1:]
    named = [p for p in later if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if named and named[0].default is named[0].empty and named[0].kind is not named[0].KEYWORD_ONLY:
        return named[0].replace(kind=inspect.Parameter.POSITIONAL_ONLY)
    return next((p for p in named if p.name.strip("_") in ("info", "infos")), None)
