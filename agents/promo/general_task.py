"""Training ``ppo-general``: its network in torch, and the markets it is judged on."""

from itertools import pairwise
from typing import Annotated, Any

import numpy as np
import torch
from pydantic import Field
from stable_baselines3.common.policies import ActorCriticPolicy
from torch import nn

from crowdfund_env import InputError

from ..algorithms import TORCH_ACTIVATIONS, as_arrays, build_ppo
from ..network import Arrays
from ..settings import Share
from ..task import ScaledRewards, Task, own_seed
from .general import ALLOWED, FEATURES, OPEN
from .markets import ENVS_PER_MARKET, STAKES, MarketsVecEnv, draw_market
from .settings import PromoSettings

_JUDGED_MARKETS = 16
_NEVER = -1e8  # a logit; -inf would make the entropy's gradient NaN


class GeneralSettings(PromoSettings):
    max_projects: Annotated[int, Field(ge=2, le=64)]
    realistic: Share


class SetNetwork(nn.Module):
    """The torch twin of ``GeneralAgent.scores``, with ``outputs`` numbers a campaign."""

    def __init__(self, hidden: list[int], activation: type[nn.Module], outputs: int) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(*sizes) for sizes in pairwise([FEATURES, *hidden]))
        self.context = nn.Linear(2 * hidden[0], hidden[1])
        self.head = nn.Linear(hidden[-1], outputs)
        self.activation = activation()

    def forward(self, table: torch.Tensor) -> torch.Tensor:
        is_open = table[..., OPEN, None]
        first, second, *others = self.layers
        values = self.activation(first(table)) * is_open
        pooled = torch.cat([values.sum(dim=1) / is_open.sum(dim=1).clamp(min=1), values.amax(dim=1)], dim=1)
        values = self.activation(second(values) + self.context(pooled)[:, None])
        for layer in others:
            values = self.activation(layer(values))
        return self.head(values)


class _ActorCritic(nn.Module):
    """Stands in for SB3's ``MlpExtractor``, and gives the logits and the value themselves."""

    def __init__(self, hidden: list[int], activation: type[nn.Module]) -> None:
        super().__init__()
        self.actor, self.critic = SetNetwork(hidden, activation, 1), SetNetwork(hidden, activation, STAKES)

    def forward(self, observations: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.forward_actor(observations), self.forward_critic(observations)

    def forward_actor(self, observations: torch.Tensor) -> torch.Tensor:
        table = _by_project(observations)[..., :FEATURES]
        return nn.functional.pad(self.actor(table)[..., 0].masked_fill(table[..., ALLOWED] == 0, _NEVER), (0, 1))

    def forward_critic(self, observations: torch.Tensor) -> torch.Tensor:
        """The share of each amount at stake that will be won, summed over campaigns."""
        table, stakes = _by_project(observations).split([FEATURES, STAKES], dim=2)
        return (self.critic(table) * stakes).sum(dim=(1, 2))[:, None]


def _by_project(observations: torch.Tensor) -> torch.Tensor:
    return observations.reshape(len(observations), -1, FEATURES + STAKES)


class SetPolicy(ActorCriticPolicy):
    def _build(self, lr_schedule: Any) -> None:
        own: Any = self  # SB3's attributes are typed for its own networks
        own.mlp_extractor = _ActorCritic(own.net_arch, self.activation_fn)
        own.action_net = own.value_net = nn.Identity()
        own.optimizer = own.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)


class GeneralTask(Task):
    extra_settings = GeneralSettings

    @classmethod
    def load_scenario(cls, source: Any, env_id: str) -> None:
        if source is not None:
            raise InputError("ppo-general trains on random markets; leave out --scenario")

    def check(self) -> None:
        settings = self.settings
        if len(settings["hidden"]) < 2:
            raise InputError("ppo-general needs two hidden layers or more, as in --set hidden=[32,32]")
        if settings["n_envs"] % ENVS_PER_MARKET:
            raise InputError(f"ppo-general needs n_envs to be a multiple of {ENVS_PER_MARKET}, the envs of one market")
        if settings["exploring_starts"] or settings["cancel_luck"] or settings["barrier"]:
            raise InputError("exploring_starts, cancel_luck and barrier are not for ppo-general; leave them off")
        self.check_memory(settings["max_projects"] * (FEATURES + STAKES))
        MarketsVecEnv(settings).reset()

    def build(self, seed: int) -> Any:
        settings = self.settings
        network = {"net_arch": settings["hidden"], "activation_fn": TORCH_ACTIVATIONS[settings["activation"]]}
        env = ScaledRewards(MarketsVecEnv(settings), settings["reward_scale"])
        return build_ppo(env, settings, seed, network, SetPolicy)

    def weights(self, model: Any) -> Arrays:
        return as_arrays(model.policy.mlp_extractor.actor.state_dict())

    def network(self) -> dict[str, Any]:
        return {**super().network(), "kind": "equivariant", "decisions": self.settings["play_decisions"]}

    def spaces(self) -> None:
        return None

    def judged_on(self) -> list[Any]:
        rng = np.random.default_rng(own_seed("validation markets"))
        return [draw_market(rng, self.settings) for _ in range(_JUDGED_MARKETS)]
