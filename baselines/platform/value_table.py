"""What a campaign will pay, by backward induction over its days, if it may buy a slot on any of them.

A table holds that, in goals, by days left, funded share and pace. Pace is the log of the share of its goal that a
plain day brings. Days follow the env's own formulas, with a three-point law in place of their random pledges.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.campaign.parameters import MAX_LENGTH
from crowdfund_env.campaign.rules import Rules, closing_chance
from crowdfund_env.campaign.transition import CampaignState
from crowdfund_env.campaign.utility_terms import herded_share, herding_on, herding_utility, plain_share, surge_on
from crowdfund_env.core.compilation.jit import inlined, kernel
from crowdfund_env.core.types import Ints, Records

Table = NDArray[np.float32]

# Shares are spaced by their square root, up to the goal and again past it. The value may jump at the goal, so the
# last share under it lies just short.
_UNDER = 24
_OVER = 12
_HIGHEST_SHARE = 10.0
_SHARES = np.concatenate(
    [np.linspace(0, 1 - 1e-9, _UNDER + 1) ** 2, 1 + (_HIGHEST_SHARE - 1) * np.linspace(0, 1, _OVER + 1) ** 2]
)
_LOWEST_PACE = -10.0
_PACE_STEP = 0.4
_PACES = 31

# Small goals are met by a few pledges, so they are noisier. There is a table for each of these pledges to a goal.
_GOAL_SIZES = np.array([12.0, 40.0, 130.0, 400.0, 1300.0])
_SIZE_EDGES = np.sqrt(_GOAL_SIZES[1:] * _GOAL_SIZES[:-1])

# A day's extra money is seldom worth more than this many times itself, so slower paces are not offered a slot.
_MOST_LEVERAGE = 20.0

# A campaign uses the tables of the next of these lengths.
_LENGTHS = np.unique(np.ceil(1.25 ** np.arange(math.ceil(math.log(MAX_LENGTH, 1.25)) + 1)).astype(np.int64))


class Subproblem(NamedTuple):
    """One campaign's problem in the Lagrangian relaxation, where a slot has a price in place of a limit."""

    all_or_nothing: bool  # or else it keeps what it raises
    slot_price: float = math.inf  # for a day, in pledges
    diversion_cost: float = 0.0  # the share of that day's extra money that it must pay too


class ValueTables(NamedTuple):
    """The table for a campaign with ``left`` days to go is ``tables[firsts[length] + left, size]``."""

    firsts: Ints
    tables: Table

    @property
    def longest(self) -> int:
        return len(self.firsts) - 1


class DayTerms(NamedTuple):
    """The terms of one campaign's day that its pace does not change."""

    share: float
    herding: float
    plain: float  # the share, less what herding added
    surge: float  # as a factor
    crowd: float  # the same, for herding


def tabulate(rules: Records, longest: int, subproblem: Subproblem) -> ValueTables:
    """Tables for campaigns of up to ``longest`` days."""
    lengths = _LENGTHS[: np.searchsorted(_LENGTHS, longest) + 1]
    firsts = np.cumsum(lengths) - lengths
    tables = np.empty((lengths.sum(), len(_GOAL_SIZES), len(_SHARES), _PACES), np.float32)
    for first, length in zip(firsts.tolist(), lengths.tolist(), strict=True):
        _backward_induction(rules, subproblem, tables[first : first + length], np.empty_like(tables[0, 0]))
    return ValueTables(firsts[np.searchsorted(lengths, np.arange(lengths[-1] + 1))], tables)


@inlined
def tomorrows_table(values: ValueTables, state: CampaignState, pledge: float) -> tuple[int, int]:
    """Where in ``values.tables`` it is."""
    size = 0
    for edge in _SIZE_EDGES:
        size += int(state.goal / pledge > edge)
    return values.firsts[state.length] + state.length - state.age - 1, size


@inlined
def day_terms(rules: Rules, age: int, length: int, share: float) -> DayTerms:
    herding = herding_on(rules, age, length)
    surge = math.exp(surge_on(rules, age, length, share))
    crowd = math.exp(herding_utility(rules, herding, share))
    return DayTerms(share, herding, plain_share(rules, herding, share), surge, crowd)


@kernel(allocates=False)
def after_a_day(rules: Rules, table: Table, terms: DayTerms, pace: float, gain: float, noise: float) -> float:
    """The mean value tomorrow, if the day adds ``gain`` to the plain share, with ``noise`` as its squared variation.

    The day brings nothing, or a half or one and a half of some amount, which matches that mean and variance.
    """
    busy = min(1.25 / (1 + noise), 1.0)
    swing = min(math.sqrt(noise), 0.5)
    value = (1 - busy) * _look_up(table, terms.share, pace)
    for factor in (1 - swing, 1 + swing):
        share = herded_share(rules, terms.herding, terms.plain + factor * gain / busy)
        value += busy / 2 * _look_up(table, share, pace)
    return value


@inlined
def _look_up(table: Table, share: float, pace: float) -> float:
    """Linear in both, and past the highest share too."""
    if share < 1:
        x = min(int(_UNDER * math.sqrt(max(share, 0.0))), _UNDER - 1)
    else:
        x = _UNDER + 1 + int(min(_OVER * math.sqrt((share - 1) / (_HIGHEST_SHARE - 1)), _OVER - 1))
    along = (share - _SHARES[x]) / (_SHARES[x + 1] - _SHARES[x])
    place = min(max((pace - _LOWEST_PACE) / _PACE_STEP, 0.0), _PACES - 1.0)
    y = min(int(place), _PACES - 2)
    slower = table[x, y] + along * (table[x + 1, y] - table[x, y])
    faster = table[x, y + 1] + along * (table[x + 1, y + 1] - table[x, y + 1])
    return slower + (place - y) * (faster - slower)


@kernel(allocates=False)
def _backward_induction(all_rules: Records, subproblem: Subproblem, tables: Table, drifted: Table) -> None:
    rules = all_rules[0]
    length = len(tables)
    mean_buzz = math.exp(rules.buzz**2 / 2)
    lasting_noise = math.expm1(rules.buzz**2) * min((1 + rules.memory) / (1 - rules.memory), 5.0)
    lift = math.exp(rules.promotion)
    for size in range(len(_GOAL_SIZES)):
        slot_price = subproblem.slot_price / _GOAL_SIZES[size]
        for x in range(len(_SHARES)):
            chance = closing_chance(rules, _SHARES[x]) if subproblem.all_or_nothing else 1.0
            for y in range(_PACES):
                tables[0, size, x, y] = _SHARES[x] * chance
        for left in range(1, length):
            _drift(rules, length, tables[left - 1, size], drifted)
            for x in range(len(_SHARES)):
                terms = day_terms(rules, length - left, length, _SHARES[x])
                for y in range(_PACES):
                    pace = _LOWEST_PACE + _PACE_STEP * y
                    gain = math.exp(pace) * mean_buzz * terms.surge
                    count_noise = (1 + rules.pledge_variance) / (gain * terms.crowd * _GOAL_SIZES[size])
                    value = after_a_day(rules, drifted, terms, pace, gain, lasting_noise + count_noise)
                    extra = gain * terms.crowd * (lift - 1)
                    if extra * _MOST_LEVERAGE > slot_price:
                        noise = lasting_noise + count_noise / lift
                        promoted = after_a_day(rules, drifted, terms, pace, gain * lift, noise)
                        value = max(value, promoted - slot_price - subproblem.diversion_cost * extra)
                    tables[left, size, x, y] = value


@inlined
def _drift(rules: Rules, length: int, table: Table, out: Table) -> None:
    """The mean over one night's change of pace."""
    fall = min(max(rules.fade / length / _PACE_STEP, -0.5), 0.5)
    moved = min(max((rules.drift / _PACE_STEP) ** 2, abs(fall)), 1.0)
    for x in range(len(_SHARES)):
        for y in range(_PACES):
            lower = table[x, max(y - 1, 0)]
            higher = table[x, min(y + 1, _PACES - 1)]
            out[x, y] = (1 - moved) * table[x, y] + (moved + fall) / 2 * lower + (moved - fall) / 2 * higher
