"""The env that the platform's ``ppo-general`` trains in: random platforms, with a reward that comes at once.

The env pays at deadlines, weeks after a promotion and amid far more noise. Here a step pays what its promotion adds
in the end, found by playing the campaign on from its true state with and without it. Over an episode those rewards
add up, on average, to the gain over promoting nothing. The agent itself sees only the observation.
"""

import math

import numpy as np
from gymnasium import spaces

from crowdfund_env.campaign.belief_tracking import revealed_beliefs
from crowdfund_env.campaign.forecast import BeliefStates, sample_paths
from crowdfund_env.core.types import Floats, Ints, Observations
from crowdfund_env.platform import RandomCrowdPlatforms

from ..adapter import Step, make_native_envs
from ..base_vec_env import BaseVecEnv
from .agent import FEATURES, campaign_rows, features

ENVS_PER_PLATFORM = 32

_PATHS = 8


class _Platform:
    """One episode of one platform in each of a few envs."""

    def __init__(self, platforms: RandomCrowdPlatforms, rng: np.random.Generator) -> None:
        self._rng = rng
        self._scenario = platforms.sample(int(rng.integers(2**63)))
        self._rules = self._scenario.rules()
        envs = make_native_envs(self._scenario.env_id, ENVS_PER_PLATFORM, scenario=self._scenario, reveal=True)
        self._envs = envs
        self.observations, self._info = envs.reset(seed=rng.integers(2**63, size=ENVS_PER_PLATFORM, dtype=np.uint64))
        money, pledges = self._added(revealed_beliefs(self._info).take(np.nonzero(self._info["live"])), 0.8)
        self._pledge_value = money.sum() / min(pledges.sum(), -1e-9)  # to a rival that loses it

    def step(self, rows: Ints) -> tuple[Floats, bool]:
        """Return each promotion's gain in median goals, and whether the episodes have ended."""
        held = np.flatnonzero(self._info["live"][np.arange(len(rows)), rows])
        money, pledges = self._added(
            revealed_beliefs(self._info).take((held, rows[held])), math.exp(self._scenario.promotion)
        )
        rewards = np.zeros(len(rows))
        rewards[held] = money - self._scenario.diversion * pledges * self._pledge_value
        self.observations, _, ended, _, self._info = self._envs.step(rows)
        return rewards / self._scenario.life.goal, bool(ended[0])

    def _added(self, states: BeliefStates, lift: float) -> tuple[Floats, Floats]:
        """What one day of ``lift`` adds to each campaign's payout, and to its pledges that day."""
        key = self._rng.integers(2**63, dtype=np.uint64)
        plain, lifted = (sample_paths(self._rules, states, _PATHS, key, each, days=1) for each in (1.0, lift))
        pledges = (lifted.early - plain.early).mean(axis=1) / states.beliefs["pledge"]
        return (lifted.payout - plain.payout).mean(axis=1), pledges


class PlatformsVecEnv(BaseVecEnv):
    """An observation has a line for each row: whether it is live, and then its features."""

    def __init__(self, platforms: RandomCrowdPlatforms, size: int) -> None:
        self._platforms = platforms
        rows = platforms.sample(0).row_count
        super().__init__(size, spaces.Box(-np.inf, np.inf, (rows, 1 + FEATURES), np.float32), spaces.Discrete(rows))

    def reset(self) -> Observations:
        self._rng = np.random.default_rng(self._seeds[0])
        self._playing = [_Platform(self._platforms, self._rng) for _ in range(self.num_envs // ENVS_PER_PLATFORM)]
        return self._observe()

    def step_wait(self) -> Step:
        actions = self._actions.reshape(-1, ENVS_PER_PLATFORM)
        rewards = np.zeros(actions.shape, np.float32)
        dones = np.zeros(actions.shape, np.bool_)
        for i, platform in enumerate(self._playing):
            rewards[i], dones[i] = platform.step(actions[i])
            if dones[i, 0]:
                self._playing[i] = _Platform(self._platforms, self._rng)
        return self._observe(), rewards.ravel(), dones.ravel(), [{} for _ in range(self.num_envs)]

    def _observe(self) -> Observations:
        rows = campaign_rows(np.concatenate([platform.observations for platform in self._playing]))
        live = rows[..., 0] > 0
        table = np.zeros((*live.shape, 1 + FEATURES), np.float32)
        table[..., 0] = live
        table[live, 1:] = features(rows[live])
        return table
