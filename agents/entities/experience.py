"""What both learners see of the env, and how they keep it: observations, masks and each row's rewards."""

from typing import NamedTuple

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecEnv

from crowdfund_env.core.entities import NO_ENTITY, EntityObservations, EntitySpace
from crowdfund_env.core.presentation import AnyObservations
from crowdfund_env.core.types import Actions, Flags, Ints, Numbers, Observations

from ..adapter import NativeVecEnv, Step
from ..settings import EntitySettings
from .policy import EntityPolicy
from .selection import Draw

_KEYS = ("entities", "global", "mask")
_OBSERVATION, _DRAW, _OUTCOME = slice(3), slice(3, 6), slice(6, None)  # among a buffer's arrays
_MOST_FITTED_ROWS = 500_000


class Outcome(NamedTuple):
    """What a step brought, by row."""

    rewards: Observations  # (envs, rows)
    continues: Flags  # (envs, rows): whether the same entity is there at the next step
    is_cut: Flags  # (envs): the episode was truncated, so what the step led to is unknown
    durations: Observations  # (envs): 1, unless the env's steps take unlike times

    def discounts(self, gamma: float) -> Observations:
        """(envs, rows): how much of each row's next value counts."""
        return self.continues * np.float32(gamma) ** self.durations[:, None]


class EntityVecEnv(NativeVecEnv):
    """Passes nothing of ``info`` on but its last ``outcome``, so a learner cannot read the state or the scenario."""

    outcome: Outcome
    in_twins = False  # whether envs 2i and 2i + 1 share a seed, and so meet common random numbers

    def reset(self) -> AnyObservations:
        if self.in_twins:
            self._seeds = [self._seeds[i - i % 2] for i in range(self.num_envs)]
        observations = super().reset()
        self._ids = np.array([info["entity_ids"] for info in self.reset_infos])
        self.reset_infos = [{} for _ in self.reset_infos]
        return observations

    def step_wait(self) -> Step:
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        dones = terminated | truncated
        present = self._ids != NO_ENTITY
        by_row = info["entity_rewards"]
        unclaimed = (rewards - by_row.sum(axis=1)) / np.maximum(present.sum(axis=1), 1)
        continues = present & (info["entity_ids"] == self._ids) & ~dones[:, None]
        shared_out = (by_row + present * unclaimed[:, None]).astype(np.float32)
        self.outcome = Outcome(shared_out, continues, truncated, self._durations(observations))
        self._ids = info["entity_ids"]
        self._returns += rewards
        infos: list[dict[str, object]] = []
        if dones.any():
            observations, first = self.envs.reset(options={"reset_mask": dones})
            self._ids[dones] = first["entity_ids"][dones]
            infos.append({"episode": {"r": self._returns[dones].mean()}})
            self._returns[dones] = 0
        return observations, rewards, dones, infos

    def _durations(self, observations: EntityObservations) -> Observations:
        assert isinstance(self.observation_space, EntitySpace)
        layout = self.observation_space.layout
        if layout.duration is None:
            return np.ones(self.num_envs, np.float32)
        shown = observations["global"][:, layout.global_column(layout.duration)]
        return shown / (1 - shown)


class Batch(NamedTuple):
    """Some steps, one a row of each array."""

    observation: EntityObservations
    draw: Draw
    outcome: Outcome


class StepBuffer:
    """A ring of the last ``length`` steps of every env. Entry ``t * envs + i`` is env ``i`` at step ``t``."""

    def __init__(self, length: int, envs: int) -> None:
        self.length = length
        self.envs = envs
        self.added = 0
        self._arrays: list[Actions] = []

    def add(self, observation: EntityObservations, draw: Draw, outcome: Outcome) -> None:
        parts = (*(observation[key] for key in _KEYS), *draw, *outcome)
        if not self._arrays:
            self._arrays = [np.empty((self.length * self.envs, *part.shape[1:]), part.dtype) for part in parts]
        first = self.added % self.length * self.envs
        for array, part in zip(self._arrays, parts, strict=True):
            array[first : first + self.envs] = part
        self.added += 1

    def observations(self, entries: Ints) -> EntityObservations:
        return dict(zip(_KEYS, self._take(_OBSERVATION, entries), strict=True))

    def outcomes(self, entries: Ints) -> Outcome:
        return Outcome(*self._take(_OUTCOME, entries))

    def decisions(self, entries: Ints) -> tuple[EntityObservations, Draw]:
        return self.observations(entries), Draw(*self._take(_DRAW, entries))

    def _take(self, part: slice, entries: Ints) -> list[Actions]:
        places = entries % (self.length * self.envs)
        return [array.take(places, axis=0) for array in self._arrays[part]]

    def so_far(self) -> Batch:
        """All that was added, if the ring has not yet gone round."""
        entries = np.arange(self.added * self.envs)
        return Batch(*self.decisions(entries), self.outcomes(entries))


def calibrate(policy: EntityPolicy, buffer: StepBuffer, settings: EntitySettings) -> None:
    """Scale the inputs by the first steps, and the rewards so that a row's return is ``value_size`` on average."""
    observation, _, outcome = buffer.so_far()
    stride = 1 + int(observation["mask"].sum()) // _MOST_FITTED_ROWS
    policy.network.fit_inputs({key: array[::stride] for key, array in observation.items()}, settings.counts_rows)
    shape = (buffer.added, buffer.envs, -1)
    returns = traces(outcome.rewards.reshape(shape), outcome.discounts(settings.gamma).reshape(shape))
    typical = np.abs(returns).sum() / max(observation["mask"].sum(), 1)
    policy.network.reward_scale.fill_(settings.value_size / (float(typical) or 1.0))


def traces(terms: Observations, decays: Numbers) -> Observations:
    """Sum each step's term and the decayed terms after it, along the first axis."""
    sums = terms.copy()
    for t in range(len(sums) - 2, -1, -1):
        sums[t] += decays[t] * sums[t + 1]
    return sums


def descend(policy: EntityPolicy, loss: torch.Tensor, max_grad_norm: float) -> None:
    """One step of the optimiser."""
    policy.optimizer.zero_grad()
    loss.backward()
    torch.nn.utils.clip_grad_norm_(policy.optimizer.param_groups[0]["params"], max_grad_norm, foreach=True)
    policy.optimizer.step()


def entity_env(env: VecEnv | None) -> EntityVecEnv:
    assert isinstance(env, EntityVecEnv)
    return env
