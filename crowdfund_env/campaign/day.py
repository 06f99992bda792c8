"""One campaign's luck: a day of pledges, the drift of its appeal, and the closing of its gap.

A draw depends on the campaign's number, its age and the pledge's place in the day. So promotion adds pledges to the
end of a day, and changes no other draw of this campaign or any other.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..core.compilation.intrinsics import lesser
from ..core.compilation.jit import inlined, kernel, unsigned
from ..core.rng import uniform
from .rules import (
    BANDS,
    MIDPOINTS,
    Rules,
    calendar_on,
    closing_chance,
    crowd_pull,
    herding_on,
    owners_effort,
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
_BITS = 53  # in a draw
_BAND_BITS = BANDS.bit_length() - 1
_PLACE_MASK = 2 ** (_BITS - _BAND_BITS) - 1
_PER_PLACE = 1 / (_PLACE_MASK + 1)
_DRAW_VALUES = 2.0**_BITS
_STRAIGHT_BANDS = BANDS - 8
_WAITS = -np.log1p(-np.arange(BANDS) / BANDS)
_WAIT_STEPS = np.diff(_WAITS)
_HIGHEST_UTILITY = 25.0


class CampaignState(NamedTuple):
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


class Till(NamedTuple):
    """One campaign's day in progress."""

    counter: int  # of its first pledge's draw
    herding: float
    per_goal: float
    pledge: float  # the mean
    raised: float
    pull: float  # the utility that this much adds
    still_expected: float  # pledges, in the rest of the day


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
def wake(rules: Rules, standing: CampaignState, hidden: Hidden, luck: Luck) -> tuple[float, Hidden]:
    """The campaign's weight this morning without promotion, and its hidden state for tomorrow."""
    utility = morning_utility(rules, standing, hidden, calendar_on(rules, standing.age, standing.length))
    return math.exp(utility), overnight(rules, standing, hidden, luck)


@inlined
def morning_utility(rules: Rules, standing: CampaignState, hidden: Hidden, calendar: float) -> float:
    """Without promotion. ``calendar`` is what ``calendar_on`` gives for the day."""
    share = standing.raised / standing.goal
    utility = hidden.appeal + hidden.buzz
    utility += calendar + owners_effort(rules, standing.age, standing.length, share)
    utility += crowd_pull(rules, herding_on(rules, standing.age, standing.length), share)
    return lesser(utility, _HIGHEST_UTILITY)


@inlined
def overnight(rules: Rules, standing: CampaignState, hidden: Hidden, luck: Luck) -> Hidden:
    """Tomorrow's hidden state."""
    step, draw = normal(uniform(luck.key, _counter(luck, standing.age)))
    news, _ = normal(draw)
    appeal = hidden.appeal + rules.drift * step - rules.fade / standing.length
    buzz = rules.memory * hidden.buzz + rules.fresh_buzz * news
    return Hidden(appeal, buzz, hidden.pledge)


@inlined
def open_day(rules: Rules, standing: CampaignState, pledge: float, rate: float, luck: Luck) -> Till:
    """A day that opens at ``rate`` pledges a day."""
    herding = herding_on(rules, standing.age, standing.length)
    per_goal = 1 / standing.goal
    pull = crowd_pull(rules, herding, standing.raised * per_goal)
    return Till(_counter(luck, standing.age) + 1, herding, per_goal, pledge, standing.raised, pull, rate)


@inlined
def pledge_bits(key: np.uint64, counter: int) -> int:
    """The luck of one pledge."""
    return int(uniform(key, counter) * _DRAW_VALUES)


@inlined
def read_pledge(rules: Rules, bits: int) -> tuple[float, float]:
    """An exponential wait, and a pledge over its campaign's mean.

    The wait comes from a table where its quantiles lie close to a line, which is quicker than a log.
    """
    size = rules.sizes[unsigned(bits & (BANDS - 1))]
    band = bits >> (_BITS - _BAND_BITS)
    if band >= _STRAIGHT_BANDS:
        return -math.log(1 - bits / _DRAW_VALUES), np.float64(size)
    along = (bits & _PLACE_MASK) * _PER_PLACE
    return _WAITS[unsigned(band)] + along * _WAIT_STEPS[unsigned(band)], np.float64(size)


@inlined
def after_pledge(rules: Rules, till: Till, wait: float, size: float) -> Till:
    """Take a pledge that came after ``wait``, which is less than ``still_expected``.

    Pledges are a Poisson process, whose rate follows the funded share through the day.
    """
    raised = till.raised + till.pledge * size
    pull = crowd_pull(rules, till.herding, raised * till.per_goal)
    still_expected = (till.still_expected - wait) * _grown(pull - till.pull)
    return Till(till.counter, till.herding, till.per_goal, till.pledge, raised, pull, still_expected)


@inlined
def collect(rules: Rules, till: Till, key: np.uint64, taken: int) -> tuple[float, int]:
    """The money raised by the end of a day that has had ``taken`` pledges so far, and all its pledges."""
    for count in range(taken, MAX_DAILY_PLEDGES):
        wait, size = read_pledge(rules, pledge_bits(key, till.counter + count))
        if not wait < till.still_expected:
            return till.raised, count
        till = after_pledge(rules, till, wait, size)
    return till.raised, MAX_DAILY_PLEDGES


@inlined
def _grown(change: float) -> float:
    """exp. One pledge seldom moves the utility far, and there the series is right to six digits and much quicker."""
    if abs(change) < 0.25:
        square = change * change
        return 1 + change + square * (1 / 2 + change * (1 / 6) + square * (1 / 24 + change * (1 / 120)))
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
    rules: Rules, standing: CampaignState, hidden: Hidden, luck: Luck, stop: int, lift: float
) -> tuple[CampaignState, Hidden, int]:
    """Play a campaign to the morning of its day ``stop``, with ordinary rivals and its weight multiplied by ``lift``.

    Return where it then stands, and the pledges that it got.
    """
    pledges = 0
    for age in range(standing.age, stop):
        weight, hidden = wake(rules, standing, hidden, luck)
        raised, count = collect(rules, open_day(rules, standing, hidden.pledge, weight * lift, luck), luck.key, 0)
        standing = CampaignState(standing.goal, standing.length, age + 1, raised)
        pledges += count
    return standing, hidden, pledges
