"""Taking the luck of the draw out of ``ppo-general``'s rewards.

What a campaign raises beyond its expectation has a mean near zero whatever the state and action, so subtracting a
multiple of it hardly changes any policy's value. The multiples that remove most noise are fitted by least squares,
as a function of the critic's last layer.
"""

from typing import Any

import torch
from stable_baselines3.common.callbacks import BaseCallback

from ..luck import td_errors
from ..prospects import FeatureArray
from .markets import WORTH
from .policy import PackedRows

_MEMORY = 0.7  # the weight that the fit keeps on earlier rollouts
_RIDGE = 1e-4  # of the mean diagonal entry


class RegressLuck(BaseCallback):
    """Corrects each rollout's rewards before PPO learns from it."""

    def _on_training_start(self) -> None:
        self._designs: list[torch.Tensor] = []
        self._gram = torch.zeros(())
        self._moments = torch.zeros(())

    def _on_step(self) -> bool:
        self._designs.append(self._design(self.locals["obs_tensor"], self.locals["infos"][0]["luck"]))
        return True

    def _on_rollout_end(self) -> None:
        model: Any = self.model
        buffer = model.rollout_buffer
        surprises = td_errors(model, self.locals["values"], self.locals["dones"]).double()
        design = torch.cat(self._designs).double()
        self._designs = []
        self._gram = _MEMORY * self._gram + design.T @ design
        self._moments = _MEMORY * self._moments + design.T @ surprises
        ridge = (_RIDGE * self._gram.diagonal().mean() + 1e-12) * torch.eye(len(self._gram))
        explained = design @ torch.linalg.solve(self._gram + ridge, self._moments)
        buffer.rewards -= explained.numpy().reshape(buffer.rewards.shape)
        buffer.compute_returns_and_advantage(self.locals["values"], self.locals["dones"])
        self.logger.record("train/luck_share", float(1 - (surprises - explained).var() / (surprises.var() + 1e-12)))

    @torch.no_grad()
    def _design(self, tables: torch.Tensor, luck: FeatureArray) -> torch.Tensor:
        """Each env's regressors: its campaigns' luck, in money and in revenue, times what the critic makes of them."""
        policy: Any = self.model.policy
        campaigns = PackedRows.of(tables)
        inputs = torch.nn.functional.pad(policy.critic.last_layer(campaigns), (0, 1), value=1.0)
        in_money = inputs * torch.as_tensor(luck)[campaigns.envs, campaigns.places, None]
        return campaigns.total(torch.cat([in_money, in_money * campaigns.rows[:, WORTH, None]], dim=1))
