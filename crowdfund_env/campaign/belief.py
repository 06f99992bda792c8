"""What a campaign's past says of its hidden appeal and mean pledge.

The belief about the lasting appeal and the buzz is a normal law, updated each day as in a Kalman filter. A day's count
is Poisson, so the update uses Laplace's approximation.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..core.compilation.jit import inlined, kernel
from ..core.types import Floats, Ints, Records
from .rules import Rules, record_dtype, typical_appeal, typical_pledge
from .slot_effects import borrowed_share, day_weight, next_wear, slot_effect
from .transition import HIDDEN_DRAW, CampaignState, HiddenState, RandomStream, lifetime_draw, normal
from .utility import herding_on, herding_utility, plain_share, surge_on


class Belief(Protocol):
    """One ``BELIEF`` record, inside a kernel. It holds at the start of a day."""

    appeal: float
    buzz: float
    appeal_variance: float
    buzz_variance: float
    covariance: float
    pledge: float  # the expected mean pledge
    pledge_weight: float  # the pledges that this estimate rests on
    wear: float  # as in SlotHistory
    borrowed: float


BELIEF = record_dtype(Belief)
CERTAIN = 1e18  # as a pledge_weight

_TINY = 1e-9
_NEWTON_STEPS = 30
_EM_STEPS = 4
_LARGEST_SURPRISE = 8.0  # a day's mean pledge counts as at most this many times the expected one


class DayOutcome(NamedTuple):
    """What one day brought. ``lift`` is exp(promotion) if the campaign held a slot, and else 1."""

    money: float
    pledges: float
    lift: float


class PledgeHistories(NamedTuple):
    """Campaigns' days in order, one campaign after another."""

    goal: Floats
    length: Ints
    seen: Ints  # days of each
    before: Floats  # raised when each day began
    money: Floats
    pledges: Floats
    lift: Floats


@inlined
def set_prior(rules: Rules, belief: Belief, goal: float) -> None:
    """The belief at launch."""
    belief.appeal = typical_appeal(rules, goal)
    belief.buzz = 0.0
    belief.appeal_variance = rules.spread**2
    belief.buzz_variance = rules.buzz**2
    belief.covariance = 0.0
    belief.wear = 0.0
    belief.borrowed = 0.0
    belief.pledge = typical_pledge(rules, goal)
    belief.pledge_weight = 1 + (1 + rules.pledge_variance) / (math.expm1(rules.pledge_spread**2) + _TINY)


@kernel(allocates=False)
def update_belief(rules: Rules, belief: Belief, state: CampaignState, day: DayOutcome) -> float:
    """Move the belief on by one day. Return the log-likelihood of the day's count, less log n!."""
    with_appeal = belief.appeal_variance + belief.covariance
    with_buzz = belief.buzz_variance + belief.covariance
    variance = with_appeal + with_buzz + _TINY
    effect = slot_effect(rules, day.lift, belief.wear, rules.mean_weight)
    factor = max(effect.factor, _TINY)
    expected = belief.appeal + belief.buzz + math.log(_exposure(rules, state, day.money, factor))
    days_left = state.length - state.age
    repaid = min(belief.borrowed / days_left, math.exp(expected))

    mode, own_share = _own_mode(expected, variance, day.pledges + repaid, effect.added)
    rate = math.exp(mode)
    remaining = variance / (1 + variance * rate * own_share)
    mean = mode - rate * own_share * remaining**2 / 2  # the law leans to the left of its mode
    shift = (mean - expected) / variance
    shrink = (variance - remaining) / variance**2

    belief.appeal += with_appeal * shift - rules.fade / state.length
    belief.buzz = rules.memory * (belief.buzz + with_buzz * shift)
    belief.appeal_variance += rules.drift**2 - with_appeal**2 * shrink
    belief.buzz_variance = rules.memory**2 * (belief.buzz_variance - with_buzz**2 * shrink) + rules.fresh_buzz**2
    belief.covariance = rules.memory * (belief.covariance - with_appeal * with_buzz * shrink)
    update_pledge(belief, day.money, day.pledges)
    weight = day_weight(rules, rate / factor, effect, belief.borrowed, days_left)
    belief.borrowed += borrowed_share(weight) * day.pledges - weight.repaid
    belief.wear = next_wear(rules, belief.wear, day.lift != 1)
    return day.pledges * mode - rate - (mode - expected) ** 2 / (2 * variance) + math.log(remaining / variance) / 2


@inlined
def _exposure(rules: Rules, state: CampaignState, money: float, factor: float) -> float:
    """The pledges that the day would have brought at an appeal of zero."""
    herding = herding_on(rules, state.age, state.length)
    opening = state.raised / state.goal
    gained = money / state.goal
    if gained > 1e-3:
        crowd = gained / (plain_share(rules, herding, opening + gained) - plain_share(rules, herding, opening) + 1e-300)
    else:
        crowd = math.exp(herding_utility(rules, herding, opening))
    return factor * crowd * math.exp(surge_on(rules, state.age, state.length, opening))


@inlined
def _own_mode(expected: float, variance: float, count: float, added: float) -> tuple[float, float]:
    """By EM: the mode of a log rate, when a slot ``added`` to that rate, and the rate's share of the two."""
    if added <= 0:
        return _posterior_mode(expected, variance, count - added), 1.0
    mode = expected
    for _ in range(_EM_STEPS):
        mode = _posterior_mode(expected, variance, count / (1 + added * math.exp(-mode)))
    return mode, 1 / (1 + added * math.exp(-mode))


@inlined
def _posterior_mode(expected: float, variance: float, count: float) -> float:
    """The mode of a log rate, normal before ``count`` was seen. Newton's method, from above."""
    mode = min(expected + variance * count, max(expected, math.log(count + _TINY)))
    for _ in range(_NEWTON_STEPS):
        rate = math.exp(mode)
        step = (count - rate - (mode - expected) / variance) / (rate + 1 / variance)
        mode += step
        if abs(step) < 1e-3:
            break
    return mode


@inlined
def update_pledge(belief: Belief, money: float, pledges: float) -> None:
    money = min(money, _LARGEST_SURPRISE * belief.pledge * pledges)
    belief.pledge_weight += pledges
    belief.pledge += (money - belief.pledge * pledges) / belief.pledge_weight


@inlined
def log_pledge_variance(rules: Rules, belief: Belief) -> float:
    """The variance of the log of the mean pledge."""
    return math.log1p((1 + rules.pledge_variance) / (belief.pledge_weight - 1 + _TINY))


@inlined
def sample_hidden(rules: Rules, belief: Belief, stream: RandomStream) -> HiddenState:
    """Draw a hidden state from the belief."""
    first, draw = normal(lifetime_draw(stream, HIDDEN_DRAW))
    second, draw = normal(draw)
    third, _ = normal(draw)
    deviation = math.sqrt(max(belief.appeal_variance, 0.0))
    shared = belief.covariance / (deviation + _TINY)
    own = math.sqrt(max(belief.buzz_variance - shared**2, 0.0))
    log_variance = log_pledge_variance(rules, belief)
    return HiddenState(
        appeal=belief.appeal + deviation * first,
        buzz=belief.buzz + shared * first + own * second,
        pledge=belief.pledge * math.exp(math.sqrt(log_variance) * third - log_variance / 2),
    )


@kernel(allocates=False)
def _filter(all_rules: Records, pasts: PledgeHistories, beliefs: Records) -> float:
    rules = all_rules[0]
    evidence = 0.0
    i = 0
    for j in range(len(beliefs)):
        set_prior(rules, beliefs[j], pasts.goal[j])
        for age in range(pasts.seen[j]):
            state = CampaignState(pasts.goal[j], pasts.length[j], age, pasts.before[i])
            day = DayOutcome(pasts.money[i], pasts.pledges[i], pasts.lift[i])
            evidence += update_belief(rules, beliefs[j], state, day)
            i += 1
    return evidence


def filter_beliefs(rules: Records, pasts: PledgeHistories) -> tuple[Records, float]:
    """The belief about each campaign after its last seen day, and the log-likelihood of all the days."""
    beliefs = np.zeros(len(pasts.goal), BELIEF)
    return beliefs, _filter(rules, pasts, beliefs)
