"""What a campaign's past says of its hidden appeal and mean pledge.

The belief about the lasting appeal and the buzz is a normal law, updated each day as in a Kalman filter. A day's count
is Poisson, so the update uses Laplace's approximation.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..core.compilation.jit import inlined, kernel
from ..core.types import Floats, Ints, Records
from .day import HIDDEN_DRAW, CampaignState, Hidden, Luck, lifetime_draw, normal
from .rules import Rules, crowd_pull, herding_on, plain_share, surge_on, typical_appeal, typical_pledge

BELIEF = np.dtype(
    [
        ("appeal", "f8"),
        ("buzz", "f8"),
        ("appeal_variance", "f8"),
        ("buzz_variance", "f8"),
        ("covariance", "f8"),
        ("pledge", "f8"),  # the expected mean pledge
        ("pledge_weight", "f8"),  # the pledges that this estimate is worth
    ]
)
Belief: TypeAlias = Any
"""One ``BELIEF`` record, inside a kernel. It holds for a morning."""

CERTAIN = 1e18  # as a pledge_weight

_TINY = 1e-9
_NEWTON_STEPS = 30
_LARGEST_SURPRISE = 8.0  # a day's mean pledge counts as at most this many times the expected one


class Day(NamedTuple):
    """What one day brought. ``lift`` is what promotion multiplied the campaign's rate by."""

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
def begin(rules: Rules, belief: Belief, goal: float) -> None:
    """The belief at launch."""
    belief.appeal = typical_appeal(rules, goal)
    belief.buzz = 0.0
    belief.appeal_variance = rules.spread**2
    belief.buzz_variance = rules.buzz**2
    belief.covariance = 0.0
    belief.pledge = typical_pledge(rules, goal)
    belief.pledge_weight = 1 + (1 + rules.pledge_variance) / (math.expm1(rules.pledge_spread**2) + _TINY)


@kernel(allocates=False)
def learn(rules: Rules, belief: Belief, standing: CampaignState, day: Day) -> float:
    """Move the belief from that morning to the next. Return the log-likelihood of the day's count, less log n!."""
    with_appeal = belief.appeal_variance + belief.covariance
    with_buzz = belief.buzz_variance + belief.covariance
    variance = with_appeal + with_buzz + _TINY
    expected = belief.appeal + belief.buzz + math.log(_exposure(rules, standing, day))

    mode = _likeliest(expected, variance, day.pledges)
    rate = math.exp(mode)
    remaining = variance / (1 + variance * rate)
    mean = mode - rate * remaining**2 / 2  # the law leans to the left of its mode
    shift = (mean - expected) / variance
    shrink = (variance - remaining) / variance**2

    belief.appeal += with_appeal * shift - rules.fade / standing.length
    belief.buzz = rules.memory * (belief.buzz + with_buzz * shift)
    belief.appeal_variance += rules.drift**2 - with_appeal**2 * shrink
    belief.buzz_variance = rules.memory**2 * (belief.buzz_variance - with_buzz**2 * shrink) + rules.fresh_buzz**2
    belief.covariance = rules.memory * (belief.covariance - with_appeal * with_buzz * shrink)
    _learn_pledge(belief, day)
    return day.pledges * mode - rate - (mode - expected) ** 2 / (2 * variance) + math.log(remaining / variance) / 2


@inlined
def _exposure(rules: Rules, standing: CampaignState, day: Day) -> float:
    """The pledges that the day would have brought at an appeal of zero."""
    herding = herding_on(rules, standing.age, standing.length)
    opening = standing.raised / standing.goal
    gained = day.money / standing.goal
    if gained > 1e-3:
        crowd = gained / (plain_share(rules, herding, opening + gained) - plain_share(rules, herding, opening) + 1e-300)
    else:
        crowd = math.exp(crowd_pull(rules, herding, opening))
    return day.lift * crowd * math.exp(surge_on(rules, standing.age, standing.length, opening))


@inlined
def _likeliest(expected: float, variance: float, count: float) -> float:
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
def _learn_pledge(belief: Belief, day: Day) -> None:
    money = min(day.money, _LARGEST_SURPRISE * belief.pledge * day.pledges)
    belief.pledge_weight += day.pledges
    belief.pledge += (money - belief.pledge * day.pledges) / belief.pledge_weight


@inlined
def pledge_doubt(rules: Rules, belief: Belief) -> float:
    """The variance of the log of the mean pledge."""
    return math.log1p((1 + rules.pledge_variance) / (belief.pledge_weight - 1 + _TINY))


@inlined
def imagine(rules: Rules, belief: Belief, luck: Luck) -> Hidden:
    """Draw a hidden state from the belief."""
    first, draw = normal(lifetime_draw(luck, HIDDEN_DRAW))
    second, draw = normal(draw)
    third, _ = normal(draw)
    deviation = math.sqrt(max(belief.appeal_variance, 0.0))
    shared = belief.covariance / (deviation + _TINY)
    own = math.sqrt(max(belief.buzz_variance - shared**2, 0.0))
    doubt = pledge_doubt(rules, belief)
    return Hidden(
        appeal=belief.appeal + deviation * first,
        buzz=belief.buzz + shared * first + own * second,
        pledge=belief.pledge * math.exp(math.sqrt(doubt) * third - doubt / 2),
    )


@kernel(allocates=False)
def _follow(all_rules: Records, pasts: PledgeHistories, beliefs: Records) -> float:
    rules = all_rules[0]
    evidence = 0.0
    i = 0
    for j in range(len(beliefs)):
        begin(rules, beliefs[j], pasts.goal[j])
        for age in range(pasts.seen[j]):
            standing = CampaignState(pasts.goal[j], pasts.length[j], age, pasts.before[i])
            evidence += learn(rules, beliefs[j], standing, Day(pasts.money[i], pasts.pledges[i], pasts.lift[i]))
            i += 1
    return evidence


def filter_beliefs(rules: Records, pasts: PledgeHistories) -> tuple[Records, float]:
    """The belief about each campaign on the morning after its last seen day, and the log-likelihood of all the days."""
    beliefs = np.zeros(len(pasts.goal), BELIEF)
    return beliefs, _follow(rules, pasts, beliefs)
