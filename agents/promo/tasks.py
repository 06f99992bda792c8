"""PPO and DQN on one market."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from crowdfund_env.core.actions import bounds
from crowdfund_env.core.scenario import Section

from ..adapter import Step
from ..settings import Count, Share, Weight
from ..task import Task
from .outlook import Outlook, decision_interval

_LONGEST_START = 0.7  # of the horizon


class PromoSettings(Section):
    """``defaults/CrowdPromo-v0.toml`` explains each key."""

    decisions: Count
    play_decisions: Count
    shaping: Weight
    exploring_starts: Share


class PromoTask(Task):
    extra_settings = PromoSettings

    @classmethod
    def choose(cls, algorithm: str) -> type[Task]:
        from .general_task import GeneralTask

        return GeneralTask if algorithm == "ppo-general" else cls

    def training_options(self) -> dict[str, Any]:
        return self._options("decisions")

    def playing_options(self) -> dict[str, Any]:
        return self._options("play_decisions")

    def make_env(self, count: int) -> VecEnv:
        last = max(project.end or self.scenario.horizon for project in self.scenario.projects)
        env = super().make_env(count)
        steps = last // self.training_options()["decision_interval"]
        env = ExploringStarts(env, self.settings["exploring_starts"], int(_LONGEST_START * steps))
        weight = self.settings["shaping"] * max(project.goal for project in self.scenario.projects)
        return Shaped(env, weight, self.settings["gamma"]) if weight else env

    def _options(self, key: str) -> dict[str, Any]:
        return {"decision_interval": decision_interval(self.scenario, self.settings[key]), **self.settings["env"]}


class ExploringStarts(VecEnvWrapper):
    """Begins some episodes part-way, after each env has held one random action for up to ``longest`` steps.

    A large campaign pays only if it is promoted for long, which step-by-step noise never tries.
    Episodes of one market all have the same length, so the envs restart together.
    """

    def __init__(self, venv: VecEnv, share: float, longest: int) -> None:
        super().__init__(venv)
        self._share, self._longest, self._rng = share, longest, np.random.default_rng()

    def seed(self, seed: int | None = None) -> Any:
        self._rng = np.random.default_rng(seed)
        return self.venv.seed(seed)

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Step:
        observations, rewards, dones, infos = self.venv.step_wait()
        if dones[0] and self._longest and self._rng.random() < self._share:
            space: Any = self.action_space
            held = self._rng.integers(bounds(space)[1] + 1, size=(self.num_envs, *space.shape))
            for _ in range(self._rng.integers(self._longest) + 1):
                observations = self.venv.step(held)[0]
        return observations, rewards, dones, infos


class Shaped(VecEnvWrapper):
    """Potential-based shaping: it moves reward to the step that earned it, and leaves the best policy as it is."""

    def __init__(self, venv: VecEnv, weight: float, gamma: float) -> None:
        super().__init__(venv)
        self._weight, self._gamma = weight, gamma

    def reset(self) -> Any:
        observations: Any = self.venv.reset()
        self._potential = self._weight * Outlook(observations).potential()
        return observations

    def step_wait(self) -> Step:
        observations: Any
        observations, rewards, dones, infos = self.venv.step_wait()
        before, self._potential = self._potential, self._weight * Outlook(observations).potential()
        return observations, rewards + self._gamma * self._potential * ~dones - before, dones, infos
