"""A belief about a campaign whose days were not followed, from its row of the ledger alone."""

import math
from typing import NamedTuple

import numpy as np

from ..core.compilation.jit import inlined, kernel
from ..core.types import Floats, Ints, Records
from .belief import BELIEF, Belief, DayOutcome, set_prior, update_belief
from .forecast import BeliefStates
from .ledger import FADE, Ledger, empty_ledger, signed, state_of
from .rules import Rules, typical_pledge
from .transition import CampaignState
from .utility import surge_on

_RECENT_DAYS = 6  # before yesterday


@kernel(allocates=False)
def approximate_belief(rules: Rules, belief: Belief, ledger: Ledger, i: int, row: int) -> None:
    """Filter a likely past: yesterday as it was, an even week before it, and the rest spread over the start.

    Promoted days are taken to be the latest ones.
    """
    now = state_of(ledger, i, row)
    recent = min(max(now.age - 1, 0), _RECENT_DAYS)
    early = max(now.age - 1, 0) - recent
    earlier_money = now.raised - ledger.money_yesterday[i, row]
    earlier_backers = ledger.backers[i, row] - ledger.backers_yesterday[i, row]
    faded_money = ledger.recent_money[i, row] - ledger.money_yesterday[i, row]
    faded_backers = ledger.recent_backers[i, row] - ledger.backers_yesterday[i, row]
    week_money = _week(earlier_money, faded_money, early)
    week_backers = _week(earlier_backers, faded_backers, early)
    early_weight = 0.0
    for age in range(early):
        early_weight += math.exp(surge_on(rules, age, now.length, 0.0))
    last_promoted = now.age - (1 if ledger.promoted_yesterday[i, row] else 2)

    set_prior(rules, belief, now.goal)
    raised = 0.0
    for age in range(now.age):
        if age < early:
            part = math.exp(surge_on(rules, age, now.length, 0.0)) / early_weight
            money = part * (earlier_money - week_money)
            backers = part * (earlier_backers - week_backers)
        elif age < early + recent:
            money = week_money / recent
            backers = week_backers / recent
        else:
            money = ledger.money_yesterday[i, row]
            backers = ledger.backers_yesterday[i, row]
        promoted = last_promoted - ledger.days_promoted[i, row] < age <= last_promoted
        day = DayOutcome(money, backers, math.exp(rules.promotion) if promoted else 1.0)
        update_belief(rules, belief, CampaignState(now.goal, now.length, age, raised), day)
        raised += money


@inlined
def _week(earlier: float, faded: float, early_days: int) -> float:
    """How much of what came before yesterday came in the week before it."""
    if early_days == 0:
        return max(earlier, 0.0)
    return max(min(faded * (1 - FADE) / FADE * _RECENT_DAYS, earlier), 0.0)


@kernel(allocates=False)
def _from_totals(all_rules: Records, ledger: Ledger, beliefs: Records) -> None:
    rules = all_rules[0]
    for row in range(len(beliefs)):
        if not ledger.backers[0, row] >= 0:  # unknown
            ledger.backers[0, row] = ledger.raised[0, row] / typical_pledge(rules, ledger.goal[0, row])
        days = max(ledger.age[0, row], 1)
        faded_days = (1 - FADE**days) / (1 - FADE)
        ledger.money_yesterday[0, row] = ledger.raised[0, row] / days
        ledger.backers_yesterday[0, row] = ledger.backers[0, row] / days
        ledger.recent_money[0, row] = ledger.money_yesterday[0, row] * faded_days
        ledger.recent_backers[0, row] = ledger.backers_yesterday[0, row] * faded_days
        approximate_belief(rules, beliefs[row], ledger, signed(0), row)


class KnownTotals(NamedTuple):
    """Campaigns known by their totals alone. ``backers`` may be NaN."""

    goal: Floats
    length: Ints
    age: Ints
    raised: Floats
    backers: Floats


def beliefs_from_totals(rules: Records, totals: KnownTotals) -> BeliefStates:
    """The totals are taken to have come at an even pace."""
    goal, length, age, raised, backers = totals
    ledger = empty_ledger(1, len(goal))
    ledger.goal[0] = goal
    ledger.age[0] = age
    ledger.days_left[0] = length - age
    ledger.raised[0] = raised
    ledger.backers[0] = backers
    beliefs = np.zeros(len(goal), BELIEF)
    _from_totals(rules, ledger, beliefs)
    return BeliefStates(goal, length, age, raised, beliefs)
