"""``entity-dqn``: deep Q-learning on Stable-Baselines3's off-policy loop, with a dueling head for each row."""

import copy

import numpy as np
import torch
from stable_baselines3.common.buffers import ReplayBuffer
from stable_baselines3.common.noise import ActionNoise
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm

from crowdfund_env.core.entities import EntityObservations
from crowdfund_env.core.types import Actions, Ints, Numbers

from ..settings import EntityDqnSettings
from .experience import EntityVecEnv, StepBuffer, calibrate, descend, entity_env
from .policy import EntityPolicy, policy_arguments, uniforms
from .selection import DiscreteSelector


class EntityDQN(OffPolicyAlgorithm):
    """Q is a sum over rows, and linear in an action's features, so the best action needs no search.

    SB3's own ``DQN`` takes only ``Discrete`` actions, so this builds on its base class. The steps before
    ``learning_starts`` are random, and set the scales of inputs and rewards.
    """

    policy: EntityPolicy

    def __init__(self, env: EntityVecEnv, settings: EntityDqnSettings, seed: int) -> None:
        self.settings = settings
        env.in_twins = settings.twins
        super().__init__(
            EntityPolicy,
            env,
            buffer_size=1,  # the steps go into a StepBuffer
            learning_starts=settings.learning_starts,
            batch_size=settings.batch_size,
            train_freq=1,
            gradient_steps=settings.gradient_steps,
            support_multi_env=True,
            sde_support=False,
            learning_rate=settings.rate_at,
            policy_kwargs=policy_arguments(settings),
            seed=seed,
            device="cpu",
        )
        self._setup_model()
        assert isinstance(self.policy.selector, DiscreteSelector)
        self._selector = self.policy.selector
        self._steps = StepBuffer(
            max(settings.buffer_size, settings.learning_starts) // env.num_envs + settings.n_steps + 2, env.num_envs
        )
        self._target = copy.deepcopy(self.policy.network)
        self._pairs = list(zip(self._target.parameters(), self.policy.network.parameters(), strict=True))
        coldest, hottest = settings.temperatures
        self._temperatures = np.geomspace(coldest, hottest, env.num_envs)[:, None]
        self._rng = np.random.default_rng(seed)
        self._has_target = False

    @torch.no_grad()
    def _sample_action(
        self, learning_starts: int, action_noise: ActionNoise | None = None, n_envs: int = 1
    ) -> tuple[Actions, Actions]:
        observation = self._observation()
        scores = self.policy.outputs(observation).critic.scores() * bool(self.policy.network.reward_scale)
        # An env that stays hot explores deeply. But a target of several steps needs a bold step followed by sound ones.
        if self.settings.n_steps > 1:
            self._rng.shuffle(self._temperatures)
        self._draw = self._selector.explore(scores, observation, self._temperatures, uniforms)
        return self._draw.actions, self._draw.actions

    def _store_transition(self, replay_buffer: ReplayBuffer, action: Actions, following: object, *rest: object) -> None:
        self._steps.add(self._observation(), self._draw, entity_env(self.env).outcome)
        assert isinstance(following, dict)
        self._last_obs = following

    def _observation(self) -> EntityObservations:
        assert isinstance(self._last_obs, dict)
        return self._last_obs

    def train(self, gradient_steps: int, batch_size: int = 100) -> None:
        settings = self.settings
        network = self.policy.network
        steps = self._steps
        complete = (steps.added - settings.n_steps) * steps.envs
        if complete < max(settings.learning_starts, 1):  # a resumed run refills the buffer
            return
        if not network.reward_scale:
            calibrate(self.policy, steps, settings)
        if not self._has_target:
            self._target.load_state_dict(network.state_dict())
            self._has_target = True
        self._update_learning_rate(self.policy.optimizer)
        first = max(steps.added - steps.length, 0) * steps.envs
        for _ in range(gradient_steps):
            entries = self._rng.integers(first, complete, batch_size)
            if settings.twins:
                entries = np.column_stack([entries[::2], entries[::2] ^ 1]).ravel()
            descend(self.policy, self._loss(entries), settings.max_grad_norm)
        with torch.no_grad():
            for target, learnt in self._pairs:
                target.lerp_(learnt, settings.tau)

    def _loss(self, entries: Ints) -> torch.Tensor:
        settings = self.settings
        observation, draw = self._steps.decisions(entries)
        targets = self._best_values(self._steps.observations(entries + settings.n_steps * self.n_envs))
        is_known = np.ones(len(entries), np.bool_)
        reward_scale = self.policy.network.reward_scale.item()
        for later in reversed(range(settings.n_steps)):
            outcome = self._steps.outcomes(entries + later * self.n_envs)
            targets = outcome.rewards * reward_scale + outcome.discounts(settings.gamma) * targets
            is_known &= ~outcome.is_cut
        outputs = self.policy.outputs(observation)
        errors = (targets - np.add(*outputs.critic.estimates(draw.features))) * is_known[:, None]
        twins_errors = errors[np.arange(len(errors)) ^ 1] if settings.twins else 0.0
        return outputs.critic_loss(errors, draw.surprises, settings.effect_weight, twins_errors)

    @torch.no_grad()
    def _best_values(self, observation: EntityObservations) -> Numbers:
        """Each row's value under the best action, by the target network."""
        critic = self._target(observation).critic
        best = self._selector.best(critic.scores(), observation)
        return np.add(*critic.estimates(self._selector.features_of(best)))
