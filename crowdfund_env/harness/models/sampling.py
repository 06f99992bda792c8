"""Sampling a model's actions, so that an episode's draws depend on its own key alone."""

import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ...core.errors import InputError
from ...core.rng import uniforms
from ...core.scenarios.base import BaseScenario
from ...core.types import Flags, Floats, Info, Ints, Keys, Numbers, Observations
from ..adapters import ModelPolicy

if TYPE_CHECKING:
    from torch import Tensor

_SEEDS = 2**32
_SMALLEST_DRAW = 2.0**-53


class SamplingPolicy(ModelPolicy):
    """Draws from the model's distribution of actions. One that shows none is asked an episode at a time."""

    def __init__(self, scenario: BaseScenario, model: Any) -> None:
        super().__init__(scenario, model)
        if not (self._takes_deterministic or hasattr(model, "sample_action")):
            raise InputError(
                "this model cannot be sampled: it has no sample_action, and predict takes no deterministic"
            )
        self._shows_distribution = _shows_distribution(model)

    def reset(self, keys: Keys) -> None:
        self._keys = keys
        self._used = np.zeros(len(keys), np.int64)
        self._states: list[object] = [None] * len(keys)

    def act(self, observation: Observations, info: Info) -> ArrayLike:
        masks = info["action_mask"] if self.uses_masks else None
        if self._shows_distribution:
            return self._sample(observation, masks)
        return self._ask_each(observation, masks)

    def _draws(self, count: int) -> Floats:
        draws = uniforms(self._keys, self._used, count)
        self._used += count
        return draws

    def _sample(self, observation: Observations, masks: Flags | None) -> Numbers:
        import torch
        from scipy.special import ndtri

        network = self._model.policy
        network.set_training_mode(False)
        extra = {} if masks is None else {"action_masks": masks}
        with torch.no_grad():
            whole = network.get_distribution(network.obs_to_tensor(observation)[0], **extra)
        distribution = whole.distributions if hasattr(whole, "distributions") else whole.distribution
        space = self._model.action_space
        draws = self._draws(int(np.prod(space.shape)))
        if isinstance(space, spaces.Box):
            noise = ndtri(np.maximum(draws, _SMALLEST_DRAW))
            actions = (_array(distribution.mean) + _array(distribution.stddev) * noise).reshape(-1, *space.shape)
            return np.clip(actions, space.low, space.high)
        if isinstance(distribution, torch.distributions.Bernoulli):
            return (draws < _array(distribution.probs)).astype(np.int64)
        parts: list[Any] = distribution if isinstance(distribution, list) else [distribution]
        # MaskablePPO wraps each part once more.
        probabilities = [_array(getattr(part, "distribution", part).probs) for part in parts]
        picks = [_pick(rows, draws[:, part]) for part, rows in enumerate(probabilities)]
        return np.stack(picks, axis=1).reshape(-1, *space.shape)

    def _ask_each(self, observation: Observations, masks: Flags | None) -> list[Numbers]:
        seeds = (self._draws(1)[:, 0] * _SEEDS).astype(np.int64).tolist()
        actions = []
        with _keeping_generators(self._model):
            for row, seed in enumerate(seeds):
                _seed_generators(self._model, seed)
                seen = _one_row(observation, row)
                if self._takes_deterministic:
                    mask = None if masks is None else masks[row : row + 1]
                    chosen, self._states[row] = self._predict(seen, mask, self._states[row], deterministic=False)
                else:  # d3rlpy
                    chosen = self._model.sample_action(seen)
                actions.append(np.array(chosen[0]))
        return actions


def _shows_distribution(model: object) -> bool:
    """Whether it is one of Stable-Baselines3's actor-critics, without memory or state-dependent noise."""
    method = getattr(getattr(model, "policy", None), "get_distribution", None)
    if method is None or getattr(model, "use_sde", False):
        return False
    return "lstm_states" not in inspect.signature(method).parameters


def _array(tensor: "Tensor") -> Floats:
    return tensor.detach().cpu().numpy().astype(np.float64)


def _pick(probabilities: Floats, draws: Floats) -> Ints:
    edges = probabilities.cumsum(axis=1)
    return (edges <= draws[:, None] * edges[:, -1:]).sum(axis=1)


def _one_row(observation: Observations | dict[str, Observations], row: int) -> object:
    if isinstance(observation, dict):
        return {key: values[row : row + 1] for key, values in observation.items()}
    return observation[row : row + 1]


def _seed_generators(model: object, seed: int) -> None:
    """Seed all that Stable-Baselines3, SBX and d3rlpy draw from."""
    np.random.seed(seed)  # noqa: NPY002
    if torch := sys.modules.get("torch"):
        torch.default_generator.manual_seed(seed)
        if torch.cuda.is_initialized():
            torch.cuda.manual_seed_all(seed)
    if isinstance(space := getattr(model, "action_space", None), spaces.Space):
        space.seed(seed)
    if keys := _jax_keys(model):
        from jax import random

        vars(getattr(model, "policy", None)).update(dict.fromkeys(keys, random.PRNGKey(seed % 2**31)))


def _jax_keys(model: object) -> dict[str, object]:
    """The random keys that an SBX policy keeps."""
    held = getattr(getattr(model, "policy", None), "__dict__", {}) if "jax" in sys.modules else {}
    return {name: held[name] for name in ("key", "noise_key") if name in held}


@contextmanager
def _keeping_generators(model: Any) -> Iterator[None]:
    """An evaluation in the middle of training must not change what training draws."""
    torch = sys.modules.get("torch")
    numpy_state = np.random.get_state()  # noqa: NPY002
    torch_state = torch.get_rng_state() if torch else None
    keys = _jax_keys(model)
    try:
        yield
    finally:
        if keys:
            vars(model.policy).update(keys)
        np.random.set_state(numpy_state)  # noqa: NPY002
        if torch:
            torch.set_rng_state(torch_state)
