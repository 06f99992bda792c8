"""The env that a Stable-Baselines3 model was trained on, as far as the model can tell: its options and wrappers."""

import copy
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from types import CellType, FunctionType
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ...core.base_env import BaseEnv
from ...core.errors import InputError, Unsupported
from ...core.family import get_family
from ...core.types import Options
from ..single_envs import env_class
from .wrapper_stack import MONITORS, Normaliser, WideVecWrap, Wrapper, is_a, layers, library_name

_ADVICE = "pass what it was trained behind as wrappers=[...], or wrappers=[] to play it without"
_STATISTICS = "for saved statistics, that is wrappers=[lambda venv: VecNormalize.load(PATH, venv)]"
_REWARD_WRAPPERS = frozenset({"ClipReward", "TransformReward", "NormalizeReward"})


class _HeldEnv(NamedTuple):
    """The layers of a model's env, innermost first. ``base`` is what they all wrap."""

    base: Any
    gym_layers: list[gym.Wrapper]
    vec_layers: list[Any]


def _held_env(model: object) -> _HeldEnv:
    base, *others = reversed(list(layers(model.get_env() if hasattr(model, "get_env") else None)) or [None])
    gym_layers = [layer for layer in others if isinstance(layer, gym.Wrapper)]
    vec_layers = [layer for layer in others if is_a(layer, "VecEnvWrapper")]
    return _HeldEnv(base.envs if is_a(base, "NativeVecEnv") else base, gym_layers, vec_layers)


def training_options(model: object, env_id: str) -> Options:
    """The options of the env that a model holds.

    Raises:
        Unsupported: If that is another of the suite's envs.
    """
    base = _held_env(model).base
    if isinstance(base, BaseEnv):
        if base.family.env_id != env_id:
            raise Unsupported(f"this model was trained on {base.family.env_id}, not {env_id}")
        options = base.env_options
    elif _is_open_elsewhere(base) and base.has_attr("env_options"):
        options = base.get_attr("env_options", 0)[0]
    else:
        return {}
    defaults = {"observation": "basic", **get_family(env_id).simulator.default_options()}
    return {name: value for name, value in options.items() if (value != defaults[name] if name in defaults else value)}


def training_wrappers(model: object, env_id: str) -> list[Wrapper]:
    """What puts copies of a model's wrappers round another env, innermost first.

    Raises:
        InputError: If it was trained on normalised observations, and has lost the statistics.
    """
    base, gym_layers, vec_layers = _held_env(model)
    _check_base(base, env_id)
    # One that is not a library's may read the rewards, so then every layer under it matters.
    is_standard = all(library_name(layer) in {"VecNormalize", "VecFrameStack", *MONITORS} for layer in vec_layers)
    wrappers: list[Wrapper] = []
    if gym_layers and not (is_standard and all(map(_leaves_play_alone, gym_layers))):
        wrappers.append(_Copier(base, gym_layers))
    elif is_standard and not any(is_a(layer, "VecNormalize") for layer in vec_layers):
        _check_no_lost_statistics(model)
    if not is_standard:
        return [*wrappers, WideVecWrap(_Copier(vec_layers[0].venv, vec_layers), vec_layers[0].num_envs)]
    for layer in vec_layers:
        if is_a(layer, "VecNormalize") and layer.norm_obs:
            wrappers.append(layer)
        elif is_a(layer, "VecFrameStack"):
            order = _channels_order(layer.stacked_obs)
            kind: Callable[..., object] = type(layer)
            wrappers.append(partial(kind, n_stack=layer.stacked_obs.n_stack, channels_order=order))
    return wrappers


def held_normaliser(model: object) -> Normaliser | None:
    """The model's ``VecNormalize``, if it has one that changes observations."""
    normaliser = model.get_vec_normalize_env() if hasattr(model, "get_vec_normalize_env") else None
    return normaliser if normaliser is not None and normaliser.norm_obs else None


def _channels_order(stack: Any) -> object:
    if hasattr(stack, "sub_stacked_observations"):
        return {key: _channels_order(part) for key, part in stack.sub_stacked_observations.items()}
    return "first" if stack.channels_first else "last"


def _leaves_play_alone(layer: gym.Wrapper) -> bool:
    """Whether a model sees and does the same without it."""
    name = library_name(layer)
    if name == "FlattenObservation":
        return layer.observation_space == layer.env.observation_space
    kind = type(layer)
    only_rewards = kind.step is gym.RewardWrapper.step and kind.reset is gym.Wrapper.reset
    return name in MONITORS | _REWARD_WRAPPERS or (only_rewards and not hasattr(kind, "action_masks"))


class _Copier:
    """Copies ``originals``, which wrap ``base`` from the inside out, onto another env."""

    def __init__(self, base: object, originals: Sequence[object]) -> None:
        self._base = base
        self._originals = originals
        self._left_out = {id(layer) for layer in originals if library_name(layer) in MONITORS}

    def __call__(self, env: object) -> object:
        self._check_spaces(env)
        # deepcopy's memo: wherever a wrapper refers to a layer of the training env, its copy gets the new one.
        memo: dict[int, object] = {id(old): new for old, new in zip(layers(self._base), layers(env), strict=False)}
        copies = []
        for layer in self._originals:
            if id(layer) not in self._left_out:
                try:
                    env = _copy_layer(layer, memo)
                    copies.append(env)
                except Exception as error:
                    self._left_out.add(id(layer))
                    _warn_without(type(layer).__name__, f"which cannot be copied ({error})")
            memo[id(layer)] = env
        replaced = {id(layer): memo[id(layer)] for layer in (self._base, *self._originals)}
        for each in copies:
            functions = {name: value for name, value in vars(each).items() if isinstance(value, FunctionType)}
            vars(each).update({name: _rebound(function, replaced) for name, function in functions.items()})
        return env

    def _check_spaces(self, env: object) -> None:
        for name in ("observation_space", "action_space"):
            trained, offered = (gym.spaces.flatdim(getattr(each, name)) for each in (self._base, env))
            if trained != offered:
                raise Unsupported(f"this model's wrappers are for an {name} of size {trained:,}, not {offered:,}")


def _copy_layer(layer: object, memo: dict[int, object]) -> object:
    """Attribute by attribute, since ``deepcopy`` cannot make a ``VecEnvWrapper``."""
    twin = memo[id(layer)] = object.__new__(type(layer))
    for name, value in vars(layer).items():
        if name != "_cached_spec":
            vars(twin)[name] = value if name in ("class_attributes", "_saved_kwargs") else copy.deepcopy(value, memo)
    if isinstance(twin, gym.Wrapper):
        twin._cached_spec = None
    if is_a(twin, "NormalizeObservation"):
        setattr(twin, "update_running_mean", False)  # noqa: B010 (the class is not imported)
    return twin


def _rebound(function: FunctionType, replaced: Mapping[int, object]) -> FunctionType:
    """A function that names the training env, as in ``lambda _: env.action_masks()``, must read the new one."""
    code = function.__code__
    outer = {name: function.__globals__.get(name) for name in code.co_names}
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = function.__defaults__ or ()
    if not any(id(value) in replaced for value in (*outer.values(), *enclosed, *defaults)):
        return function
    names = function.__globals__ | {name: replaced[id(value)] for name, value in outer.items() if id(value) in replaced}
    cells = [
        CellType(replaced[id(value)]) if id(value) in replaced else cell
        for cell, value in zip(function.__closure__ or (), enclosed, strict=True)
    ]
    twin = FunctionType(code, names, None, tuple(replaced.get(id(value), value) for value in defaults), tuple(cells))
    twin.__kwdefaults__ = function.__kwdefaults__
    return twin


def _is_open_elsewhere(base: Any) -> bool:
    return is_a(base, "SubprocVecEnv") and not base.closed


def _check_base(base: Any, env_id: str) -> None:
    """Name whatever is out of reach under the wrappers that can be seen."""
    if _is_open_elsewhere(base):
        # Fetching a wrapper that cannot be pickled would kill its process, so only their names are asked for.
        for name in re.findall(r"<(\w+)", base.env_method("__str__", indices=0)[0].replace(f"<{env_id}>", "")):
            if name not in {env_class(env_id).__name__, *MONITORS, *_REWARD_WRAPPERS}:
                _warn_without(name, "which is in another process")
    elif is_a(base, "SubprocVecEnv"):
        _warn_without("env's options and any wrappers", "as its SubprocVecEnv is closed")
    elif base is not None and not (type(base) is env_class(env_id) or is_a(base, "NativeVectorEnv")):
        _warn_without(type(base).__name__, "which is not a wrapper, and cannot be copied")


def _warn_without(name: str, reason: str) -> None:
    warnings.warn(f"this model is played without its {name}, {reason}; {_ADVICE}", stacklevel=3)


def _check_no_lost_statistics(model: object) -> None:
    """A model that is loaded without its env has lost its ``VecNormalize``, but keeps the last thing that it saw."""
    space = getattr(model, "observation_space", None)
    seen = getattr(model, "_last_obs", None)
    parts = [(space, seen)]
    if isinstance(space, gym.spaces.Dict) and isinstance(seen, dict):
        parts = [(space[key], values) for key, values in seen.items()]
    for box, values in parts:
        if isinstance(box, gym.spaces.Box) and isinstance(values, np.ndarray):
            if ((values < box.low) | (values > box.high)).any():
                raise InputError(f"this model was trained on normalised observations; {_ADVICE}; {_STATISTICS}")
            if np.isinf(box.low).all() and np.isinf(box.high).all():  # as NormalizeObservation leaves it
                warnings.warn(f"this model may have been trained on normalised observations; {_ADVICE}", stacklevel=2)
    # Only under VecNormalize does an on-policy model keep an unnormalised observation too.
    raw = getattr(model, "_last_original_obs", None)
    if raw is not None and is_a(model, "OnPolicyAlgorithm"):
        warnings.warn(f"this model was trained under VecNormalize; {_ADVICE}; {_STATISTICS}", stacklevel=2)
