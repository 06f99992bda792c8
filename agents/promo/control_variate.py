"""A control variate for PPO, which takes the arrivals' noise out of each step's reward.

One step's noise moves revenue about ten times as much as its action does. A twin of each env gets common random
numbers and the same actions, in a market where pledges do not depend on the amounts raised. What a twin raises beyond
the others that took its action has mean zero whatever the agent's state, so any multiple of it can be subtracted
from the reward without changing any policy's value. A small network learns the multiples that remove most variance.
"""

from collections.abc import Sequence

import numpy as np
import torch
from gymnasium.vector import AutoresetMode
from numpy.typing import NDArray
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvObs, VecEnvStepReturn
from torch import nn

from crowdfund_env import Scenario
from crowdfund_env.core.types import Actions, Ints, Options

from ..adapter import make_native_envs

_HIDDEN = 48
_LEARNING_RATE = 0.003


class TwinEnvs(VecEnvWrapper):
    """Puts each step's noise, (envs, projects), into the first env's info. The envs must restart together."""

    def __init__(self, venv: VecEnv, scenario: Scenario, options: Options) -> None:
        super().__init__(venv)
        memoryless = scenario.replace(
            herding=0.0,
            surge=scenario.surge.model_copy(update={"funded": 0.0}),
            segments=[segment.model_copy(update={"herding": None}) for segment in scenario.segments],
        )
        self._twins = make_native_envs(
            scenario.env_id, self.num_envs, scenario=memoryless, autoreset_mode=AutoresetMode.DISABLED, **options
        )
        self._seed: int | None = None
        self._raised = np.zeros((self.num_envs, len(scenario.projects)), np.int64)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        seeds = self.venv.seed(seed)
        self._seed = seeds[0]
        return seeds

    def reset(self) -> VecEnvObs:
        self._restart()
        return self.venv.reset()

    def step_async(self, actions: Actions) -> None:
        self._actions = actions
        self.venv.step_async(actions)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        before = self._raised
        self._raised = self._twins.step(self._actions)[4]["raised"]
        infos[0]["noise"] = _beyond_peers(self._raised - before, self._actions)
        if dones[0]:
            self._restart()
        return observations, rewards, dones, infos

    def _restart(self) -> None:
        self._raised = self._twins.reset(seed=self._seed)[1]["raised"]
        self._seed = None


def _beyond_peers(pledged: Ints, actions: Actions) -> NDArray[np.float32]:
    """Each row, less the mean of the rows with the same action."""
    groups = actions if actions.ndim == 1 else np.unique(np.sort(actions), axis=0, return_inverse=True)[1].ravel()
    totals = np.stack([np.bincount(groups, column) for column in pledged.T], axis=1)
    return (pledged - totals[groups] / np.bincount(groups)[groups, None]).astype(np.float32)


class ControlVariate(BaseCallback):
    """What the callbacks that correct PPO's rewards share. Both methods are for the end of a rollout."""

    model: PPO

    def td_errors(self) -> torch.Tensor:
        """By how much each step beat the critic's expectation."""
        buffer = self.model.rollout_buffer
        following = np.vstack([buffer.values[1:], self.locals["values"].numpy().T])
        ended = np.vstack([buffer.episode_starts[1:], self.locals["dones"]])
        return torch.as_tensor(buffer.rewards + self.model.gamma * following * (1 - ended) - buffer.values).ravel()

    def subtract(self, explained: torch.Tensor, errors: torch.Tensor) -> None:
        """Take the ``explained`` part of the TD ``errors`` out of the rewards, and log its share of their variance."""
        buffer = self.model.rollout_buffer
        buffer.rewards -= explained.numpy().reshape(buffer.rewards.shape)
        buffer.compute_returns_and_advantage(self.locals["values"], self.locals["dones"])
        self.logger.record("train/luck_share", float(1 - (errors - explained).var() / (errors.var() + 1e-12)))


class TwinControlVariate(ControlVariate):
    """Corrects each rollout with the multiples learnt from earlier ones, then learns from it."""

    def _on_training_start(self) -> None:
        inputs = int(np.prod(self.training_env.observation_space.shape or ()))
        projects = len(self.training_env.get_attr("scenario", 0)[0].projects)
        self._multiples = nn.Sequential(nn.Linear(inputs, _HIDDEN), nn.ReLU(), nn.Linear(_HIDDEN, projects))
        for parameter in self._multiples[-1].parameters():
            nn.init.zeros_(parameter)
        self._optimiser = torch.optim.Adam(self._multiples.parameters(), _LEARNING_RATE, foreach=True)
        self._noise: list[NDArray[np.float32]] = []
        self._unit = 0.0

    def _on_step(self) -> bool:
        self._noise.append(self.locals["infos"][0]["noise"])
        return True

    def _on_rollout_end(self) -> None:
        model = self.model
        errors = self.td_errors()
        noise = torch.as_tensor(np.concatenate(self._noise))
        self._noise = []
        # Noise is scaled to the size of the first TD errors, so that the multiples are about one.
        self._unit = self._unit or float(errors.std() / (noise.std() + 1e-9)) / 4
        noise *= self._unit
        with torch.no_grad():
            states = model.policy.features_extractor(torch.as_tensor(model.rollout_buffer.observations).flatten(0, 1))
            explained = (self._multiples(states) * noise).sum(dim=1)
        self.subtract(explained, errors)
        for rows in torch.randperm(len(noise)).split(model.batch_size):
            loss = nn.functional.mse_loss((self._multiples(states[rows]) * noise[rows]).sum(dim=1), errors[rows])
            self._optimiser.zero_grad()
            loss.backward()
            self._optimiser.step()
