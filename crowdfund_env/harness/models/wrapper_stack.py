"""Putting wrappers of Gymnasium and of Stable-Baselines3, in any order, round one real env."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, TypeGuard

import gymnasium as gym

from ...core.errors import InputError
from ...core.types import Observations
from ..stateless import is_stateless

_LIBRARIES = ("gymnasium.", "stable_baselines3.", "sb3_contrib.")

# These only watch.
MONITORS = frozenset(
    {"Monitor", "OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "VecMonitor", "VecCheckNan"}
    | {"RecordVideo", "RenderCollection", "HumanRendering", "VecVideoRecorder"}
)
# These can be applied to a whole batch of observations, with no env behind them.
_BATCHED = frozenset({"VecNormalize", "VecFrameStack", "VecMonitor", "VecCheckNan"})
# These carry nothing from one episode to the next, so copies of them can play side by side.
_EPISODIC = (
    _BATCHED
    | {"OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "TimeLimit", "NormalizeObservation"}
    | {"FrameStackObservation", "FlattenObservation", "TimeAwareObservation", "DelayObservation", "DtypeObservation"}
    | {"RescaleObservation", "ReshapeObservation", "FilterObservation", "ClipAction", "RescaleAction", "ClipReward"}
    | {"RepeatAction", "StickyAction"}
)
# So do these, if the function under that attribute has no memory.
_FUNCTION_ATTRIBUTES = {
    "TransformObservation": "func",
    "TransformAction": "func",
    "TransformReward": "func",
    "ActionMasker": "_action_mask_fn",
}


class Normaliser(Protocol):
    """A ``VecNormalize``, with the statistics that it gathered."""

    def normalize_obs(self, obs: Any) -> Any: ...


Wrap: TypeAlias = Callable[[Any], Any]  # of a Gymnasium env or a VecEnv
Wrapper: TypeAlias = Wrap | Normaliser


@dataclass(frozen=True)
class WideVecWrap:
    """Wraps a ``VecEnv`` of exactly ``num_envs`` envs, as a copy of a trained wrapper does."""

    wrap: Wrap
    num_envs: int

    def __call__(self, env: object) -> object:
        raise InputError(
            "a copy of this model's VecEnv wrappers needs a real env, as evaluate and the model division have"
        )


def is_a(thing: object, class_name: str) -> bool:
    """``isinstance`` for a class of a library that need not be installed."""
    return any(kind.__name__ == class_name for kind in type(thing).__mro__)


def is_normaliser(wrapper: object) -> TypeGuard[Normaliser]:
    return is_a(wrapper, "VecNormalize")


def library_name(layer: object) -> str:
    """The name of a wrapper's class, if that is a library's very own. A subclass may do anything, so it has none."""
    return type(layer).__name__ if type(layer).__module__.startswith(_LIBRARIES) else ""


def layers(env: object) -> Iterator[Any]:
    """An env and those that it wraps, outermost first. Of a ``DummyVecEnv``, it follows the first."""
    while env is not None:
        yield env
        held = vars(env)
        if is_a(env, "DummyVecEnv"):
            env = held["envs"][0]
        else:
            env = held.get("env") if isinstance(env, gym.Wrapper) else held.get("venv")


def freeze_statistics(env: object) -> None:
    """Scoring never updates a normaliser.

    Raises:
        InputError: If one has gathered nothing, or cannot be told from one that has not.
    """
    for layer in layers(env):
        if is_a(layer, "NormalizeObservation") and layer.update_running_mean:
            raise InputError("give NormalizeObservation its trained obs_rms, and set its update_running_mean to False")
        if is_a(layer, "VecNormalize"):
            layer.training = False
            if layer.norm_obs and all(each.count < 1 for each in _statistics(layer)):
                raise InputError("this VecNormalize has no statistics; pass lambda venv: VecNormalize.load(PATH, venv)")


def _statistics(normaliser: Any) -> list[Any]:
    return list(normaliser.obs_rms.values()) if isinstance(normaliser.obs_rms, dict) else [normaliser.obs_rms]


class _Normalised(gym.ObservationWrapper):
    """Reads the statistics of a ``VecNormalize`` that is already built."""

    def __init__(self, env: gym.Env, normaliser: Normaliser) -> None:
        super().__init__(env)
        self.normaliser = normaliser

    def observation(self, observation: Observations) -> Observations:
        return self.normaliser.normalize_obs(observation)


class WrapperStack:
    """``env`` is ``innermost`` behind the ``wrappers``, as a Gymnasium env."""

    def __init__(self, innermost: gym.Env, wrappers: Sequence[Wrapper]) -> None:
        outermost: object = innermost
        for wrapper in wrappers:
            outermost = _wrap(outermost, wrapper)
        self.env = _as_gym_env(outermost)
        freeze_statistics(self.env)
        self._layers = [layer for layer in layers(self.env) if layer is not innermost and not is_a(layer, "Adapter")]

    @property
    def normalisers(self) -> int:
        """How many of the wrappers normalise observations."""
        built: list[Any] = [layer.normaliser if isinstance(layer, _Normalised) else layer for layer in self._layers]
        return sum(
            is_a(each, "NormalizeObservation") or (is_a(each, "VecNormalize") and each.norm_obs) for each in built
        )

    @property
    def is_batched(self) -> bool:
        return all(isinstance(layer, _Normalised) or library_name(layer) in _BATCHED for layer in self._layers)

    @property
    def is_episodic(self) -> bool:
        return all(map(_is_episodic, self._layers))

    @property
    def has_own_masks(self) -> bool:
        return any(hasattr(type(layer), "action_masks") for layer in self._layers)


def _is_episodic(layer: object) -> bool:
    name = library_name(layer)
    if name in _FUNCTION_ATTRIBUTES:
        return is_stateless(getattr(layer, _FUNCTION_ATTRIBUTES[name], None))
    return isinstance(layer, _Normalised) or name in _EPISODIC


def _wrap(env: object, wrapper: Wrapper) -> object:
    if is_normaliser(wrapper):
        return _Normalised(_as_gym_env(env), wrapper)
    if isinstance(wrapper, WideVecWrap):
        return wrapper.wrap(_as_vec_env(env, wrapper.num_envs))
    if not callable(wrapper):
        raise InputError(
            f"a wrapper is a function that wraps an env, or a VecNormalize, not {wrapper!r:.60}; "
            "for saved statistics, pass lambda venv: VecNormalize.load(PATH, venv)"
        )
    # Only trying tells which kind of env a function wraps.
    faults = []
    for convert in (_as_gym_env, _as_vec_env):
        try:
            wrapped = wrapper(convert(env))
        except InputError:
            raise
        except Exception as error:
            faults.append(f"{type(error).__name__}: {error}")
            continue
        if isinstance(wrapped, gym.Env) or is_a(wrapped, "VecEnv"):
            return wrapped
        faults.append(f"it returned {wrapped!r:.60}")
    raise InputError(f"a wrapper took neither a Gymnasium env ({faults[0]}) nor a VecEnv ({faults[1]})")


def _as_gym_env(env: Any) -> gym.Env:
    if isinstance(env, gym.Env):
        return env
    from .vec_adapters import AsGymEnv

    return AsGymEnv(env)


def _as_vec_env(env: object, num_envs: int = 1) -> object:
    if not isinstance(env, gym.Env):
        return env
    from .vec_adapters import AsVecEnv

    return AsVecEnv(env, num_envs)
