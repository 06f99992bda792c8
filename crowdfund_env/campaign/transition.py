"""One campaign's random transition: a day of pledges, the drift of its appeal, and the closing of its gap.

A draw depends on the campaign's number, its age and the pledge's place in the day. So promotion adds pledges to the
end of a day, and changes no other draw of this campaign or any other: these are common random numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.compilation.intrinsics import lesser
from ..core.compilation.jit import inlined, kernel, unsigned
from ..core.compilation.numerics import quick_exp
from ..core.rng import random_bits, skip_ahead, uniform
from .rules import BANDS, NORMALS, Rules, closing_chance, typical_appeal, typical_pledge
from .slot_effects import DayWeight, SlotHistory, borrowed_share, day_weight, next_wear, only_multiplies, slot_effect
from .utility import calendar_on, herding_on, herding_utility, owners_effort

MAX_DAILY_PLEDGES = 100_000


# A counter is the campaign's number, then its age, then the draw within that day.
_DAY_BITS = 20
_AGE_BITS = 10
_LIFETIME = 2**_AGE_BITS - 1  # an age that no campaign reaches, for the draws made once in its life
_CLOSING_DRAW = 0
HIDDEN_DRAW = 1
TERMS_DRAW = 2  # the goal and the length
_MARGIN_DRAW = 3
_BORROWING_DRAWS = 2 ** (_DAY_BITS - 1)  # past those of a day's pledges

_BITS = 53  # in a draw
_BAND_BITS = BANDS.bit_length() - 1
_PLACE_MASK = 2 ** (_BITS - _BAND_BITS) - 1
_DRAW_VALUES = 2.0**_BITS
_STRAIGHT_BANDS = BANDS - 8
_WAITS = -np.log1p(-np.arange(BANDS) / BANDS)
_WAIT_LINES = np.column_stack([_WAITS[:-1], np.diff(_WAITS) / (_PLACE_MASK + 1)])  # each band's start and slope
_HIGHEST_UTILITY = 25.0


class CampaignState(NamedTuple):
    """The observed state of a campaign at the start of a day."""

    goal: float
    length: int
    age: int
    raised: float


class HiddenState(NamedTuple):
    """The part that no policy observes."""

    appeal: float  # the lasting part
    buzz: float
    pledge: float  # its mean


class RandomStream(NamedTuple):
    """Where a campaign's draws are: its episode's stream, and its own number."""

    key: np.uint64
    number: int


class PledgeProcess(NamedTuple):
    """One campaign's Poisson process of pledges, part-way through a day."""

    key: np.uint64  # of a stream with a draw for each pledge
    herding: float
    per_goal: float
    pledge: float  # the mean
    raised: float
    utility: float  # the utility that this much adds
    remaining_rate: float  # pledges, in the rest of the day


@inlined
def _counter(stream: RandomStream, age: int) -> int:
    return ((stream.number << _AGE_BITS) + age) << _DAY_BITS


@inlined
def lifetime_draw(stream: RandomStream, which: int) -> float:
    return uniform(stream.key, _counter(stream, _LIFETIME) + which)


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
def initial_hidden(rules: Rules, goal: float, stream: RandomStream) -> HiddenState:
    """The hidden state of a campaign at its launch."""
    appeal_draw, draw = normal(lifetime_draw(stream, HIDDEN_DRAW))
    buzz, draw = normal(draw)
    pledge_draw, _ = normal(draw)
    if rules.skew > 0:  # a lognormal turned round; near its median it is the normal law that beliefs start from
        appeal_draw = -math.expm1(-rules.skew * appeal_draw) / rules.skew
    return HiddenState(
        appeal=typical_appeal(rules, goal) + rules.spread * appeal_draw,
        buzz=rules.buzz * buzz,
        pledge=typical_pledge(rules, goal) * math.exp(rules.pledge_spread * pledge_draw - rules.pledge_spread**2 / 2),
    )


@inlined
def utility_of(rules: Rules, state: CampaignState, hidden: HiddenState, calendar: float) -> float:
    """Without promotion. ``calendar`` is what ``calendar_on`` gives for the day."""
    share = state.raised / state.goal
    utility = hidden.appeal + hidden.buzz
    utility += calendar + owners_effort(rules, state.age, state.length, share)
    utility += herding_utility(rules, herding_on(rules, state.age, state.length), share)
    return lesser(utility, _HIGHEST_UTILITY)


@inlined
def next_hidden(rules: Rules, state: CampaignState, hidden: HiddenState, stream: RandomStream) -> HiddenState:
    """Tomorrow's hidden state."""
    step, draw = normal(uniform(stream.key, _counter(stream, state.age)))
    news, _ = normal(draw)
    appeal = hidden.appeal + rules.drift * step - rules.fade / state.length
    buzz = rules.memory * hidden.buzz + rules.fresh_buzz * news
    return HiddenState(appeal, buzz, hidden.pledge)


@inlined
def new_process(rules: Rules, state: CampaignState, pledge: float, rate: float, stream: RandomStream) -> PledgeProcess:
    """A day that opens at ``rate`` pledges a day."""
    herding = herding_on(rules, state.age, state.length)
    per_goal = 1 / state.goal
    utility = herding_utility(rules, herding, state.raised * per_goal)
    key = skip_ahead(stream.key, _counter(stream, state.age) + 1)
    return PledgeProcess(key, herding, per_goal, pledge, state.raised, utility, rate)


@inlined
def _read_pledge(rules: Rules, bits: int) -> tuple[float, float]:
    """An exponential wait, and a pledge over its campaign's mean.

    The wait comes from a table where its quantiles lie close to a line, which is quicker than a log.
    """
    size = rules.sizes[unsigned(bits & (BANDS - 1))]
    band = bits >> (_BITS - _BAND_BITS)
    if band >= _STRAIGHT_BANDS:
        return -math.log(1 - bits / _DRAW_VALUES), np.float64(size)
    wait = _WAIT_LINES[unsigned(band), 0] + (bits & _PLACE_MASK) * _WAIT_LINES[unsigned(band), 1]
    return wait, np.float64(size)


@inlined
def take_pledge(rules: Rules, process: PledgeProcess, bits: int) -> PledgeProcess:
    """The process just after its next pledge. If that leaves no ``remaining_rate``, it does not come today."""
    key, herding, per_goal, pledge, raised, utility, rate = process
    wait, size = _read_pledge(rules, bits)
    return PledgeProcess(key, herding, per_goal, pledge, raised + pledge * size, utility, rate - wait)


@inlined
def follow_share(rules: Rules, process: PledgeProcess) -> PledgeProcess:
    """Pledges are a Poisson process, whose rate follows the funded share through the day."""
    key, herding, per_goal, pledge, raised, before, rate = process
    utility = herding_utility(rules, herding, raised * per_goal)
    return PledgeProcess(key, herding, per_goal, pledge, raised, utility, rate * _grown(utility - before))


@inlined
def run_process(rules: Rules, process: PledgeProcess, taken: int) -> tuple[float, int]:
    """The money raised by the end of a day that has had ``taken`` pledges so far, and all its pledges."""
    for count in range(taken, MAX_DAILY_PLEDGES):
        pledged = take_pledge(rules, process, random_bits(process.key, count))
        if not pledged.remaining_rate > 0:
            return process.raised, count
        process = follow_share(rules, pledged)
    return process.raised, MAX_DAILY_PLEDGES


@inlined
def _grown(change: float) -> float:
    """exp. One pledge seldom moves the utility far, and there the series is right to six digits and much quicker."""
    if abs(change) < 0.25:
        square = change * change
        return 1 + change + square * (1 / 2 + change * (1 / 6) + square * (1 / 24 + change * (1 / 120)))
    return quick_exp(change)


@inlined
def share_if_funded(rules: Rules, share: float, stream: RandomStream) -> float:
    """Where a campaign ends that backers brought to ``share``, once its owner has closed any gap."""
    if share >= 1:
        return share
    return 1 - rules.closing_margin * math.log(1 - lifetime_draw(stream, _MARGIN_DRAW))


@inlined
def final_share(rules: Rules, share: float, stream: RandomStream) -> float:
    if lifetime_draw(stream, _CLOSING_DRAW) < closing_chance(rules, share):
        return share_if_funded(rules, share, stream)
    return share


@inlined
def count_borrowed(weight: DayWeight, pledges: int, stream: RandomStream, age: int) -> int:
    """How many of a day's pledges came early. It is drawn, as its mean would give the hidden weight away."""
    chance = borrowed_share(weight)
    first = _counter(stream, age) + _BORROWING_DRAWS
    count = 0
    for pledge in range(pledges if chance > 0 else 0):
        count += int(uniform(stream.key, first + pledge) < chance)
    return count


class Trajectory(NamedTuple):
    """Where a campaign has got to, and the pledges that it had on the way."""

    state: CampaignState
    hidden: HiddenState
    slots: SlotHistory
    pledges: int


@kernel(allocates=False)
def play_on(rules: Rules, start: Trajectory, stream: RandomStream, stop: int, lift: float) -> Trajectory:
    """Play a campaign to the start of its day ``stop``, with ordinary rivals. A ``lift`` but 1 puts it in a slot."""
    state, hidden, slots, pledges = start
    for age in range(state.age, stop):
        own = math.exp(utility_of(rules, state, hidden, calendar_on(rules, age, state.length)))
        hidden = next_hidden(rules, state, hidden, stream)
        weight = DayWeight(own * lift, 0.0, 0.0)
        if not only_multiplies(rules):
            effect = slot_effect(rules, lift, slots.wear, rules.mean_weight)
            weight = day_weight(rules, own, effect, slots.borrowed, state.length - age)
        process = new_process(rules, state, hidden.pledge, weight.total, stream)
        raised, count = run_process(rules, process, 0)
        borrowed = slots.borrowed - weight.repaid + count_borrowed(weight, count, stream, age)
        slots = SlotHistory(next_wear(rules, slots.wear, lift != 1), borrowed)
        state = CampaignState(state.goal, state.length, age + 1, raised)
        pledges += count
    return Trajectory(state, hidden, slots, pledges)
