"""PPO and DQN on one market."""

from collections.abc import Sequence
from types import MappingProxyType
from typing import Any

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn

from crowdfund_env import InputError, Scenario
from crowdfund_env.core.actions import bounds
from crowdfund_env.core.types import Options

from ..base_vec_env import BaseWrapper
from ..task import Task
from .basic_forecast import BasicForecast, FeatureArray, basic_part, decision_interval
from .control_variate import TwinControlVariate, TwinEnvs
from .general.task import GeneralTask
from .settings import PromoSettings

_LONGEST_START = 0.85  # of the horizon


class PromoTask(Task):
    extra_settings = PromoSettings
    fixed_for_split = MappingProxyType({"exploring_starts": 0.0, "cancel_luck": False})  # both need envs in step
    general_task = GeneralTask

    def check(self) -> None:
        if self.algorithm == "dqn" and self.settings["cancel_luck"]:
            raise InputError("cancel_luck is for ppo only")
        super().check()

    def training_options(self) -> dict[str, Any]:
        return self._options("decisions")

    def playing_options(self) -> Options:
        return self._options("play_decisions")

    def make_env(self, count: int) -> VecEnv:
        last = max(project.end or self.scenario.horizon for project in self.scenario.projects)
        env = super().make_env(count)
        if self.settings["cancel_luck"]:
            env = TwinEnvs(env, self.scenario, self.training_options())
        steps = last // self.training_options()["decision_interval"]
        env = ExploringStarts(env, self.settings["exploring_starts"], int(_LONGEST_START * steps))
        weight = self.settings["shaping"] * max(project.goal for project in self.scenario.projects)
        return PotentialShaping(env, self.scenario, weight, self.settings["gamma"]) if weight else env

    def callbacks(self) -> list[BaseCallback]:
        return [TwinControlVariate()] if self.settings["cancel_luck"] else []

    def _options(self, key: str) -> dict[str, Any]:
        return {"decision_interval": decision_interval(self.scenario, self.settings[key]), **self.settings["env"]}


class ExploringStarts(BaseWrapper):
    """Begins some episodes part-way, after up to ``longest`` steps of one random slate and then another.

    A large campaign pays only if it is promoted for long, which step-by-step noise never tries.
    Episodes of one market all have the same length, so the envs restart together.
    """

    def __init__(self, venv: VecEnv, share: float, longest: int) -> None:
        super().__init__(venv)
        self._share = share
        self._longest = longest
        self._rng = np.random.default_rng()

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        self._rng = np.random.default_rng(seed)
        return self.venv.seed(seed)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        if dones[0] and self._longest and self._rng.random() < self._share:
            projects = bounds(self.action_space)[1]
            length = self._rng.integers(self._longest) + 1
            first, second = self._rng.integers(projects, size=(2, self.num_envs, *projects.shape))
            switch = self._rng.integers(int(1.5 * length) + 1, size=(self.num_envs, *[1] * projects.ndim))
            for step in range(length):
                observations = self.venv.step(np.where(step < switch, first, second))[0]
        return observations, rewards, dones, infos


class PotentialShaping(VecEnvWrapper):
    """Potential-based shaping: it moves reward to the step that earned it, and leaves the best policy as it is."""

    def __init__(self, venv: VecEnv, scenario: Scenario, weight: float, gamma: float) -> None:
        super().__init__(venv)
        self._scenario = scenario
        self._weight = weight
        self._gamma = gamma

    def reset(self) -> VecEnvObs:
        observations = self.venv.reset()
        self._potential = self._potential_of(observations)
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        before = self._potential
        self._potential = self._potential_of(observations)
        return observations, rewards + self._gamma * self._potential * ~dones - before, dones, infos

    def _potential_of(self, observations: VecEnvObs) -> FeatureArray:
        return self._weight * BasicForecast(basic_part(np.asarray(observations), self._scenario)).potential()
