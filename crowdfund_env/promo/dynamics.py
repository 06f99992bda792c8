"""The transition function, for a batch of episodes.

An epoch takes three passes. The first moves every clock, and finds the few episodes where something may have happened.
The second works out their backers' weights, and the third makes their pledges and pays their rewards.
"""

import math

import numpy as np

from ..core.compilation.intrinsics import expect_short_loops, greater, inner, lesser
from ..core.compilation.jit import inlined, kernel, unsigned
from ..core.compilation.numerics import exponentiate
from ..core.rng import uniform
from ..core.types import Flags, Floats, Ints, Keys, Records
from .batch import (
    CEILING,
    CLOCK,
    DUE,
    PAID,
    REWARDS,
    SHARE,
    PromoEpisodes,
    PromoMarkets,
    PromoOutcomes,
    PromoScratch,
)
from .choices import chosen, set_utilities
from .model import Term

_TERMINAL = REWARDS.index("terminal")
_DENSE = REWARDS.index("dense")

# An epoch owns three draws, used or not.
_DRAWS = 3
_CHOICE_DRAW = 0  # whether a backer comes, and what they choose
_SEGMENT_DRAW = 1
_AMOUNT_DRAW = 2

_SPARE_SHARE = 0.25  # a new ceiling holds this far above the present share, so that few pledges need another
_ROUNDING = 1e-9
_NEVER = 2**62


@kernel(allocates=False)
def advance(
    markets: PromoMarkets,
    episodes: PromoEpisodes,
    scratch: PromoScratch,
    outcomes: PromoOutcomes,
    resting: Flags,
    reward: int,
    epochs: int,
) -> None:
    """Play ``epochs`` epochs in each episode that is neither resting nor terminated, and add to its reward."""
    expect_short_loops()
    summaries, terms, pledges, competition, surge = markets
    keys, state, bounds, raised, holders = episodes
    busy, table = scratch
    rewards, terminated = outcomes
    capacity, width = table.shape
    own_market = unsigned(len(summaries) > 1)
    for _ in range(epochs):
        count = _tick(keys, state, bounds, resting, terminated, busy)
        for first in range(0, count, capacity):
            size = lesser(capacity, count - first)
            for i in range(size):
                row = unsigned(busy[unsigned(first + i)])
                m = row * own_market
                t = state[CLOCK, row] - 1
                k = _segment(terms[m], keys[row], t)
                set_utilities(terms[m, k], competition[m, k], surge[m], t, raised[row], holders[row], table[i])
            exponentiate(table, size * width)
            for i in range(size):
                row = unsigned(busy[unsigned(first + i)])
                m = row * own_market
                t = state[CLOCK, row] - 1
                key = keys[row]
                summary = summaries[m]
                share = summary.opening_share
                j = chosen(table[i], uniform(key, _DRAWS * t + _CHOICE_DRAW), summary.arrival)
                if j < unsigned(width - 1):
                    options = pledges[m, _segment(terms[m], key, t), j]
                    raised[row, j] += _amount(options, uniform(key, _DRAWS * t + _AMOUNT_DRAW))
                    share = greater(share, raised[row, j] * terms[m, 0, j].per_goal)
                if share > bounds[SHARE, row]:
                    bounds[SHARE, row] = share + _SPARE_SHARE
                    bounds[CEILING, row] = _ceiling(summary, share + _SPARE_SHARE)
                if reward != _TERMINAL or t + 1 >= state[DUE, row]:
                    rewards[row] += _settle(terms[m, 0], state, row, raised[row], reward)
                    terminated[row] = t + 1 == summary.last


@kernel(allocates=False, no_cpython_wrapper=True)
def _tick(keys: Keys, state: Ints, bounds: Floats, resting: Flags, terminated: Flags, busy: Ints) -> int:
    """Move the clocks on; list in ``busy`` the rows where something may have happened, and count them.

    Neither loop branches, and the first runs on several rows at once.
    """
    clock = state[CLOCK]
    due = state[DUE]
    ceiling = bounds[CEILING]
    for row in range(len(keys)):
        t = clock[row]
        playing = not (resting[row] | terminated[row])
        clock[row] = t + playing
        may_pledge = uniform(keys[row], _DRAWS * t + _CHOICE_DRAW) < ceiling[row]
        busy[row] = playing & (may_pledge | (t + 1 >= due[row]))
    count = unsigned(0)
    for row in range(len(keys)):
        is_busy = unsigned(busy[row])
        busy[count] = row
        count += is_busy
    return np.int64(count)  # type: ignore[return-value]


@inner
def _segment(terms: Records, key: np.uint64, t: int) -> int:
    """The segment of epoch ``t``'s backer."""
    expect_short_loops()
    k = unsigned(0)
    if len(terms) > 1:
        draw = uniform(key, _DRAWS * t + _SEGMENT_DRAW)
        for i in range(len(terms) - 1):
            draw -= terms[i, 0].share
            k += unsigned(draw >= 0)
    return k


@inner
def _amount(options: Records, draw: float) -> int:
    """The pledge that ``draw`` picks. It counts, because a branch here cannot be predicted."""
    expect_short_loops()
    passed = unsigned(0)
    for r in range(unsigned(len(options) - 1)):
        draw -= options[r].chance
        passed += unsigned((draw >= 0) & (options[r + unsigned(1)].amount > 0))  # rounding can run on into the padding
    return options[passed].amount


@inner
def _ceiling(summary: np.record, share: float) -> float:
    """The most that the chance of a pledge can be while no funded share passes ``share``."""
    odds_against = math.exp(-summary.pull - summary.herding * share)
    return summary.arrival * lesser((1 + _ROUNDING) / (1 + odds_against), 1.0)


@inner
def _settle(terms: Records, state: Ints, row: int, raised: Ints, reward: int) -> int:
    """Pay what has become payable, and note the next start or deadline."""
    expect_short_loops()
    t = state[CLOCK, row]
    credit = 0
    due = _NEVER
    for j in range(unsigned(len(raised))):
        term = terms[j]
        credit += raised[j] * is_credited(term, t, raised[j], reward)
        if t < term.end:
            due = lesser(due, term.start + 1 if t <= term.start else term.end)
    payment = credit - state[PAID, row]
    state[PAID, row] = credit
    state[DUE, row] = due
    return payment


@inlined
def is_credited(term: Term, t: int, raised: int, reward: int) -> bool:
    """Whether a reward mode has paid for a campaign's total by epoch ``t``. The modes agree from its deadline on."""
    funded = raised >= term.goal
    if reward == _TERMINAL:
        return funded & (t >= term.end)
    if reward == _DENSE:
        return funded & (t > term.start)
    return (funded | (t < term.end)) & (t > term.start)
