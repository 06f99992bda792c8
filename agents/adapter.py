"""A Stable-Baselines3 ``VecEnv`` on the native vector env."""

from time import monotonic
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray

from crowdfund_env import InputError
from crowdfund_env.core.family import get_family
from crowdfund_env.core.presentation import AnyObservations, one_episode
from crowdfund_env.core.types import Actions, Flags, Info, Rows
from crowdfund_env.core.vector import NativeVectorEnv
from crowdfund_env.registration import DEFAULT_ENV

try:
    from stable_baselines3.common.vec_env import VecEnv
    from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f'NativeVecEnv needs the rl extra ({error}): run pip install ".[rl]" in the project\'s folder', name=error.name
    ) from None

Step = tuple[AnyObservations, NDArray[np.floating], Flags, list[Info]]

_METHODS = ("action_masks", "render", "get_state")


def make_native_envs(env_id: str, count: int, **options: Any) -> NativeVectorEnv:
    return cast(NativeVectorEnv, gym.make_vec(env_id, count, **options))


class NativeVecEnv(VecEnv):
    """Equals SB3's ``make_vec_env(env_id, n_envs, seed, env_kwargs=options)`` step for step, in one compiled call.

    ``envs`` is the Gymnasium vector env underneath.

    Args:
        env_id: Any of the suite's envs.
        n_envs: How many episodes to play side by side.
        seed: Env ``i`` gets ``seed + i`` at the next reset.
        **options: The arguments of ``gym.make_vec``, such as ``scenario`` and ``max_episode_steps``.

    Raises:
        InputError: The env, its scenario or an option is wrong.
    """

    def __init__(self, env_id: str = DEFAULT_ENV, n_envs: int = 1, seed: int | None = None, **options: object) -> None:
        env_id = get_family(env_id).env_id
        self.envs = make_native_envs(env_id, n_envs, autoreset_mode=AutoresetMode.DISABLED, **options)
        super().__init__(self.envs.num_envs, self.envs.single_observation_space, self.envs.single_action_space)
        self._returns = np.zeros(self.num_envs)
        self._lengths = np.zeros(self.num_envs, np.int64)
        self._began = monotonic()
        if seed is not None:
            self.seed(seed)

    def reset(self) -> AnyObservations:
        options = {key: value for each in self._options for key, value in each.items()}
        observations, info = self.envs.reset(seed=self._seeds, options=options)
        self.reset_infos = _by_env(info, slice(None))
        self._returns[:] = 0
        self._lengths[:] = 0
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Actions) -> None:
        self._actions = actions

    def step_wait(self) -> Step:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        infos = _by_env({**info, "TimeLimit.truncated": truncated & ~terminated}, slice(None))
        self._returns += rewards
        self._lengths += 1
        dones = terminated | truncated
        if dones.any():
            observations = self._restart(dones, observations, infos)
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> list[NDArray[np.uint8]]:
        return list(self.envs.render())

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        """An attribute of each env. A method is returned uncalled, and is that of the whole batch."""
        found = getattr(self.envs, attr_name, None)
        values = (found,) * self.num_envs if callable(found) else self.envs.get_attr(attr_name)
        return [values[row] for row in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        """Set ``scenario`` from each env's next reset on, or ``np_random``, or keep a value under a name of your own.

        Args:
            attr_name: The attribute.
            value: Its value in every env. A scenario or generator must be of the size that the envs have.
            indices: The envs to change, which only ``scenario`` can choose; by default, all.

        Raises:
            InputError: The value is wrong, or the attribute is fixed when the envs are made.
        """
        rows = self._get_indices(indices)
        if attr_name == "scenario":
            self.envs.change_scenario(value, rows)
        elif set(rows) == set(range(self.num_envs)):
            self.envs.set_attr(attr_name, [value] * self.num_envs)
        else:
            raise InputError("these envs share one simulator, so set_attr takes all of them: leave out indices")

    def env_method(
        self, method_name: str, *method_args: object, indices: VecEnvIndices = None, **method_kwargs: object
    ) -> list[Any]:
        """Each env's ``action_masks()``, ``render()`` or ``get_state()``. Another name is an ``AttributeError``."""
        if method_name not in _METHODS:
            raise AttributeError(f"env_method serves {', '.join(_METHODS)}, not {method_name!r}")
        results = self.envs.call(method_name, *method_args, **method_kwargs)
        return [results[row] for row in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        # Infos carry Monitor's "episode" entry, which is what SB3 wants to know.
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def _restart(self, dones: Flags, last: AnyObservations, infos: list[Info]) -> AnyObservations:
        observations, info = self.envs.reset(options={"reset_mask": dones})
        rows = np.flatnonzero(dones)
        seconds = round(monotonic() - self._began, 6)
        totals = self._returns[rows].round(6).tolist()
        lengths = self._lengths[rows].tolist()
        for row, total, length, first in zip(rows.tolist(), totals, lengths, _by_env(info, rows), strict=True):
            infos[row]["episode"] = {"r": total, "l": length, "t": seconds}
            infos[row]["terminal_observation"] = one_episode(last, row)
            self.reset_infos[row] = first
        self._returns[rows] = 0
        self._lengths[rows] = 0
        return observations


def _by_env(info: Info, rows: Rows | slice) -> list[Info]:
    """One dict an env, filled a key at a time, which is the quickest way in Python."""
    infos: list[Info] = []
    for key, values in info.items():
        if not key.startswith("_"):
            column = values[rows].tolist() if values.ndim == 1 else values[rows]
            infos = infos or [{} for _ in range(len(column))]
            for entry, value in zip(infos, column, strict=True):
                entry[key] = value
    return infos
