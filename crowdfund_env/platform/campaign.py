"""One campaign's luck: a day of pledges, the drift of its appeal, and the closing of its gap.

A draw depends on the campaign's number, its age and the pledge's place in the day. So promotion adds pledges to the
end of a day, and changes no other draw of this campaign or any other.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..core.jit import inlined, kernel
from ..core.rng import uniform
from .rules import (
    BANDS,
    MIDPOINTS,
    Rules,
    closing_chance,
    crowd_pull,
    herding_on,
    surge_on,
    typical_appeal,
    typical_pledge,
)

MAX_DAILY_PLEDGES = 100_000
GOAL_DEVIATIONS = 2.5  # the furthest that a goal lies from the median

# A counter is the campaign's number, then its age, then the draw within that day.
_DAY_BITS = 20
_AGE_BITS = 10
_BIRTH = 2**_AGE_BITS - 1  # an age that no campaign reaches, for the draws made once in its life
_CLOSING_DRAW = 0
HIDDEN_DRAW = 1
TERMS_DRAW = 2  # the goal and the length
_MARGIN_DRAW = 3

NORMALS = np.array([NormalDist().inv_cdf(p) for p in MIDPOINTS])
NORMALS /= NORMALS.std()
_HIGHEST_UTILITY = 25.0


class Standing(NamedTuple):
    """What anyone can see of a campaign one morning."""

    goal: float
    length: int
    age: int
    raised: float


class Hidden(NamedTuple):
    """What nobody can."""

    appeal: float  # the lasting part
    buzz: float
    pledge: float  # its mean


class Luck(NamedTuple):
    """Where a campaign's draws are: its episode's stream, and its own number."""

    key: np.uint64
    number: int


@inlined
def _counter(luck: Luck, age: int) -> int:
    return ((luck.number << _AGE_BITS) + age) << _DAY_BITS


@inlined
def lifetime_draw(luck: Luck, which: int) -> float:
    return uniform(luck.key, _counter(luck, _BIRTH) + which)


@inlined
def _band(draw: float) -> tuple[np.uint64, float]:
    """Split a uniform draw into a band and a new, independent draw."""
    scaled = draw * BANDS
    band = np.int64(scaled)
    return np.uint64(band), scaled - band


@inlined
def normal(draw: float) -> tuple[float, float]:
    """A standard normal value, and a new draw. One draw is good for four."""
    band, rest = _band(draw)
    return NORMALS[band], rest


@inlined
def newborn(rules: Rules, goal: float, luck: Luck) -> Hidden:
    """The hidden state of a campaign at its launch."""
    talent, draw = normal(lifetime_draw(luck, HIDDEN_DRAW))
    buzz, draw = normal(draw)
    wealth, _ = normal(draw)
    if rules.skew > 0:  # a lognormal turned round; near its median it is the normal law that beliefs start from
        talent = -math.expm1(-rules.skew * talent) / rules.skew
    return Hidden(
        appeal=typical_appeal(rules, goal) + rules.spread * talent,
        buzz=rules.buzz * buzz,
        pledge=typical_pledge(rules, goal) * math.exp(rules.pledge_spread * wealth - rules.pledge_spread**2 / 2),
    )


@inlined
def wake(rules: Rules, standing: Standing, hidden: Hidden, luck: Luck) -> tuple[float, Hidden]:
    """The campaign's weight this morning without promotion, and its hidden state for tomorrow."""
    step, draw = normal(uniform(luck.key, _counter(luck, standing.age)))
    news, _ = normal(draw)
    utility = hidden.appeal + hidden.buzz
    share = standing.raised / standing.goal
    utility += surge_on(rules, standing.age, standing.length, share)
    utility += crowd_pull(rules, herding_on(rules, standing.age, standing.length), share)
    appeal = hidden.appeal + rules.drift * step - rules.fade / standing.length
    buzz = rules.memory * hidden.buzz + rules.fresh_buzz * news
    return math.exp(min(utility, _HIGHEST_UTILITY)), Hidden(appeal, buzz, hidden.pledge)


@inlined
def collect(rules: Rules, standing: Standing, pledge: float, rate: float, luck: Luck) -> tuple[float, int]:
    """A day that opens at ``rate`` pledges a day: the money raised by its end, and the day's pledges.

    They come as a Poisson process, whose rate follows the funded share through the day.
    """
    counter = _counter(luck, standing.age) + 1
    herding = herding_on(rules, standing.age, standing.length)
    per_goal = 1 / standing.goal
    raised = standing.raised
    pull = crowd_pull(rules, herding, raised * per_goal)
    still_expected = rate
    count = 0
    while count < MAX_DAILY_PLEDGES:
        band, draw = _band(uniform(luck.key, counter + count))
        if draw >= still_expected:  # the wait is longer than the draw, so most quiet days need no log
            break
        still_expected += math.log(1 - draw)
        if still_expected <= 0:
            break
        count += 1
        raised += pledge * rules.sizes[band]
        change = crowd_pull(rules, herding, raised * per_goal) - pull
        pull += change
        still_expected *= _grown(change)
    return raised, count


@inlined
def _grown(change: float) -> float:
    """exp. One pledge seldom moves the utility far, and there the series is right to six digits and much quicker."""
    if abs(change) < 0.05:
        return 1 + change * (1 + change * (1 / 2 + change * (1 / 6)))
    return math.exp(change)


@inlined
def share_if_funded(rules: Rules, share: float, luck: Luck) -> float:
    """Where a campaign ends that backers brought to ``share``, once its owner has closed any gap."""
    if share >= 1:
        return share
    return 1 - rules.closing_margin * math.log(1 - lifetime_draw(luck, _MARGIN_DRAW))


@inlined
def final_share(rules: Rules, share: float, luck: Luck) -> float:
    if lifetime_draw(luck, _CLOSING_DRAW) < closing_chance(rules, share):
        return share_if_funded(rules, share, luck)
    return share


@kernel(allocates=False)
def play_until(
    rules: Rules, standing: Standing, hidden: Hidden, luck: Luck, stop: int, lift: float
) -> tuple[Standing, Hidden, int]:
    """Play a campaign to the morning of its day ``stop``, with ordinary rivals and its weight multiplied by ``lift``.

    Return where it then stands, and the pledges that it got.
    """
    pledges = 0
    for age in range(standing.age, stop):
        weight, hidden = wake(rules, standing, hidden, luck)
        raised, count = collect(rules, standing, hidden.pledge, weight * lift, luck)
        standing = Standing(standing.goal, standing.length, age + 1, raised)
        pledges += count
    return standing, hidden, pledges
