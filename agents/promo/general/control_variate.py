"""A control variate for ``ppo-general``'s rewards, fitted by regression.

What a campaign raises beyond its expectation has a mean near zero whatever the state and action, so subtracting a
multiple of it hardly changes any policy's value. The multiples that remove most variance are fitted by least squares,
as a function of the critic's last layer.
"""

from typing import cast

import torch

from ..basic_forecast import FeatureArray
from ..control_variate import ControlVariate
from .actor_critic import PackedRows, SlatePolicy
from .training_env import MARGINAL_VALUE

_MEMORY = 0.7  # the weight that the fit keeps on earlier rollouts
_RIDGE = 1e-4  # of the mean diagonal entry


class RegressionControlVariate(ControlVariate):
    """Corrects each rollout's rewards before PPO learns from it."""

    def _on_training_start(self) -> None:
        self._designs: list[torch.Tensor] = []
        self._gram = torch.zeros(())
        self._moments = torch.zeros(())

    def _on_step(self) -> bool:
        self._designs.append(self._design(self.locals["obs_tensor"], self.locals["infos"][0]["noise"]))
        return True

    def _on_rollout_end(self) -> None:
        errors = self.td_errors().double()
        design = torch.cat(self._designs).double()
        self._designs = []
        self._gram = _MEMORY * self._gram + design.T @ design
        self._moments = _MEMORY * self._moments + design.T @ errors
        ridge = (_RIDGE * self._gram.diagonal().mean() + 1e-12) * torch.eye(len(self._gram))
        explained = design @ torch.linalg.solve(self._gram + ridge, self._moments)
        self.subtract(explained, errors)

    @torch.no_grad()
    def _design(self, tables: torch.Tensor, noise: FeatureArray) -> torch.Tensor:
        """Each env's regressors: its campaigns' noise, in money and in revenue, times what the critic makes of them."""
        policy = cast(SlatePolicy, self.model.policy)
        campaigns = PackedRows.of(tables)
        inputs = torch.nn.functional.pad(policy.critic.last_layer(campaigns), (0, 1), value=1.0)
        in_money = inputs * torch.as_tensor(noise)[campaigns.envs, campaigns.places, None]
        return campaigns.total(torch.cat([in_money, in_money * campaigns.rows[:, MARGINAL_VALUE, None]], dim=1))
