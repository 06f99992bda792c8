"""One campaign's random transition: a day of pledges, the drift of its appeal, and the closing of its gap.

A draw depends on the campaign's number, its age and the pledge's place in the day. So promotion adds pledges to the
end of a day, and changes no other draw of this campaign or any other: these are common random numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.compilation.intrinsics import lesser
from ..core.compilation.jit import inlined, kernel, unsigned
from ..core.rng import uniform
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
_PER_PLACE = 1 / (_PLACE_MASK + 1)
_DRAW_VALUES = 2.0**_BITS
_STRAIGHT_BANDS = BANDS - 8
_WAITS = -np.log1p(-np.arange(BANDS) / BANDS)
_WAIT_STEPS = np.diff(_WAITS)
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

    counter: int  # of its first pledge's draw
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
    return PledgeProcess(_counter(stream, state.age) + 1, herding, per_goal, pledge, state.raised, utility, rate)


@inlined
def pledge_bits(key: np.uint64, counter: int) -> int:
    """The random bits of one pledge."""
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
def after_pledge(rules: Rules, process: PledgeProcess, wait: float, size: float) -> PledgeProcess:
    """Take a pledge that came after ``wait``, which is less than ``remaining_rate``.

    Pledges are a Poisson process, whose rate follows the funded share through the day.
    """
    raised = process.raised + process.pledge * size
    utility = herding_utility(rules, process.herding, raised * process.per_goal)
    rate = (process.remaining_rate - wait) * _grown(utility - process.utility)
    return PledgeProcess(process.counter, process.herding, process.per_goal, process.pledge, raised, utility, rate)


@inlined
def run_process(rules: Rules, process: PledgeProcess, key: np.uint64, taken: int) -> tuple[float, int]:
    """The money raised by the end of a day that has had ``taken`` pledges so far, and all its pledges."""
    for count in range(taken, MAX_DAILY_PLEDGES):
        wait, size = read_pledge(rules, pledge_bits(key, process.counter + count))
        if not wait < process.remaining_rate:
            return process.raised, count
        process = after_pledge(rules, process, wait, size)
    return process.raised, MAX_DAILY_PLEDGES


@inlined
def _grown(change: float) -> float:
    """exp. One pledge seldom moves the utility far, and there the series is right to six digits and much quicker."""
    if abs(change) < 0.25:
        square = change * change
        return 1 + change + square * (1 / 2 + change * (1 / 6) + square * (1 / 24 + change * (1 / 120)))
    return math.exp(change)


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
        raised, count = run_process(rules, process, stream.key, 0)
        borrowed = slots.borrowed - weight.repaid + count_borrowed(weight, count, stream, age)
        slots = SlotHistory(next_wear(rules, slots.wear, lift != 1), borrowed)
        state = CampaignState(state.goal, state.length, age + 1, raised)
        pledges += count
    return Trajectory(state, hidden, slots, pledges)


@kernel(allocates=False)
def play_until(
    rules: Rules, state: CampaignState, hidden: HiddenState, stream: RandomStream, stop: int, lift: float
) -> tuple[CampaignState, HiddenState, int]:
    """``play_on`` for a campaign that has never held a slot. Return its states then, and the pledges that it got."""
    end = play_on(rules, Trajectory(state, hidden, SlotHistory(0.0, 0.0), 0), stream, stop, lift)
    return end.state, end.hidden, end.pledges
