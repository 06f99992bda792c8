"""A Stable-Baselines3 ``VecEnv`` on the native vector env."""

from time import monotonic
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray

from crowdfund_env import InputError
from crowdfund_env.core.family import get_family
from crowdfund_env.core.types import Flags, Info
from crowdfund_env.registration import DEFAULT_ENV

try:
    from stable_baselines3.common.vec_env import VecEnv
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f'NativeVecEnv needs the rl extra ({error}): run pip install ".[rl]" in the project\'s folder', name=error.name
    ) from None

Step = tuple[Any, NDArray[Any], NDArray[Any], list[Info]]


class NativeVecEnv(VecEnv):
    """Equals SB3's ``make_vec_env(env_id, n_envs, seed, env_kwargs=options)`` step for step, in one compiled call.

    ``envs`` is the Gymnasium vector env underneath. The envs are rows of one simulator, so ``set_attr``
    reaches all of them or none, and ``env_method`` serves ``action_masks`` and ``render``.
    """

    def __init__(self, env_id: str = DEFAULT_ENV, n_envs: int = 1, seed: int | None = None, **options: Any) -> None:
        env_id = get_family(env_id).env_id
        self.envs: Any = gym.make_vec(env_id, n_envs, autoreset_mode=AutoresetMode.DISABLED, **options)
        super().__init__(self.envs.num_envs, self.envs.single_observation_space, self.envs.single_action_space)
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, np.int64)
        self._began = monotonic()
        if seed is not None:
            self.seed(seed)

    def reset(self) -> Any:
        options = {key: value for each in self._options for key, value in each.items()}
        observations, info = self.envs.reset(seed=self._seeds, options=options)
        self.reset_infos = _by_env(info, slice(None))
        self._returns[:] = self._lengths[:] = 0
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: NDArray[Any]) -> None:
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

    def get_images(self) -> list[Any]:
        return list(self.envs.render())

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        rows = self._get_indices(indices)
        if attr_name == "scenario":
            scenarios = self.envs.scenarios
            return [scenarios[row] for row in rows]
        name = f"single_{attr_name}" if attr_name in ("action_space", "observation_space") else attr_name
        return [getattr(self.envs, name) for _ in rows]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        if set(self._get_indices(indices)) != set(range(self.num_envs)):
            raise InputError("these envs share one simulator, so set_attr takes all of them: leave out indices")
        setattr(self.envs, attr_name, value)

    def env_method(self, method_name: str, *method_args: Any, indices: Any = None, **method_kwargs: Any) -> list[Any]:
        if method_name not in ("action_masks", "render"):
            raise AttributeError(f"env_method serves action_masks and render, not {method_name!r}")
        results = getattr(self.envs, method_name)(*method_args, **method_kwargs)
        return [None if results is None else results[row] for row in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        # Infos carry Monitor's "episode" entry, which is what SB3 wants to know.
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]

    def _restart(self, dones: Flags, last: NDArray[np.float32], infos: list[Info]) -> NDArray[np.float32]:
        observations, info = self.envs.reset(options={"reset_mask": dones})
        rows, seconds = np.flatnonzero(dones), round(monotonic() - self._began, 6)
        totals, lengths = self._returns[rows].round(6).tolist(), self._lengths[rows].tolist()
        for row, total, length, first in zip(rows.tolist(), totals, lengths, _by_env(info, rows), strict=True):
            infos[row]["episode"] = {"r": total, "l": length, "t": seconds}
            infos[row]["terminal_observation"] = last[row]
            self.reset_infos[row] = first
        self._returns[rows] = self._lengths[rows] = 0
        return observations


def _by_env(info: Info, rows: Any) -> list[Info]:
    """One dict an env, filled a key at a time, which is the quickest way in Python."""
    infos: list[Info] = []
    for key, values in info.items():
        if not key.startswith("_"):
            column = values[rows].tolist() if values.ndim == 1 else values[rows]
            infos = infos or [{} for _ in range(len(column))]
            for entry, value in zip(infos, column, strict=True):
                entry[key] = value
    return infos
