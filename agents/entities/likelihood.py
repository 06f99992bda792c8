"""The log-probability and entropy of what each selector samples, in torch, so that PPO can differentiate them."""

import math
from functools import singledispatch
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad, softplus

from crowdfund_env.core.entities import EntityObservations

from .selection import (
    AMOUNT_LIMIT,
    LEVEL_SPREAD,
    LOG_SPREADS,
    LOGIT_LIMIT,
    ROOM,
    AmountSelector,
    ChoiceSelector,
    LevelSelector,
    Selector,
    SubsetSelector,
)

_NEVER = -1e9  # a logit; -inf would make an entropy's gradient NaN


class Likelihood(NamedTuple):
    """Arrays of (actions, decisions), as ``Selector.by_decision`` divides an action. Each is given those before it."""

    log_prob: Tensor
    entropy: Tensor


@singledispatch
def likelihood(selector: Selector, logits: Tensor, observation: EntityObservations, actions: Tensor) -> Likelihood:
    """How likely ``selector.sample`` is to give those actions."""
    raise TypeError(f"{type(selector).__name__} has no likelihood")


def _categorical(logits: Tensor, values: Tensor) -> Likelihood:
    logs = logits.log_softmax(dim=1)
    return Likelihood(logs.gather(1, values), -(logs.exp() * logs).sum(dim=1, keepdim=True))


@likelihood.register
def _of_choices(
    selector: ChoiceSelector, logits: Tensor, observation: EntityObservations, actions: Tensor
) -> Likelihood:
    logits = pad(logits, (0, 1))
    allowed = pad(torch.from_numpy(selector.allowed(observation)), (0, 1), value=True)
    entries = []
    for part, values in zip(map(torch.from_numpy, selector.parts), actions.long().view(len(logits), -1).T, strict=True):
        entries.append(_categorical(logits[:, part].where(allowed[:, part], _NEVER), values[:, None]))
        taken = part[values][:, None]
        allowed = allowed.scatter(1, taken, taken == selector.nothing)
    return Likelihood(*(torch.stack(terms).sum(dim=0) for terms in zip(*entries, strict=True)))


@likelihood.register
def _of_subsets(
    selector: SubsetSelector, logits: Tensor, observation: EntityObservations, actions: Tensor
) -> Likelihood:
    present = torch.from_numpy(selector.allowed(observation))
    ranked, order = logits.where(present, _NEVER).sort(dim=1, descending=True, stable=True)
    present = present.gather(1, order)
    sizes = torch.from_numpy(observation["entities"][..., selector.size_column]).gather(1, order)
    marks = actions.float().gather(1, order)
    room = ROOM - (marks * sizes).cumsum(dim=1) + marks * sizes
    odds = ranked.clamp(-LOGIT_LIMIT, LOGIT_LIMIT)
    if (sizes.sum(dim=1) > ROOM).any():
        later = sizes[:, None, :]
        shut_out = ((later <= room[..., None]) & (later > (room - sizes)[..., None])).triu(1)
        odds = odds - (shut_out * (odds.exp() * present)[:, None, :]).sum(dim=2).log1p()
    is_free = present & (sizes <= room)
    log_prob = marks * odds - softplus(odds)
    entropy = softplus(odds) - odds.sigmoid() * odds
    log_prob, entropy = (torch.zeros_like(logits).scatter(1, order, terms * is_free) for terms in (log_prob, entropy))
    return Likelihood(log_prob, entropy)


@likelihood.register
def _of_levels(selector: LevelSelector, logits: Tensor, observation: EntityObservations, actions: Tensor) -> Likelihood:
    spread = LEVEL_SPREAD * logits[:, 1:].clamp(*LOG_SPREADS).exp()
    distances = (torch.from_numpy(selector.places) - logits[:, :1].sigmoid()) / spread
    return _categorical(-distances.square() / 2, actions.long().view(-1, 1))


@likelihood.register
def _of_amounts(
    selector: AmountSelector, logits: Tensor, observation: EntityObservations, actions: Tensor
) -> Likelihood:
    """The density of the amounts' logits. That of the amounts differs by a term that no ratio or gradient sees."""
    present = torch.from_numpy(observation["mask"])
    mean = logits[:, 0::2].clamp(-AMOUNT_LIMIT, AMOUNT_LIMIT)
    log_spread = logits[:, 1::2].clamp(*LOG_SPREADS)
    spread = log_spread.exp()
    constant = math.log(2 * math.pi) / 2
    log_prob = -((actions.logit(1e-7) - mean) / spread).square() / 2 - log_spread - constant
    # The entropy is the amounts' own, or a bonus would widen the logits for ever. The sigmoid's part has no closed
    # form, and this is right where the spread is 0 or large and the mean is 0, and for a large mean.
    squashing = (math.log(4) ** 2 + mean.square() + 2 / math.pi * spread.square()).sqrt()
    entropy = (log_spread + constant + 0.5 - squashing) * present
    return Likelihood(log_prob * present, entropy)
