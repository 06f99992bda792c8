"""The interface that the harness plays."""

import inspect
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from ..core.actions import bounds
from ..core.family import get_family
from ..core.rng import uniforms
from ..core.types import Info, Keys


class Policy:
    """Chooses actions for a batch of episodes of one scenario. Subclass it and write ``act``.

    Work done in ``__init__`` is reported as set-up time. An episode's actions must depend on that
    episode alone, or its return would change with the batch size.
    """

    env_options: Mapping[str, Any] = MappingProxyType({})
    """Options for the env that this policy is scored in, such as ``decision_interval``."""

    uses_masks = False
    """Whether ``info["action_mask"]`` is wanted."""

    def __init__(self, scenario: Any) -> None:
        self.scenario = scenario

    def reset(self, keys: Keys) -> None:
        """Begin a batch. ``keys`` has one random uint64 an episode, to seed any random choices."""

    def act(self, observation: NDArray[np.float32], info: Info) -> Any:
        """Return one action an episode.

        ``info`` is the vector env's, plus ``running``: False where the episode is over and the action ignored.
        """
        raise NotImplementedError(f"{type(self).__name__} must define act(self, observation, info)")


class RandomActions(Policy):
    """Uniformly random actions, for a family that has no ``random`` of its own."""

    def __init__(self, scenario: Any) -> None:
        super().__init__(scenario)
        self._space = get_family(scenario.env_id).simulator.spaces(scenario)[0]
        self._low, self._high = bounds(self._space)

    def reset(self, keys: Keys) -> None:
        self._keys, self._used = keys, np.zeros(len(keys), np.int64)

    def act(self, observation: NDArray[np.float32], info: Info) -> NDArray[Any]:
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

    def act(self, observation: NDArray[np.float32], info: Info) -> list[Any]:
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

    def act(self, observation: NDArray[np.float32], info: Info) -> Any:
        extra = {"action_masks": info["action_mask"]} if self.uses_masks else {}
        if self._state is not None:  # a recurrent model's memory
            extra["state"] = self._state
        actions, self._state = self._model.predict(observation, deterministic=True, **extra)
        return actions


def _required_arguments(function: Callable[..., Any]) -> int:
    parameters = inspect.signature(function).parameters.values()
    return sum(p.default is p.empty and p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) for p in parameters)
