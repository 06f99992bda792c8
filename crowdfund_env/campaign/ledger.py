"""What an editor can see: a row for each live campaign, and the totals of those that have ended."""

from collections.abc import Callable
from typing import NamedTuple, SupportsInt, cast

import numpy as np

from ..core.compilation.jit import inlined
from ..core.types import Flags, Floats, Ints
from .rules import Rules
from .transition import CampaignState

FADE = 0.75  # what is left of a recent day's pledges a day later
EMPTY = -1

# A literal or an unsigned row would have numba compile its callee a second time.
signed = cast(Callable[[SupportsInt], int], np.int64)


class Ledger(NamedTuple):
    """Arrays of (episodes, rows), at the start of a day. An empty row holds zeros, and ``EMPTY`` as its campaign."""

    campaign: Ints  # its number
    goal: Floats
    age: Ints  # days since launch
    days_left: Ints  # today included
    raised: Floats
    backers: Floats
    money_yesterday: Floats
    backers_yesterday: Floats
    recent_money: Floats  # each day's, faded
    recent_backers: Floats
    promoted_yesterday: Flags
    days_promoted: Ints
    wear: Floats  # as in SlotHistory
    borrowed: Floats


class Totals(NamedTuple):
    """Arrays of (episodes), over the campaigns that have ended."""

    ended: Floats
    funded: Floats
    money: Floats  # that backers pledged to those funded
    topped_up: Floats  # by owners, which is not paid as reward
    featured: Floats  # campaigns that were ever promoted
    slot_days: Floats
    small_slot_days: Floats  # of campaigns with a goal below the median
    squared_slot_days: Floats  # the sum of each campaign's square
    turned_away: Floats  # for want of a row


def empty_ledger(episodes: int, rows: int) -> Ledger:
    kinds = {Ints: np.int64, Floats: np.float64, Flags: np.bool_}
    ledger = Ledger(*(np.zeros((episodes, rows), kinds[kind]) for kind in Ledger.__annotations__.values()))
    ledger.campaign[:] = EMPTY
    return ledger


@inlined
def state_of(ledger: Ledger, i: int, row: int) -> CampaignState:
    age = ledger.age[i, row]
    return CampaignState(ledger.goal[i, row], age + ledger.days_left[i, row], age, ledger.raised[i, row])


@inlined
def enter(ledger: Ledger, i: int, row: int, number: int, state: CampaignState) -> None:
    """Give a row to a campaign, with no recent days."""
    ledger.campaign[i, row] = number
    ledger.goal[i, row] = state.goal
    ledger.age[i, row] = state.age
    ledger.days_left[i, row] = state.length - state.age
    ledger.raised[i, row] = state.raised
    ledger.backers[i, row] = 0.0
    ledger.money_yesterday[i, row] = 0.0
    ledger.backers_yesterday[i, row] = 0.0
    ledger.recent_money[i, row] = 0.0
    ledger.recent_backers[i, row] = 0.0
    ledger.promoted_yesterday[i, row] = False
    ledger.days_promoted[i, row] = 0
    ledger.wear[i, row] = 0.0
    ledger.borrowed[i, row] = 0.0


@inlined
def vacate(ledger: Ledger, i: int, row: int) -> None:
    enter(ledger, i, row, EMPTY, CampaignState(0.0, 0, 0, 0.0))


@inlined
def free_row(ledger: Ledger, i: int, start: int) -> int:
    """The first empty row from ``start`` on, or the number of rows."""
    row = start
    while row < ledger.campaign.shape[1] and ledger.campaign[i, row] != EMPTY:
        row += 1
    return row


@inlined
def mark_promoted(ledger: Ledger, i: int, slate: Ints) -> None:
    """An empty row or a repeated one wastes its slot."""
    rows = ledger.campaign.shape[1]
    for row in range(rows):
        ledger.promoted_yesterday[i, row] = False
    for row in slate:
        if row < rows and ledger.campaign[i, row] != EMPTY and not ledger.promoted_yesterday[i, row]:
            ledger.promoted_yesterday[i, row] = True
            ledger.days_promoted[i, row] += 1


@inlined
def record_day(ledger: Ledger, i: int, row: int, raised: float, pledges: float) -> None:
    money = raised - ledger.raised[i, row]
    ledger.age[i, row] += 1
    ledger.days_left[i, row] -= 1
    ledger.raised[i, row] = raised
    ledger.backers[i, row] += pledges
    ledger.money_yesterday[i, row] = money
    ledger.backers_yesterday[i, row] = pledges
    ledger.recent_money[i, row] = FADE * ledger.recent_money[i, row] + money
    ledger.recent_backers[i, row] = FADE * ledger.recent_backers[i, row] + pledges


@inlined
def settle(rules: Rules, ledger: Ledger, totals: Totals, i: int, row: int, funded: float, top_up: float) -> float:
    """Count a campaign that has reached its deadline, and empty its row. Return its reward.

    ``funded`` is 1 or 0, or in a replay a chance.
    """
    raised = ledger.raised[i, row]
    days = ledger.days_promoted[i, row]
    totals.ended[i] += 1
    totals.funded[i] += funded
    totals.money[i] += funded * raised
    totals.topped_up[i] += funded * top_up
    totals.featured[i] += days > 0
    totals.slot_days[i] += days
    totals.small_slot_days[i] += days * (ledger.goal[i, row] < rules.goal)
    totals.squared_slot_days[i] += days * days
    vacate(ledger, i, row)
    return funded * (rules.per_money * raised + rules.per_funded)
