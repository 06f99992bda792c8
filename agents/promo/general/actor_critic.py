"""``ppo-general``'s actor and critic in torch, as a policy for SB3's PPO."""

from itertools import pairwise
from typing import Any, NamedTuple

import torch
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import Schedule
from torch import nn

from .features import FEATURES, PROMINENCE, RANK
from .market_sampling import MOST_SLOTS
from .training_env import COLUMNS, OPEN, PROMOTABLE, SLOTS, STAKES

_MASKED_LOGIT = -1e4  # a logit; -inf would make the entropy's gradient NaN

# Before training, the actor leans to the campaigns with the highest index, and seldom leaves a slot empty.
_INITIAL_INDEX_WEIGHT = 2.0
_INITIAL_SCORE = 6.0


class PackedRows(NamedTuple):
    """The rows of a batch of tables, without the padding."""

    rows: torch.Tensor
    envs: torch.Tensor  # whose table each row is in
    places: torch.Tensor  # and where
    batch: int

    @classmethod
    def of(cls, tables: torch.Tensor) -> "PackedRows":
        """Those of observations of ``MarketsVecEnv``."""
        envs, places = tables[..., OPEN].nonzero(as_tuple=True)
        rows = tables.reshape(-1, COLUMNS).index_select(0, envs * tables.shape[1] + places)
        return cls(rows, envs, places, len(tables))

    def total(self, values: torch.Tensor) -> torch.Tensor:
        """Each env's sum of ``values``, which has an entry a row."""
        return values.new_zeros((self.batch, *values.shape[1:])).index_add(0, self.envs, values)


class SetNetwork(nn.Module):
    """The torch twin of ``ForecastingAgent.scores``, with ``outputs`` numbers a campaign. They start at zero."""

    def __init__(self, hidden: list[int], activation: type[nn.Module], outputs: int) -> None:
        super().__init__()
        self.layers = nn.ModuleList(nn.Linear(*sizes) for sizes in pairwise([FEATURES, *hidden]))
        self.context = nn.Linear(hidden[0], hidden[1])
        self.head = nn.Linear(hidden[-1], outputs)
        self.direct = nn.Linear(FEATURES, outputs)
        self.activation = activation()
        for parameter in (*self.head.parameters(), *self.direct.parameters()):
            nn.init.zeros_(parameter)

    def last_layer(self, campaigns: PackedRows) -> torch.Tensor:
        """What the head reads."""
        first, second, *others = self.layers
        values = self.activation(first(campaigns.rows[:, :FEATURES]))
        pooled = campaigns.total(values * campaigns.rows[:, PROMINENCE, None])
        values = self.activation(second(values) + self.context(pooled).index_select(0, campaigns.envs))
        for layer in others:
            values = self.activation(layer(values))
        return values

    def forward(self, campaigns: PackedRows) -> torch.Tensor:
        return self.head(self.last_layer(campaigns)) + self.direct(campaigns.rows[:, :FEATURES])


class SlatePolicy(ActorCriticPolicy):
    """Draws a slate from one set of scores, a slot at a time and without replacement (Plackett-Luce)."""

    def _build(self, lr_schedule: Schedule) -> None:
        own: Any = self  # SB3's attributes are typed for its own networks
        self.actor = SetNetwork(own.net_arch, self.activation_fn, 1)
        self.critic = SetNetwork(own.net_arch, self.activation_fn, STAKES)
        with torch.no_grad():
            self.actor.direct.weight[0, RANK] = _INITIAL_INDEX_WEIGHT
            self.actor.direct.bias[0] = _INITIAL_SCORE
        own.optimizer = own.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)

    def forward(self, obs: Any, deterministic: bool = False) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        campaigns = PackedRows.of(obs)
        logits = self.logits(campaigns, obs.shape[1])
        # Sorting by the logits plus Gumbel noise is the same as drawing one slot after another.
        keys = logits if deterministic else logits - torch.empty_like(logits).exponential_().clamp(min=1e-20).log()
        slates = keys.topk(MOST_SLOTS, dim=1).indices
        return slates, self._value(campaigns), _likelihood(logits, slates, obs[:, 0, SLOTS])[0]

    def evaluate_actions(self, obs: Any, actions: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        campaigns = PackedRows.of(obs)
        logits = self.logits(campaigns, obs.shape[1])
        return self._value(campaigns), *_likelihood(logits, actions.long(), obs[:, 0, SLOTS])

    def predict_values(self, obs: Any) -> torch.Tensor:
        return self._value(PackedRows.of(obs))

    def _predict(self, observation: Any, deterministic: bool = False) -> torch.Tensor:
        return self(observation, deterministic)[0]

    def logits(self, campaigns: PackedRows, width: int) -> torch.Tensor:
        """One for each row of a table, and then a zero for each slot that may be left empty."""
        scores = self.actor(campaigns)[:, 0].masked_fill(campaigns.rows[:, PROMOTABLE] == 0, _MASKED_LOGIT)
        logits = scores.new_full((campaigns.batch, width), _MASKED_LOGIT).index_put(
            (campaigns.envs, campaigns.places), scores
        )
        return nn.functional.pad(logits, (0, MOST_SLOTS))

    def _value(self, campaigns: PackedRows) -> torch.Tensor:
        """A share of each amount at stake, summed over campaigns."""
        return campaigns.total((self.critic(campaigns) * campaigns.rows[:, -STAKES:]).sum(dim=1))[:, None]


def _likelihood(logits: torch.Tensor, slates: torch.Tensor, slots: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
    """The log-probability of the first ``slots`` entries of each slate, and the mean entropy of their draws."""
    log_probability = torch.zeros(len(logits))
    entropy = torch.zeros(len(logits))
    for slot in range(int(slots.max())):
        chosen = slates[:, slot, None]
        logs = logits.log_softmax(dim=1)
        is_used = slots > slot
        log_probability = log_probability + logs.gather(1, chosen)[:, 0] * is_used
        entropy = entropy - (logs.clamp(min=-30).exp() * logs.clamp(min=-30)).sum(dim=1) * is_used
        logits = logits.scatter(1, chosen, _MASKED_LOGIT)
    return log_probability, entropy / slots
