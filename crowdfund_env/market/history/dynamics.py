"""Real campaigns played again, day by day, changed only by what promotion would have done.

A day's real money is multiplied by the ratio of the campaign's rate of pledges under the policy to its rate in
history. So with no promotion every ratio is one, and history comes back to the cent.

Each day is played in two books. The one that is scored has hindsight: a payment that clears after a deadline was
pledged before it, so it counts on the last day and dilutes rivals as any pledge does, and one that is later withdrawn
never counts. The one that a policy sees holds only what was known each night.
"""

import math
from typing import NamedTuple

import numpy as np

from ...campaign.ledger import (
    EMPTY,
    Ledger,
    Totals,
    enter,
    free_row,
    mark_promoted,
    record_day,
    settle,
    signed,
    state_of,
    vacate,
)
from ...campaign.rules import Rules, closing_chance
from ...campaign.slot_effects import day_weight, next_wear, slot_effect
from ...campaign.transition import CampaignState
from ...campaign.utility import (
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
    """In order of launch, with days counted from the first of the replay. Some were live before it."""

    goal: Floats
    start: Ints
    length: Ints
    first: Ints  # where its days begin in ``RealDays``
    backed: Floats  # by backers, with payments that cleared after the deadline
    final: Floats  # the same, with what its owner is taken to have added
    cancelled: Flags
    category: Ints  # -1 for none


class RealDays(NamedTuple):
    """Each campaign's days in turn."""

    before: Floats
    after: Floats
    withdrawn: Floats  # refunds, which ``after`` is net of
    pledges: Floats


class RealHistory(NamedTuple):
    campaigns: RealCampaigns
    known: RealDays  # each night
    settled: RealDays  # in the end
    mean_pledge: Floats  # on each of those days, as the campaign's earlier ones suggest
    promoted: Flags  # by the platform itself
    horizon: int  # the days that are played


class Assumptions(NamedTuple):
    """What a replay must take on trust, beside the keys of the scenario."""

    losers_close: bool = True  # an owner who let a campaign fail may close a smaller gap
    winners_close: bool = True  # one whose campaign won may close a larger one
    owners_respond: bool = False  # their effort follows the replayed share, and not the real one


class Endings(NamedTuple):
    """What became of each campaign. A gap that may or may not be closed counts by its chance."""

    funded: Floats
    money: Floats
    topped_up: Floats
    slot_days: Floats


class Book(NamedTuple):
    ledger: Ledger
    days: RealDays


class Weights(NamedTuple):
    """Room for each row's day, in pledges before rivals dilute them."""

    own: Floats  # with no slot
    factor: Floats  # by which its real pledges are multiplied, herding aside
    added: Floats  # pledges that a slot brings whatever its own
    borrowing: Floats


class Replay(NamedTuple):
    rules: Records
    history: RealHistory
    assumptions: Assumptions
    diversion: float
    day: Ints
    launched: Ints
    is_watched: bool  # by a policy, which needs the book that is shown
    shown: Book
    scored: Book
    totals: Totals
    payments: Floats
    endings: Endings  # arrays of (episodes, campaigns)
    weights: Weights


class _Setting(NamedTuple):
    """What a book's day needs of a ``Replay``. The whole has so many arrays that it is slow to compile and to pass."""

    first: Ints
    mean_pledge: Floats
    promoted: Flags
    owners_respond: bool
    diversion: float
    weights: Weights


@kernel(allocates=False)
def launch(campaigns: RealCampaigns, book: Book, i: int, day: int, launched: int) -> int:
    """Give a row to each further campaign that has launched by ``day``, with its real days so far. Count them all."""
    ledger, days = book
    row = signed(0)
    j = launched
    while j < len(campaigns.start) and campaigns.start[j] <= day:
        first = campaigns.first[j]
        row = free_row(ledger, i, row)
        enter(ledger, i, row, j, CampaignState(campaigns.goal[j], campaigns.length[j], 0, days.before[first]))
        for past in range(first, first + day - campaigns.start[j]):
            record_day(ledger, i, row, days.after[past] + days.withdrawn[past], days.pledges[past])
            ledger.raised[i, row] = days.after[past]
        j += 1
    return j


@inlined
def _today(setting: _Setting, campaign: int, age: int) -> int:
    return setting.first[campaign] + age


@kernel(allocates=False)
def _own_weights(setting: _Setting, rules: Rules, book: Book, i: int) -> tuple[float, float]:
    """Weigh each campaign with no slot, at its replayed share. Return the day's real pledges, and the mean weight."""
    real = total = 0.0
    live = 0
    for row in range(len(setting.weights.own)):
        if book.ledger.campaign[i, row] == EMPTY:
            continue
        today = _today(setting, book.ledger.campaign[i, row], book.ledger.age[i, row])
        now = state_of(book.ledger, i, row)
        share = now.raised / now.goal
        real_share = book.days.before[today] / now.goal
        effort = 0.0
        if setting.owners_respond:
            effort = surge_on(rules, now.age, now.length, share) - surge_on(rules, now.age, now.length, real_share)
        herding = herding_on(rules, now.age, now.length)
        crowd = herding_utility(rules, herding, share) - herding_utility(rules, herding, real_share)
        setting.weights.factor[row] = math.exp(effort) if effort else 1.0
        setting.weights.own[row] = book.days.pledges[today] * math.exp(effort + crowd)
        real += book.days.pledges[today]
        total += setting.weights.own[row]
        live += 1
    return real, total / max(live, 1)


@kernel(allocates=False)
def _weigh(setting: _Setting, rules: Rules, book: Book, i: int) -> float:
    """Fill ``setting.weights``. Return the denominator of the multinomial logit, over what it really was."""
    ledger = book.ledger
    weights = setting.weights
    real, mean_weight = _own_weights(setting, rules, book, i)
    total = 0.0
    for row in range(len(weights.own)):
        if ledger.campaign[i, row] == EMPTY:
            continue
        promoted = ledger.promoted_yesterday[i, row]
        really_promoted = setting.promoted[_today(setting, ledger.campaign[i, row], ledger.age[i, row])]
        lift = math.exp(rules.promotion) if promoted and not really_promoted else 1.0
        effect = slot_effect(rules, lift, ledger.wear[i, row], mean_weight)
        weight = day_weight(rules, weights.own[row], effect, ledger.borrowed[i, row], ledger.days_left[i, row])
        gross = weights.own[row] * effect.factor + effect.added
        kept = weight.total / gross if gross > 0 else 1.0
        weights.factor[row] *= effect.factor * kept
        weights.added[row] = effect.added * kept
        weights.borrowing[row] = weight.borrowing
        ledger.borrowed[i, row] -= weight.repaid
        ledger.wear[i, row] = next_wear(rules, ledger.wear[i, row], promoted)
        total += weight.total
    return logit_denominator(setting.diversion, total / real) if total != real and real > 0 else 1.0


@inlined
def _replayed(rules: Rules, now: CampaignState, before: float, after: float, ratio: float, added: float) -> float:
    """What a campaign has raised by night, on a day that really took it from ``before`` to ``after``.

    Its real pledges come ``ratio`` times as fast, and a slot brings the money ``added``. Herding acts on both.
    """
    if after <= before and added == 0:  # as on most days
        return now.raised
    herding = herding_on(rules, now.age, now.length)
    share = now.raised / now.goal
    real = plain_share(rules, herding, after / now.goal) - plain_share(rules, herding, before / now.goal)
    gain = ratio * max(real, 0.0)
    if added:
        gain += added / now.goal * math.exp(-herding_utility(rules, herding, share))
    if gain <= 0:
        return now.raised
    return max(now.goal * herded_share(rules, herding, plain_share(rules, herding, share) + gain), now.raised)


@kernel(allocates=False)
def _play_book(setting: _Setting, rules: Rules, book: Book, i: int, slate: Ints) -> None:
    ledger, days = book
    mark_promoted(ledger, i, slate)
    denominator = _weigh(setting, rules, book, i)
    for row in range(len(setting.weights.own)):
        if ledger.campaign[i, row] == EMPTY:
            continue
        today = _today(setting, ledger.campaign[i, row], ledger.age[i, row])
        now = state_of(ledger, i, row)
        ratio = setting.weights.factor[row] / denominator
        added = setting.weights.added[row] / denominator
        before = days.before[today]
        after = days.after[today] + days.withdrawn[today]
        ledger.borrowed[i, row] += setting.weights.borrowing[row] / denominator
        if ratio == 1 and added == 0 and now.raised == before:
            record_day(ledger, i, row, after, book.days.pledges[today])
            ledger.raised[i, row] = days.after[today]
            continue
        size = setting.mean_pledge[today]
        own = _replayed(rules, now, before, after, ratio, 0.0)
        raised = _replayed(rules, now, before, after, ratio, added * size) if added else own
        scale = (own - now.raised) / (after - before) if after > before else 1.0
        record_day(ledger, i, row, raised, max(book.days.pledges[today] * scale + (raised - own) / size, 0))
        if days.withdrawn[today] > 0:  # the same share of its money leaves
            ledger.raised[i, row] = raised * days.after[today] / after


@inlined
def _funded_chance(campaigns: RealCampaigns, assumptions: Assumptions, rules: Rules, j: int, backed: float) -> float:
    """The closing curve, given what this owner really did."""
    goal = campaigns.goal[j]
    if campaigns.cancelled[j]:
        return 0.0
    if campaigns.final[j] + (backed - campaigns.backed[j]) >= goal:
        return 1.0
    chance = closing_chance(rules, backed / goal)
    real_chance = closing_chance(rules, campaigns.backed[j] / goal)
    if campaigns.final[j] >= goal:
        return chance / real_chance if assumptions.winners_close and chance > 0 else 0.0
    if chance > real_chance and assumptions.losers_close:
        return (chance - real_chance) / (1 - real_chance)
    return 0.0


@kernel(allocates=False)
def _finish(replay: Replay, rules: Rules, i: int, row: int) -> float:
    """Record how a campaign ended, and return its reward."""
    campaigns = replay.history.campaigns
    ledger = replay.scored.ledger
    j = ledger.campaign[i, row]
    funded = _funded_chance(campaigns, replay.assumptions, rules, j, ledger.raised[i, row])
    ledger.raised[i, row] = campaigns.final[j] + (ledger.raised[i, row] - campaigns.backed[j])
    gap = max(campaigns.goal[j] - ledger.raised[i, row], 0.0)
    replay.endings.funded[i, j] = funded
    replay.endings.money[i, j] = funded * ledger.raised[i, row]
    replay.endings.topped_up[i, j] = funded * gap
    replay.endings.slot_days[i, j] = ledger.days_promoted[i, row]
    vacate(replay.shown.ledger, i, row)
    return settle(rules, ledger, replay.totals, i, row, funded, gap)


@kernel(allocates=False)
def advance(replay: Replay, slates: Ints, resting: Flags, rewards: Floats, terminated: Flags) -> None:
    """Play one real day in each episode."""
    rules = replay.rules[0]
    ledger = replay.scored.ledger
    history = replay.history
    setting = _Setting(
        history.campaigns.first,
        history.mean_pledge,
        history.promoted,
        replay.assumptions.owners_respond,
        replay.diversion,
        replay.weights,
    )
    for i in range(len(resting)):
        if resting[i]:
            continue
        if replay.is_watched:
            _play_book(setting, rules, replay.shown, i, slates[i])
        _play_book(setting, rules, replay.scored, i, slates[i])
        for row in range(len(replay.weights.own)):
            if ledger.campaign[i, row] != EMPTY and ledger.days_left[i, row] == 0:
                payment = _finish(replay, rules, i, row)
                replay.payments[i, row] += payment
                rewards[i] += payment
        replay.day[i] += 1
        terminated[i] = replay.day[i] == history.horizon
        launch(history.campaigns, replay.shown, i, replay.day[i], replay.launched[i])
        replay.launched[i] = launch(history.campaigns, replay.scored, i, replay.day[i], replay.launched[i])


def most_live(campaigns: RealCampaigns) -> int:
    ends = campaigns.start + campaigns.length
    changes = np.bincount(campaigns.start.clip(0), minlength=ends.max() + 1) - np.bincount(ends)
    return int(changes.cumsum().max())
