"""``entity-ppo``: Stable-Baselines3's PPO, with a critic and generalised advantage estimation for each row."""

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.vec_env import VecEnv
from torch import from_numpy

from crowdfund_env.core.types import Ints, Numbers, Observations

from ..settings import EntityPpoSettings
from .experience import EntityVecEnv, StepBuffer, calibrate, descend, entity_env, traces
from .likelihood import likelihood
from .policy import EntityPolicy, policy_arguments, uniforms

_LOG_RATIO_LIMIT = 3.0
_LONGEST_WARM_UP = 128  # steps of each env


class EntityPPO(PPO):
    """A decision's advantage is the critic's estimate of its effect, plus the errors that follow.

    Taking the other decisions' estimated effects out of those errors is direct advantage estimation (Pan et al., 2022).
    Until an episode has ended, the rollouts only set the scales of inputs and rewards. They count like any others.
    """

    policy: EntityPolicy

    def __init__(self, env: EntityVecEnv, settings: EntityPpoSettings, seed: int) -> None:
        self.settings = settings
        super().__init__(
            EntityPolicy,
            env,
            n_steps=settings.n_steps,
            batch_size=settings.n_steps * env.num_envs,
            ent_coef=settings.ent_coef,
            learning_rate=settings.rate_at,
            policy_kwargs=policy_arguments(settings),
            seed=seed,
            device="cpu",
        )
        self._rng = np.random.default_rng(seed)
        self._steps = StepBuffer(_LONGEST_WARM_UP + settings.n_steps, env.num_envs)

    @torch.no_grad()
    def collect_rollouts(
        self, env: VecEnv, callback: BaseCallback, rollout_buffer: RolloutBuffer, n_rollout_steps: int
    ) -> bool:
        policy = self.policy
        is_calibrated = bool(policy.network.reward_scale)
        if is_calibrated:
            self._steps = StepBuffer(n_rollout_steps, env.num_envs)
        estimates, logits, own_effects = [], [], []
        callback.on_rollout_start()
        observation = self._last_obs
        assert isinstance(observation, dict)
        for _ in range(n_rollout_steps):
            outputs = policy.outputs(observation)
            logits.append(outputs.logits())
            draw = policy.selector.sample(logits[-1].numpy(), observation, uniforms)
            estimates.append(outputs.critic.estimates(draw.surprises))
            own_effects.append(policy.selector.by_decision(outputs.critic.scores() * draw.surprises))
            following, _, _, infos = env.step(policy.selector.for_env(draw.actions, observation))
            self._steps.add(observation, draw, entity_env(env).outcome)
            self._update_info_buffer(infos)
            self.num_timesteps += env.num_envs
            assert isinstance(following, dict)
            self._last_obs = observation = following
            if not callback.on_step():
                return False
        if is_calibrated:
            estimates.append(policy.outputs(observation).critic.estimates(draw.surprises))  # for its values alone
            values, effects = map(np.array, zip(*estimates, strict=True))
            self._estimate(values, effects[:-1], np.vstack(own_effects), torch.cat(logits))
        callback.on_rollout_end()
        return True

    def _estimate(
        self, values: Observations, effects: Observations, own_effects: Numbers, logits: torch.Tensor
    ) -> None:
        """Each row's target, and each action's advantage and log-probability."""
        settings = self.settings
        observation, draw, outcome = self._steps.so_far()
        rewards = outcome.rewards.reshape(effects.shape) * self.policy.network.reward_scale.item()
        discounts = outcome.discounts(settings.gamma).reshape(effects.shape)
        expected = values[:-1] + effects
        errors = (rewards + discounts * values[1:] - expected) * ~outcome.is_cut.reshape(*effects.shape[:2], 1)
        errors = traces(errors, settings.gae_lambda * discounts)
        self._targets = (expected + errors).reshape(-1, errors.shape[2])
        advantages = from_numpy(own_effects + settings.error_weight * errors.sum(axis=2).reshape(-1, 1)).float()
        self._advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)
        self._log_probs = likelihood(self.policy.selector, logits, observation, from_numpy(draw.actions)).log_prob

    def train(self) -> None:
        settings = self.settings
        if not self.policy.network.reward_scale:
            if self.ep_info_buffer or self._steps.added >= _LONGEST_WARM_UP:
                calibrate(self.policy, self._steps, settings)
            return
        self._update_learning_rate(self.policy.optimizer)
        count = len(self._advantages)
        for _ in range(settings.n_epochs):
            for entries in np.array_split(self._rng.permutation(count), max(count // settings.batch_size, 1)):
                descend(self.policy, self._loss(entries), settings.max_grad_norm)

    def _loss(self, entries: Ints) -> torch.Tensor:
        settings = self.settings
        observation, draw = self._steps.decisions(entries)
        outputs = self.policy.outputs(observation)
        log_prob, entropy = self.policy.likelihood(outputs, observation, from_numpy(draw.actions))
        ratios = (log_prob - self._log_probs[entries]).clamp(max=_LOG_RATIO_LIMIT).exp()
        clipped = ratios.clamp(1 - settings.clip_range, 1 + settings.clip_range)
        advantages = self._advantages[entries]
        gain = (torch.minimum(ratios * advantages, clipped * advantages) + self.ent_coef * entropy).sum() / len(entries)
        errors = self._targets[entries] - np.add(*outputs.critic.estimates(draw.surprises))
        return settings.vf_coef * outputs.critic_loss(errors, draw.surprises, settings.effect_weight) - gain
