"""What a campaign will pay, by backward induction over its days, if it may buy a slot on any of them.

A table holds that, in goals, by days left, wear, funded share and pace. Pace is the log of the share of its goal that a
plain day brings. Days follow the env's own formulas, with a three-point law in place of their random pledges.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from crowdfund_env.campaign.parameters import MAX_LENGTH
from crowdfund_env.campaign.rules import RULES, Rules, closing_chance
from crowdfund_env.campaign.slot_effects import SlotEffect, next_wear, slot_effect
from crowdfund_env.campaign.transition import CampaignState
from crowdfund_env.campaign.utility import (
    HerdingCurve,
    herding_curve,
    herding_on,
    herding_utility,
    plain_share,
    share_on,
    surge_on,
)
from crowdfund_env.core.compilation.jit import inlined, kernel, unsigned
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
_SHARE_STEPS = np.diff(_SHARES)
_LOWEST_PACE = -10.0
_PACE_STEP = 0.4
_PACES = 31
_PACE_GAINS = np.array([math.exp(_LOWEST_PACE + _PACE_STEP * y) for y in range(_PACES)])

# Small goals are met by a few pledges, so they are noisier. There is a table for each of these pledges to a goal.
_GOAL_SIZES = np.array([12.0, 40.0, 130.0, 400.0, 1300.0])
_SIZE_EDGES = np.sqrt(_GOAL_SIZES[1:] * _GOAL_SIZES[:-1])

# Under fatigue there is a table for each of these levels of wear; otherwise for the first alone.
_WEARS = np.array([0.0, 0.35, 0.7])

# A day's extra money is seldom worth more than this many times itself, so slower paces are not offered a slot.
_MOST_LEVERAGE = 20.0

# A campaign uses the tables of the next of these lengths.
_LENGTHS = np.unique(np.ceil(1.25 ** np.arange(math.ceil(math.log(MAX_LENGTH, 1.25)) + 1)).astype(np.int64))
_SHORT = 100  # days, for which the tables take up to 13 MB, or 39 under fatigue


class Subproblem(NamedTuple):
    """One campaign's problem in the Lagrangian relaxation, where a slot has a price in place of a limit."""

    all_or_nothing: bool  # or else it keeps what it raises
    slot_price: float = math.inf  # for a day, in pledges
    diversion_cost: float = 0.0  # the share of that day's extra money that it must pay too
    funded_per_pledge: float = 0.0  # what turns both costs into campaigns funded, where those count


class ValueTables(NamedTuple):
    """The table for a campaign with ``left`` days to go is ``tables[firsts[length] + left, size, wear]``."""

    firsts: Ints
    tables: Table

    @property
    def longest(self) -> int:
        return len(self.firsts) - 1


class DayTerms(NamedTuple):
    """The terms of one campaign's day that its pace does not change."""

    place: tuple[int, float]  # of its share in a table
    curve: HerdingCurve
    plain: float  # the share, less what herding added
    surge: float  # as a factor
    crowd: float  # the same, for herding


class Day(NamedTuple):
    """What a day adds to the plain share: its mean, and its squared coefficient of variation."""

    gain: float
    noise: float


def tabulate(rules: Records, longest: int, subproblem: Subproblem) -> ValueTables:
    """Tables for campaigns of up to ``longest`` days. The latest are kept, as policies are set up many times."""
    return (_latest_few if longest <= _SHORT else _latest_one)(rules.tobytes(), longest, subproblem)


def _tabulate(rule_bytes: bytes, longest: int, subproblem: Subproblem) -> ValueTables:
    rules = np.frombuffer(rule_bytes, RULES).copy()
    lengths = _LENGTHS[: np.searchsorted(_LENGTHS, longest) + 1]
    firsts = np.cumsum(lengths) - lengths
    wears = len(_WEARS) if rules["fatigue"] else 1
    tables = np.empty((lengths.sum(), len(_GOAL_SIZES), wears, len(_SHARES), _PACES), np.float32)
    for first, length in zip(firsts.tolist(), lengths.tolist(), strict=True):
        _backward_induction(
            rules, subproblem, tables[first : first + length], np.empty((2, len(_SHARES), _PACES), np.float32)
        )
    return ValueTables(firsts[np.searchsorted(lengths, np.arange(lengths[-1] + 1))], tables)


_latest_few = lru_cache(maxsize=8)(_tabulate)
_latest_one = lru_cache(maxsize=1)(_tabulate)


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
    return DayTerms(_place_of(share), herding_curve(rules, herding), plain_share(rules, herding, share), surge, crowd)


@inlined
def _after(rules: Rules, table: Table, terms: DayTerms, pace: tuple[int, float], day: Day) -> float:
    """The mean value tomorrow. ``pace`` is a column of the table, and how far it lies towards the next.

    The day brings nothing, or a half or one and a half of some amount, which matches its mean and variance.
    """
    busy = min(1.25 / (1 + day.noise), 1.0)
    swing = math.sqrt(day.noise) if day.noise < 0.25 else 0.5
    value = (1 - busy) * _look_up(table, terms.place, pace)
    for factor in (1 - swing, 1 + swing):
        share = share_on(rules, terms.curve, terms.plain + factor * day.gain / busy)
        value += busy / 2 * _look_up(table, _place_of(share), pace)
    return value


@inlined
def _between(wear: float) -> tuple[int, float]:
    """The level of wear below this one, and how far it lies towards the next."""
    place = wear / _WEARS[1]
    level = min(int(place), len(_WEARS) - 2)
    return level, place - level


@kernel(allocates=False)
def value_tomorrow(rules: Rules, tables: Table, wear: float, terms: DayTerms, pace: float, day: Day) -> float:
    """The mean value after a day that leaves a campaign with this ``wear``."""
    level, along = _between(wear if len(tables) > 1 else 0.0)
    place = min(max((pace - _LOWEST_PACE) / _PACE_STEP, 0.0), _PACES - 1.0)
    y = min(int(place), _PACES - 2)
    value = _after(rules, tables[level], terms, (y, place - y), day)
    return value + along * (_after(rules, tables[level + 1], terms, (y, place - y), day) - value) if along else value


@inlined
def slot_ratio(rules: Rules, effect: SlotEffect, pledges: float) -> tuple[float, float]:
    """What a slot multiplies a day's expected ``pledges`` by, less those that only come earlier.

    The second number is the part of the result that follows the campaign's own buzz.
    """
    gross = max(effect.factor + effect.added / (pledges + 1e-12), 1e-9)
    ratio = gross - rules.pull_forward * max(gross - 1, 0.0)
    return ratio, min(effect.factor / gross, 1.0)


@inlined
def _place_of(share: float) -> tuple[int, float]:
    """The row of a table below this share, and how far it lies towards the next. It may lie past the last."""
    if share < 1:
        x = min(int(_UNDER * math.sqrt(max(share, 0.0))), _UNDER - 1)
    else:
        x = _UNDER + 1 + int(min(_OVER * math.sqrt((share - 1) / (_HIGHEST_SHARE - 1)), _OVER - 1))
    return x, (share - _SHARES[unsigned(x)]) / _SHARE_STEPS[unsigned(x)]


@inlined
def _look_up(table: Table, share: tuple[int, float], pace: tuple[int, float]) -> float:
    """Linear in both."""
    x, y, next_x, next_y = unsigned(share[0]), unsigned(pace[0]), unsigned(share[0] + 1), unsigned(pace[0] + 1)
    slower = table[x, y] + share[1] * (table[next_x, y] - table[x, y])
    if pace[1] == 0:
        return slower
    faster = table[x, next_y] + share[1] * (table[next_x, next_y] - table[x, next_y])
    return slower + pace[1] * (faster - slower)


@kernel(allocates=False)
def _backward_induction(all_rules: Records, subproblem: Subproblem, tables: Table, later: Table) -> None:
    """``later`` is room for two tables: tomorrow's after a day's rest, and after a day in a slot."""
    rules = all_rules[0]
    length = len(tables)
    for size, goal_size in enumerate(_GOAL_SIZES):
        money = rules.per_money * goal_size * rules.pledge
        money_part = money / (money + rules.per_funded)
        per_share = money_part + (1 - money_part) * subproblem.funded_per_pledge * goal_size
        price = per_share * subproblem.slot_price / goal_size
        for x, share in enumerate(_SHARES):
            chance = closing_chance(rules, share) if subproblem.all_or_nothing else 1.0
            tables[0, size, :, x, :] = (money_part * share + (1 - money_part)) * chance
        costs = price, per_share * subproblem.diversion_cost
        for left in range(1, length):
            for level in range(tables.shape[2]):
                wear = _WEARS[level]
                _drift(rules, length, tables[left - 1, size], next_wear(rules, wear, False), later[0])
                _drift(rules, length, tables[left - 1, size], next_wear(rules, wear, True), later[1])
                effect = slot_effect(rules, math.exp(rules.promotion), wear, rules.mean_weight)
                for x, share in enumerate(_SHARES):
                    terms = day_terms(rules, length - left, length, share)
                    _choose(rules, later, terms, effect, goal_size, costs, tables[left, size, level, x])


@kernel(allocates=False)
def _choose(
    rules: Rules, later: Table, terms: DayTerms, effect: SlotEffect, size: float, costs: tuple[float, float], out: Table
) -> None:
    """For each pace, the better of a day's rest and a day in a slot. ``size`` is the goal in pledges."""
    price, diversion_cost = costs
    mean_buzz = math.exp(rules.buzz**2 / 2)
    lasting_noise = math.expm1(rules.buzz**2) * min((1 + rules.memory) / (1 - rules.memory), 5.0)
    for y in range(_PACES):
        pace = y, 0.0
        gain = _PACE_GAINS[y] * mean_buzz * terms.surge
        pledges = gain * terms.crowd * size
        count_noise = (1 + rules.pledge_variance) / pledges
        value = _after(rules, later[0], terms, pace, Day(gain, lasting_noise + count_noise))
        ratio, own_part = slot_ratio(rules, effect, pledges)
        extra = gain * terms.crowd * (ratio - 1)
        if extra * _MOST_LEVERAGE > price:
            day = Day(gain * ratio, lasting_noise * own_part**2 + count_noise / ratio)
            value = max(value, _after(rules, later[1], terms, pace, day) - price - diversion_cost * extra)
        out[y] = value


@kernel(allocates=False)
def _drift(rules: Rules, length: int, tables: Table, wear: float, out: Table) -> None:
    """The table at this ``wear``, averaged over one night's change of pace."""
    fall = min(max(rules.fade / length / _PACE_STEP, -0.5), 0.5)
    moved = min(max((rules.drift / _PACE_STEP) ** 2, abs(fall)), 1.0)
    level, along = _between(wear)
    out[:] = 0
    for table, weight in ((tables[level], 1 - along), (tables[level + int(along > 0)], along)):
        for x in range(len(_SHARES) if weight else 0):
            for y in range(_PACES):
                lower = table[x, max(y - 1, 0)]
                higher = table[x, min(y + 1, _PACES - 1)]
                mean = (1 - moved) * table[x, y] + (moved + fall) / 2 * lower + (moved - fall) / 2 * higher
                out[x, y] += weight * mean
