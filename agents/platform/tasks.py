"""Training on ``CrowdPlatform-v0``: plain PPO and DQN on one scenario, or ``ppo-general`` on random platforms."""

from typing import Annotated, Any

import torch
from pydantic import Field
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.torch_layers import create_mlp
from stable_baselines3.common.type_aliases import Schedule
from torch import nn

from crowdfund_env import InputError
from crowdfund_env.core.scenarios.base import Section
from crowdfund_env.platform import PlatformScenario, RandomCrowdPlatforms

from ..algorithms import Model, linear_weights
from ..network import Arrays, NetworkSpec
from ..task import AnySizeTask, Task, derive_seed
from .agent import FEATURES
from .training_env import ENVS_PER_PLATFORM, PlatformsVecEnv

_EVALUATION_PLATFORMS = 4
_MASKED_LOGIT = -1e8  # a logit; -inf would make the entropy's gradient NaN


class AnyPlatformSettings(Section):
    """``defaults/CrowdPlatform-v0.toml`` explains each key."""

    live: Annotated[int, Field(ge=2, le=1_000)]
    variety: Annotated[float, Field(ge=0, le=2)]


class _RowNetworks(nn.Module):
    """Stands in for SB3's ``MlpExtractor``. Only live rows pass through it."""

    def __init__(self, hidden: list[int], activation: type[nn.Module]) -> None:
        super().__init__()
        self.actor = nn.Sequential(*create_mlp(FEATURES, 1, hidden, activation))
        self.critic = nn.Sequential(*create_mlp(FEATURES, 1, hidden[:1], activation))

    def forward(self, observations: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        logits = self.forward_actor(observations)
        return logits, self._value(observations, logits)

    def forward_actor(self, observations: torch.Tensor) -> torch.Tensor:
        table = observations.reshape(len(observations), -1, 1 + FEATURES)
        live = table[..., 0] > 0
        return torch.full(live.shape, _MASKED_LOGIT).masked_scatter(live, self.actor(table[live][:, 1:])[:, 0])

    def forward_critic(self, observations: torch.Tensor) -> torch.Tensor:
        return self._value(observations, self.forward_actor(observations))

    def _value(self, observations: torch.Tensor, logits: torch.Tensor) -> torch.Tensor:
        """The value of the campaign that the actor likes best."""
        table = observations.reshape(len(observations), -1, 1 + FEATURES)
        return self.critic(table[torch.arange(len(table)), logits.argmax(dim=1), 1:])


class RowPolicy(ActorCriticPolicy):
    def _build(self, lr_schedule: Schedule) -> None:
        own: Any = self  # SB3's attributes are typed for its own networks
        own.mlp_extractor = _RowNetworks(own.net_arch, self.activation_fn)
        own.action_net = own.value_net = nn.Identity()
        own.optimizer = own.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)


class AnyPlatformTask(AnySizeTask):
    extra_settings = AnyPlatformSettings
    trains_on = "random platforms"
    policy_class = RowPolicy

    def check(self) -> None:
        if self.settings["n_envs"] % ENVS_PER_PLATFORM:
            raise InputError(f"ppo-general needs n_envs to be a multiple of {ENVS_PER_PLATFORM}, those of one platform")
        if self.settings["env"] or self.settings["barrier"]:
            raise InputError("env options and barrier are not for ppo-general; leave them off")
        self.check_memory(self._platforms().sample(0).row_count * (1 + FEATURES))

    def make_env(self, count: int) -> PlatformsVecEnv:
        return PlatformsVecEnv(self._platforms(), count)

    def weights(self, model: Model) -> Arrays:
        return linear_weights(model.policy.get_submodule("mlp_extractor.actor").children())

    def network(self) -> NetworkSpec:
        return {**super().network(), "kind": "row-scorer"}

    def evaluation_scenarios(self) -> list[PlatformScenario]:
        return [
            self._platforms().sample(derive_seed("validation platforms", index=i)) for i in range(_EVALUATION_PLATFORMS)
        ]

    def _platforms(self) -> RandomCrowdPlatforms:
        return RandomCrowdPlatforms(self.settings["live"], variety=self.settings["variety"])


class PlatformTask(Task):
    general_task = AnyPlatformTask
