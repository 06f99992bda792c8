"""Stable-Baselines3's PPO and DQN, built from our settings, and their networks as plain arrays."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.off_policy_algorithm import OffPolicyAlgorithm
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor, create_mlp
from stable_baselines3.common.type_aliases import PyTorchObs
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork
from torch import nn

from crowdfund_env.core.types import Floats, Ints

from .network import INPUT_LIMIT, Arrays
from .settings import Settings

Model = PPO | OffPolicyAlgorithm
PolicyArguments = dict[str, object]

_ACTIVATIONS = {"relu": nn.ReLU, "tanh": nn.Tanh}
_SHARED = ("gamma", "batch_size", "max_grad_norm")
_PPO = ("n_steps", "n_epochs", "gae_lambda", "clip_range", "ent_coef", "vf_coef")
_DQN = (
    *("learning_starts", "gradient_steps", "target_update_interval"),
    *("exploration_fraction", "exploration_final_eps"),
)


class Standardise(BaseFeaturesExtractor):
    """Scales observations by figures fixed before training, which are saved with the weights."""

    centre: torch.Tensor
    spread: torch.Tensor

    def __init__(self, observation_space: spaces.Box, centre: Floats, spread: Floats) -> None:
        super().__init__(observation_space, centre.size)
        self.register_buffer("centre", torch.tensor(centre, dtype=torch.float32))
        self.register_buffer("spread", torch.tensor(spread, dtype=torch.float32))

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return (observations.float() - self.centre).div_(self.spread).clamp_(-INPUT_LIMIT, INPUT_LIMIT)


class BarrierPolicy(ActorCriticPolicy):
    """Its exploration bonus is the mean log-probability of the choices, in place of their entropy.

    The entropy's pull on a choice vanishes with its probability, so one that lost early is never tried again.
    """

    def evaluate_actions(
        self, obs: PyTorchObs, actions: torch.Tensor
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor | None]:
        values, log_prob, entropy = super().evaluate_actions(obs, actions)
        choices: Any = self.action_dist.distribution
        if isinstance(choices, torch.distributions.Categorical):
            return values, log_prob, choices.logits.mean(dim=1)
        if isinstance(choices, list):  # one for each part of a MultiDiscrete action
            return values, log_prob, torch.stack([part.logits.mean(dim=1) for part in choices]).sum(dim=0)
        return values, log_prob, entropy


class DuelingNetwork(QNetwork):
    """A state's value plus each action's advantage, so that small gaps between actions are not lost in the value."""

    def __init__(self, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.value_net = nn.Sequential(*create_mlp(self.features_dim, 1, self.net_arch, self.activation_fn))

    def forward(self, obs: PyTorchObs) -> torch.Tensor:
        features = self.features_extractor(obs)
        advantages = self.q_net(features)
        return self.value_net(features) + advantages - advantages.mean(dim=1, keepdim=True)

    def _predict(self, observation: PyTorchObs, deterministic: bool = True) -> torch.Tensor:
        return self.q_net(self.features_extractor(observation)).argmax(dim=1)


class DuelingPolicy(DQNPolicy):
    def make_q_net(self) -> QNetwork:
        return DuelingNetwork(**self._update_features_extractor(self.net_args, features_extractor=None))


class HoldingDQN(DQN):
    """Each env explores on its own, and holds a random action for a while; SB3's all explore at once, for a step."""

    def __init__(self, *arguments: Any, hold: int, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._hold = hold
        self._rng = np.random.default_rng(self.seed)
        self._held, self._left = np.zeros((2, self.n_envs), np.int64)

    def _sample_action(self, learning_starts: int, action_noise: object = None, n_envs: int = 1) -> tuple[Ints, Ints]:
        share = self.exploration_schedule(self._current_progress_remaining)
        mean_hold = (1 + self._hold) / 2
        # The chance of starting a hold that makes `share` of all steps random ones.
        starting = (self._left <= 0) & (self._rng.random(self.n_envs) < share / (share + mean_hold * (1 - share)))
        self._held[starting] = self._rng.integers(spaces.flatdim(self.action_space), size=starting.sum())
        self._left[starting] = self._rng.integers(1, self._hold + 1, size=starting.sum())
        with torch.no_grad():
            best = self.q_net._predict(torch.as_tensor(self._last_obs)).numpy()
        actions = np.where(self._left > 0, self._held, best)
        self._left -= 1
        return actions, actions


def layer_arguments(settings: Settings) -> PolicyArguments:
    return {"net_arch": settings["hidden"], "activation_fn": _ACTIVATIONS[settings["activation"]]}


def mlp_arguments(settings: Settings, centre: Floats, spread: Floats) -> PolicyArguments:
    scales = {"centre": centre, "spread": spread}
    return {**layer_arguments(settings), "features_extractor_class": Standardise, "features_extractor_kwargs": scales}


def build_ppo(
    env: VecEnv, settings: Settings, seed: int, network: PolicyArguments, policy: type[ActorCriticPolicy] | None = None
) -> PPO:
    policy = policy or (BarrierPolicy if settings["barrier"] else ActorCriticPolicy)
    network = {**network, "log_std_init": settings["log_std_init"], "optimizer_kwargs": {"eps": 1e-5, "foreach": True}}
    return PPO(policy, env, policy_kwargs=network, **_arguments(settings, seed, _PPO))


def build_dqn(env: VecEnv, settings: Settings, seed: int, network: PolicyArguments) -> DQN:
    return HoldingDQN(
        DuelingPolicy,
        env,
        hold=settings["exploration_hold"],
        train_freq=1,
        buffer_size=min(settings["buffer_size"], settings["steps"]),
        policy_kwargs={**network, "optimizer_kwargs": {"foreach": True}},
        **_arguments(settings, seed, _DQN),
    )


def _arguments(settings: Settings, seed: int, keys: tuple[str, ...]) -> dict[str, Any]:
    rate = settings["learning_rate"]
    schedule = (lambda remaining: rate * max(remaining, 0.0)) if settings["anneal"] else rate
    return {"learning_rate": schedule, "seed": seed, "device": "cpu", **{key: settings[key] for key in _SHARED + keys}}


def mlp_weights(model: Model) -> Arrays:
    """The layers that choose actions, as ``MlpAgent`` reads them."""
    if isinstance(model, DQN):
        scaler = model.q_net.features_extractor
        modules = list(model.q_net.q_net)
    else:
        assert isinstance(model, PPO)
        scaler = model.policy.features_extractor
        modules = [*model.policy.mlp_extractor.policy_net, model.policy.action_net]
    return as_arrays(scaler.state_dict()) | linear_weights(modules)


def linear_weights(modules: Iterable[nn.Module]) -> Arrays:
    """The linear layers among ``modules``, under the names that ``Mlp`` reads."""
    layers = [module for module in modules if isinstance(module, nn.Linear)]
    return as_arrays(nn.ModuleDict({f"layer{i}": layer for i, layer in enumerate(layers)}).state_dict())


def as_arrays(tensors: dict[str, torch.Tensor]) -> Arrays:
    return {name: tensor.detach().numpy().copy() for name, tensor in tensors.items()}
