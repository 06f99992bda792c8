"""One Gymnasium env as a Stable-Baselines3 ``VecEnv``, and back. It is imported only for a ``VecEnv``'s wrapper."""

from collections.abc import Mapping
from typing import Any, SupportsFloat

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from ...core.errors import InputError
from ...core.types import Flags, Info, Options
from ..single_envs import MAX_IDLE_STEPS, stacked


class Adapter:
    """Marks a layer that changes the interface, and nothing else."""


class AsVecEnv(Adapter, DummyVecEnv):
    """Every row shows the one env, which takes the first row's action. An episode that has ended stays so."""

    def __init__(self, env: gym.Env, num_envs: int) -> None:
        self.envs = [env] * num_envs
        VecEnv.__init__(self, num_envs, env.observation_space, env.action_space)
        self._steps_past_end = 0

    def reset(self) -> VecEnvObs:
        self._observation, info = self.envs[0].reset(seed=self._seeds[0])
        self.reset_infos = [dict(info) for _ in self.envs]
        self._reset_seeds()
        self._is_over = False
        self._steps_past_end = 0
        return stacked([self._observation] * self.num_envs)

    def step_wait(self) -> VecEnvStepReturn:
        reward: SupportsFloat = 0.0
        if self._is_over:
            self._steps_past_end += 1
            if self._steps_past_end > MAX_IDLE_STEPS:
                raise InputError("a wrapper goes on stepping an episode that has ended")
        else:
            self._observation, reward, terminated, truncated, info = self.envs[0].step(self.actions[0])
            self._is_over = bool(terminated or truncated)
            self._info = {**info, "TimeLimit.truncated": truncated and not terminated}
        infos = [dict(self._info) for _ in self.envs]
        for info in infos if self._is_over else ():
            info["terminal_observation"] = _first_row(stacked([self._observation]))
        rewards = np.full(self.num_envs, float(reward), np.float32)
        return stacked([self._observation] * self.num_envs), rewards, np.full(self.num_envs, self._is_over), infos


class AsGymEnv(Adapter, gym.Env):
    """The first row of a ``VecEnv``."""

    def __init__(self, venv: VecEnv) -> None:
        self.venv = venv
        self.observation_space = venv.observation_space
        self.action_space = venv.action_space

    @property
    def unwrapped(self) -> gym.Env:
        return self.venv.get_attr("unwrapped", 0)[0]

    def reset(self, *, seed: int | None = None, options: Options | None = None) -> tuple[object, Info]:
        super().reset(seed=seed)
        if seed is not None:
            self.venv.seed(seed)
        return _first_row(self.venv.reset()), {}

    def step(self, action: object) -> tuple[object, float, bool, bool, Info]:
        observations, rewards, dones, infos = self.venv.step(stacked([action] * self.venv.num_envs))
        truncated = bool(dones[0] and infos[0].get("TimeLimit.truncated"))
        return _first_row(observations), float(rewards[0]), bool(dones[0]) and not truncated, truncated, infos[0]

    def action_masks(self) -> Flags:
        """Asked for as MaskablePPO asks."""
        return self.venv.env_method("action_masks")[0]


def _first_row(observations: Any) -> object:
    if isinstance(observations, Mapping):
        return {key: _first_row(values) for key, values in observations.items()}
    return np.array(observations[0])
