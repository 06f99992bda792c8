"""Base classes for our training envs and their wrappers."""

from typing import NoReturn

from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvObs

from crowdfund_env.core.types import Actions


class BaseWrapper(VecEnvWrapper):
    """A wrapper that passes ``reset`` on. A subclass writes ``step_wait``."""

    def reset(self) -> VecEnvObs:
        return self.venv.reset()


class BaseVecEnv(VecEnv):
    """A ``VecEnv`` with no Gymnasium env to reach into. A subclass writes ``reset`` and ``step_wait``."""

    def step_async(self, actions: Actions) -> None:
        self._actions = actions

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[None]:
        if attr_name != "render_mode":
            raise AttributeError(attr_name)
        return [None for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: object, indices: VecEnvIndices = None) -> None:
        raise AttributeError(attr_name)

    def env_method(self, method_name: str, *args: object, indices: VecEnvIndices = None, **kwargs: object) -> NoReturn:
        raise AttributeError(method_name)

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]

    def close(self) -> None:
        """There is nothing to release."""
