"""The one network, in torch: a Deep Set (Zaheer et al., 2017) over the rows. ``player.py`` runs it on NumPy."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor, from_numpy, nn
from torch.autograd.function import FunctionCtx

from crowdfund_env.core.entities import EntityObservations
from crowdfund_env.core.types import Ints, Numbers

from .critic import EFFECT_LIMIT, EXPOSURES, RANK, VALUE_LIMIT, Critic, critic_widths, own_effects
from .inputs import Packed, Packer, first_scaling, fit_scaling, sum_by
from .selection import Selector


class _SumBy(torch.autograd.Function):
    """Adds up each group's rows, several times faster than ``index_add``."""

    @staticmethod
    def forward(ctx: FunctionCtx, values: Tensor, members: Ints, count: int) -> Tensor:
        vars(ctx)["members"] = members
        return from_numpy(sum_by(values.detach().numpy(), members, count))

    @staticmethod
    def backward(ctx: FunctionCtx, gradient: Tensor) -> tuple[Tensor, None, None]:
        return gradient.index_select(0, from_numpy(vars(ctx)["members"])), None, None


class _LookUp(torch.autograd.Function):
    """Gives each row its group's line of a table."""

    @staticmethod
    def forward(ctx: FunctionCtx, table: Tensor, members: Ints) -> Tensor:
        vars(ctx)["groups"] = members, len(table)
        return table.index_select(0, from_numpy(members))

    @staticmethod
    def backward(ctx: FunctionCtx, gradient: Tensor) -> tuple[Tensor, None]:
        return from_numpy(sum_by(gradient.numpy(), *vars(ctx)["groups"])), None


def _plus(layer: nn.Linear, rows: Tensor, table: Tensor, members: Ints) -> Tensor:
    """A layer of the rows, with its group's line of ``table`` as each row's bias."""
    return torch.addmm(_LookUp.apply(table, members), rows, layer.weight.T)


class EntityNetwork(nn.Module):
    """Two layers on each row, the mean over the rows, and one more layer on each row and that mean."""

    row_scaling: Tensor
    shared_scaling: Tensor
    effect_sizes: Tensor  # as ``Critic`` takes them
    reward_scale: Tensor  # 0 until the first steps have set it

    def __init__(
        self, packer: Packer, selector: Selector, hidden: int, effect_sizes: tuple[float, float], sinh_effects: bool
    ) -> None:
        super().__init__()
        self.packer = packer
        self.selector = selector
        self.sinh_effects = sinh_effects
        self.register_buffer("row_scaling", from_numpy(first_scaling(packer.row_features)))
        self.register_buffer("shared_scaling", from_numpy(first_scaling(packer.shared_features)))
        self.register_buffer("effect_sizes", torch.tensor(effect_sizes))
        self.register_buffer("reward_scale", torch.zeros(()))
        self.setting = nn.Linear(2 * packer.shared_features, hidden)
        self.first = nn.Linear(2 * packer.row_features, hidden, bias=False)
        self.second = nn.Linear(hidden, hidden)
        self.pooled = nn.Linear(hidden + 2 * packer.shared_features, 2 * hidden)
        self.context = nn.Linear(2 * hidden, hidden)
        self.groups = nn.ModuleList(nn.Linear(hidden, hidden) for _ in packer.layout.groups)
        self.third = nn.Linear(hidden, hidden, bias=False)
        row_width, shared_width = critic_widths(*selector.features)
        self.row_head = nn.Linear(hidden, row_width + selector.logits.row)
        self.shared_head = nn.Linear(2 * hidden, max(shared_width + selector.logits.shared, 1))
        self._initialise()

    def _initialise(self) -> None:
        gains = {self.setting: 0.5, self.row_head: 0.03, self.shared_head: 0.03}
        for layer in self.modules():
            if isinstance(layer, nn.Linear):
                nn.init.orthogonal_(layer.weight, gains.get(layer, 1.0))
                if layer.bias is not None:
                    nn.init.zeros_(layer.bias)
        # A spillover's effect is a product, and would get no gradient if both of its factors began at 0.
        nn.init.constant_(self.row_head.bias[EXPOSURES : EXPOSURES + RANK], 0.3)

    def pack(self, observation: EntityObservations) -> Packed:
        return self.packer(observation, self.row_scaling.numpy(), self.shared_scaling.numpy())

    def fit_inputs(self, observation: EntityObservations, counts_rows: bool) -> None:
        """Standardise by the means and spreads of these observations. The last global input is the competition."""
        packed = self.pack(observation)
        fit_scaling(self.row_scaling.numpy(), packed.rows)
        fit_scaling(self.shared_scaling.numpy(), packed.shared)
        self.shared_scaling[1].view(2, -1)[:, -1] *= counts_rows

    def forward(self, observation: EntityObservations) -> "Outputs":
        packed = self.pack(observation)
        owners, counts = packed.owners
        shared = from_numpy(packed.shared)
        rows = _plus(self.first, from_numpy(packed.rows), self.setting(shared), owners).relu_()
        rows = self.second(rows).relu_()
        means = _SumBy.apply(rows, owners, len(counts)) / from_numpy(counts)
        whole = self.pooled(torch.cat([means, shared], dim=1)).relu_()
        mixed = _plus(self.third, rows, self.context(whole), owners)
        for layer, (members, sizes) in zip(self.groups, packed.groups, strict=True):
            mixed += _LookUp.apply(layer(_SumBy.apply(rows, members, len(sizes)) / from_numpy(sizes)), members)
        by_row = self.row_head(mixed.relu_())
        if self.sinh_effects:
            own = own_effects(self.selector.features.row)
            by_row[:, own] = by_row[:, own].clone().clamp(-EFFECT_LIMIT, EFFECT_LIMIT).sinh()
        return Outputs(self, packed, by_row, self.shared_head(whole))


@dataclass
class Outputs:
    """What the network says of a batch: the critic's numbers and then the actor's, for each row and for the whole."""

    network: EntityNetwork
    packed: Packed
    by_row: Tensor
    shared: Tensor

    @cached_property
    def critic(self) -> Critic:
        arrays = self.by_row.detach().numpy(), self.shared.detach().numpy(), self.packed.starts, self.packed.places
        return Critic(
            *arrays,
            self.network.packer.layout.rows,
            *self.network.selector.features,
            *self.network.effect_sizes.tolist(),
        )

    def logits(self) -> Tensor:
        """The actor's, flat as a selector takes them."""
        selector = self.network.selector
        first_of_row, first_shared = critic_widths(*selector.features)
        if not selector.logits.row:
            return self.shared[:, first_shared:]
        size, rows = len(self.shared), self.network.packer.layout.rows
        places = self.packed.owners.members * rows + self.packed.places
        by_row = _SumBy.apply(self.by_row[:, first_of_row:], places, size * rows).view(size, -1)
        return torch.cat([by_row, self.shared[:, first_shared:]], dim=1) if selector.logits.shared else by_row

    def value(self) -> Tensor:
        """(B, 1): the sum of the rows' values, for plain SB3.

        Its gradient is that of a relative error. Otherwise large rewards would drown the actor's in the shared layers.
        """
        values = self.by_row[:, :1].clamp(-VALUE_LIMIT, VALUE_LIMIT).sinh()
        total = _SumBy.apply(values, self.packed.owners.members, len(self.shared))
        fixed = total.detach()
        return fixed + (total - fixed) / (1 + fixed.square())

    def critic_loss(
        self, errors: Numbers, surprises: Numbers, effect_weight: float, controls: Numbers | float = 0.0
    ) -> Tensor:
        """A loss whose gradient is ``Critic.gradients``."""
        by_row, shared = map(from_numpy, self.critic.gradients(errors, surprises, effect_weight, controls))
        return self.by_row.flatten() @ by_row.flatten() + self.shared.flatten() @ shared.flatten()
