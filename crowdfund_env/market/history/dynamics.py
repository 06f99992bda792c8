"""Real campaigns played again, day by day, changed only by what promotion would have done.

A day's real money is multiplied by the ratio of the campaign's rate of pledges under the policy to its rate in
history. So with no promotion every ratio is one, and history comes back to the cent.
"""

import math
from typing import NamedTuple

import numpy as np

from ...campaign.ledger import EMPTY, Ledger, Totals, enter, free_row, mark_promoted, record_day, settle, state_of
from ...campaign.rules import Rules, closing_chance
from ...campaign.transition import CampaignState
from ...campaign.utility_terms import (
    herded_share,
    herding_on,
    herding_utility,
    logit_denominator,
    plain_share,
    surge_on,
)
from ...core.compilation.jit import inlined, kernel
from ...core.types import Flags, Floats, Ints, Records


class RealCampaigns(NamedTuple):
    """In order of launch, with days counted from the first of the replay."""

    goal: Floats
    start: Ints
    length: Ints
    first: Ints  # where its days begin in ``RealDays``
    backed: Floats  # by backers, with payments that cleared after the deadline
    final: Floats  # the same, with what its owner is taken to have added
    cancelled: Flags


class RealDays(NamedTuple):
    """Each campaign's days in turn. They hold nothing that was not known by that night."""

    before: Floats
    pledges: Floats
    promoted: Flags  # by the platform itself


class RealHistory(NamedTuple):
    campaigns: RealCampaigns
    days: RealDays
    other_pledges: Floats  # on each day, to campaigns that are not scored


class Assumptions(NamedTuple):
    """What a replay must take on trust, beside the scenario's promotion and diversion."""

    losers_close: bool = True  # an owner who let a campaign fail may close a smaller gap
    winners_close: bool = True  # one whose campaign won may close a larger one
    owners_respond: bool = False  # their effort follows the replayed share, and not the real one


class Replay(NamedTuple):
    rules: Records
    history: RealHistory
    assumptions: Assumptions
    diversion: float
    day: Ints
    launched: Ints
    ledger: Ledger
    totals: Totals
    paid: Floats  # (episodes, campaigns)


@kernel(allocates=False)
def launch(replay: Replay, i: int) -> None:
    """Give a row to each campaign that launched today."""
    campaigns = replay.history.campaigns
    row = 0
    while replay.launched[i] < len(campaigns.start) and campaigns.start[replay.launched[i]] <= replay.day[i]:
        j = replay.launched[i]
        row = free_row(replay.ledger, i, row)
        head_start = replay.history.days.before[campaigns.first[j]]
        enter(replay.ledger, i, row, j, CampaignState(campaigns.goal[j], campaigns.length[j], 0, head_start))
        replay.launched[i] += 1


@inlined
def _today(replay: Replay, i: int, row: int) -> int:
    return replay.history.campaigns.first[replay.ledger.campaign[i, row]] + replay.ledger.age[i, row]


@inlined
def _boost(replay: Replay, rules: Rules, i: int, row: int) -> float:
    """The utility that a campaign has all day beyond what it really had, herding aside."""
    ledger = replay.ledger
    today = _today(replay, i, row)
    boost = rules.promotion * (ledger.promoted_yesterday[i, row] and not replay.history.days.promoted[today])
    if replay.assumptions.owners_respond:
        now = state_of(ledger, i, row)
        real = surge_on(rules, now.age, now.length, replay.history.days.before[today] / now.goal)
        boost += surge_on(rules, now.age, now.length, now.raised / now.goal) - real
    return boost


@inlined
def _denominator(replay: Replay, rules: Rules, i: int) -> float:
    """The denominator of the multinomial logit, over what it really was."""
    ledger = replay.ledger
    days = replay.history.days
    real = replayed = replay.history.other_pledges[replay.day[i]]
    for row in range(ledger.campaign.shape[1]):
        if ledger.campaign[i, row] != EMPTY:
            today = _today(replay, i, row)
            now = state_of(ledger, i, row)
            herding = herding_on(rules, now.age, now.length)
            utility = herding_utility(rules, herding, now.raised / now.goal)
            real_utility = herding_utility(rules, herding, days.before[today] / now.goal)
            real += days.pledges[today]
            replayed += days.pledges[today] * math.exp(_boost(replay, rules, i, row) + (utility - real_utility))
    return 1.0 if replayed == real else logit_denominator(replay.diversion, replayed / real)


@inlined
def _replayed(rules: Rules, now: CampaignState, before: float, after: float, ratio: float) -> float:
    """What a campaign has raised by night, on a day that really took it from ``before`` to ``after``."""
    if ratio == 1 and now.raised == before:
        return after
    herding = herding_on(rules, now.age, now.length)
    real = plain_share(rules, herding, after / now.goal) - plain_share(rules, herding, before / now.goal)
    if real <= 0:
        return now.raised
    plain = plain_share(rules, herding, now.raised / now.goal) + ratio * real
    return max(now.goal * herded_share(rules, herding, plain), now.raised)


@inlined
def _funded_chance(replay: Replay, rules: Rules, j: int, backed: float) -> float:
    """The closing curve, given what this owner really did."""
    campaigns = replay.history.campaigns
    goal = campaigns.goal[j]
    if campaigns.cancelled[j]:
        return 0.0
    if campaigns.final[j] + (backed - campaigns.backed[j]) >= goal:
        return 1.0
    chance = closing_chance(rules, backed / goal)
    real_chance = closing_chance(rules, campaigns.backed[j] / goal)
    if campaigns.final[j] >= goal:
        return chance / real_chance if replay.assumptions.winners_close and chance > 0 else 0.0
    if chance > real_chance and replay.assumptions.losers_close:
        return (chance - real_chance) / (1 - real_chance)
    return 0.0


@inlined
def _play_row(replay: Replay, rules: Rules, i: int, row: int, ratio: float) -> float:
    """One campaign's day. Return what it pays."""
    ledger = replay.ledger
    days = replay.history.days
    campaigns = replay.history.campaigns
    j = ledger.campaign[i, row]
    today = _today(replay, i, row)
    now = state_of(ledger, i, row)
    is_last = ledger.days_left[i, row] == 1
    before = days.before[today]
    after = campaigns.backed[j] if is_last else days.before[today + 1]
    raised = _replayed(rules, now, before, after, ratio)
    if not is_last:
        scale = (raised - now.raised) / (after - before) if after > before else 1.0
        record_day(ledger, i, row, raised, days.pledges[today] * scale)
        return 0.0
    ledger.raised[i, row] = campaigns.final[j] + (raised - after)
    gap = max(now.goal - ledger.raised[i, row], 0.0)
    replay.paid[i, j] = settle(rules, ledger, replay.totals, i, row, _funded_chance(replay, rules, j, raised), gap)
    return replay.paid[i, j]


@kernel(allocates=False)
def advance(replay: Replay, slates: Ints, resting: Flags, rewards: Floats, terminated: Flags) -> None:
    """Play one real day in each episode. The last is the last deadline."""
    rules = replay.rules[0]
    ledger = replay.ledger
    for i in range(len(resting)):
        if resting[i]:
            continue
        mark_promoted(ledger, i, slates[i])
        denominator = _denominator(replay, rules, i)
        for row in range(ledger.campaign.shape[1]):
            if ledger.campaign[i, row] != EMPTY:
                rewards[i] += _play_row(replay, rules, i, row, math.exp(_boost(replay, rules, i, row)) / denominator)
        replay.day[i] += 1
        terminated[i] = replay.day[i] == len(replay.history.other_pledges)
        launch(replay, i)


def most_live(campaigns: RealCampaigns) -> int:
    days = int((campaigns.start + campaigns.length).max()) + 1
    changes = np.bincount(campaigns.start, minlength=days) - np.bincount(campaigns.start + campaigns.length)
    return int(changes.cumsum().max())
