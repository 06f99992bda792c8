"""The transition function, for a batch of episodes. They are played a group at a time, in one ``Cohort``."""

import math

from ..campaign.cohort import Cohort, draw_pledges, move, open_day, put, stream_at
from ..campaign.ledger import EMPTY, Ledger, mark_promoted, record_day, settle, signed, state_of, vacate
from ..campaign.rules import Rules
from ..campaign.slot_effects import DayWeight, SlotEffect, day_weight, next_wear, only_multiplies, slot_effect
from ..campaign.transition import HiddenState, RandomStream, count_borrowed, final_share
from ..campaign.utility import logit_denominator
from ..core.compilation.jit import inlined, kernel, unsigned
from ..core.types import Flags, Floats, Ints, Keys, Rows
from .batch import HiddenStates, Platform, PlatformBatch
from .launches import launch


@kernel(allocates=False)
def start(batch: PlatformBatch, episodes: Rows) -> None:
    """Open on an ordinary day, with campaigns part-way through their runs. ``totals`` come zeroed."""
    cohort = batch.cohort[0]
    for first in range(0, len(episodes), batch.group_size):
        group = episodes[first : first + batch.group_size]
        market = group[0] if len(batch.rules) > 1 else 0
        for i in group:
            batch.day[i] = 0
            batch.launched[i] = 0
            for row in range(batch.ledger.goal.shape[1]):
                vacate(batch.ledger, i, row)
        count = unsigned(0)
        for days_ago in range(batch.platforms[market].longest - 1, -1, -1):
            open_day(cohort, batch.rules[market], count)
            draw_pledges(cohort, batch.rules[market], count)
            for k in range(count):
                record_day(batch.ledger, signed(cohort.episode[k]), cohort.row[k], cohort.raised[k], cohort.pledges[k])
            count = launch(batch, group, market, days_ago, count)
        for k in range(count):
            batch.hidden.appeal[cohort.episode[k], cohort.row[k]] = cohort.appeal[k]
            batch.hidden.buzz[cohort.episode[k], cohort.row[k]] = cohort.buzz[k]


@kernel(allocates=False)
def advance(batch: PlatformBatch, episodes: Rows, slates: Ints, rewards: Floats, terminated: Flags) -> None:
    """Play one day in each of ``episodes``. After the last, every live campaign runs on to its deadline unpromoted."""
    cohort = batch.cohort[0]
    for first in range(0, len(episodes), batch.group_size):
        group = episodes[first : first + batch.group_size]
        market = group[0] if len(batch.rules) > 1 else 0
        rules = batch.rules[market]
        count = _enrol(cohort, batch.ledger, batch.hidden, batch.keys, group)
        open_day(cohort, rules, count)
        _compete(cohort, rules, batch.platforms[market], batch.ledger, group, slates)
        draw_pledges(cohort, rules, count)
        _record(cohort, rules, batch.ledger, batch.hidden, group)
        for i in group:
            batch.day[i] += 1
            terminated[i] = batch.day[i] == batch.platforms[market].days
        _close(batch, rules, _list_closing(cohort, count, terminated), rewards)
        launch(batch, group, market, signed(0), unsigned(0))


@kernel(allocates=False)
def _enrol(cohort: Cohort, ledger: Ledger, states: HiddenStates, keys: Keys, group: Rows) -> int:
    """Put the episodes' live campaigns in the cohort, in the order of their rows, and count them."""
    end = unsigned(0)
    for j, i in enumerate(group):
        for row in range(unsigned(ledger.goal.shape[1])):  # a branch here could not be predicted
            cohort.row[end] = row
            end += unsigned(ledger.campaign[i, row] != EMPTY)
        cohort.bounds[j + 1] = end
        key = keys[i]
        for k in range(cohort.bounds[j], end):
            row = cohort.row[k]
            hidden = HiddenState(states.appeal[i, row], states.buzz[i, row], states.pledge[i, row])
            stream = RandomStream(key, ledger.campaign[i, row])
            put(cohort, k, (unsigned(i), row), state_of(ledger, i, row), hidden, stream)
    return end


@kernel(allocates=False)
def _compete(cohort: Cohort, rules: Rules, platform: Platform, ledger: Ledger, group: Rows, slates: Ints) -> None:
    """Set each campaign's rate by its own weight, the slots and its rivals."""
    lift = math.exp(rules.promotion)
    for j, i in enumerate(group):
        first, end = cohort.bounds[j], cohort.bounds[j + 1]
        mark_promoted(ledger, i, slates[i])
        total = 0.0
        if only_multiplies(rules):
            for k in range(first, end):
                cohort.weight[k] *= lift if ledger.promoted_yesterday[i, cohort.row[k]] else 1.0
                total += cohort.weight[k]
        else:
            total = _apply_slots(cohort, first, end, rules, lift, ledger, i)
        dilution = 1 / logit_denominator(platform.diversion, total / platform.usual_pledges)
        for k in range(first, first + unsigned(ledger.goal.shape[1])):  # a fixed length is quicker than the true one
            cohort.rate[k] = cohort.weight[k] * dilution


@inlined
def _apply_slots(cohort: Cohort, first: int, end: int, rules: Rules, lift: float, ledger: Ledger, i: int) -> float:
    """Turn an episode's own weights into those of the day, and move wear and debts on. Return the weights' sum."""
    own_total = total = 0.0
    for k in range(first, end):
        own_total += cohort.weight[k]
    for k in range(first, end):
        row = cohort.row[k]
        promoted = ledger.promoted_yesterday[i, row]
        if promoted | (ledger.borrowed[i, row] > 0):
            effect = slot_effect(rules, lift if promoted else 1.0, ledger.wear[i, row], own_total / (end - first))
            weight = day_weight(rules, cohort.weight[k], effect, ledger.borrowed[i, row], ledger.days_left[i, row])
            cohort.weight[k] = weight.total
            cohort.borrowing[k] = weight.borrowing
            ledger.borrowed[i, row] -= weight.repaid
        ledger.wear[i, row] = next_wear(rules, ledger.wear[i, row], promoted)
        total += cohort.weight[k]
    return total


@kernel(allocates=False)
def _record(cohort: Cohort, rules: Rules, ledger: Ledger, states: HiddenStates, group: Rows) -> None:
    """Write the cohort's day into its episodes, with the pledges that the slots took from later days."""
    for j, i in enumerate(group):
        first, end = cohort.bounds[j], cohort.bounds[j + 1]
        for k in range(first, end if rules.pull_forward > 0 else first):
            row = cohort.row[k]
            if ledger.promoted_yesterday[i, row]:
                weight = DayWeight(cohort.weight[k], cohort.borrowing[k], 0.0)
                early = count_borrowed(weight, cohort.pledges[k], stream_at(cohort, k), ledger.age[i, row])
                ledger.borrowed[i, row] += early
        for k in range(first, end):
            row = cohort.row[k]
            record_day(ledger, i, row, cohort.raised[k], cohort.pledges[k])
            states.appeal[i, row] = cohort.appeal[k]
            states.buzz[i, row] = cohort.buzz[k]


@inlined
def _list_closing(cohort: Cohort, count: int, terminated: Flags) -> int:
    """Put in ``closing`` the places of the campaigns that have ended, or whose episode has, and count them."""
    closing = unsigned(0)
    for k in range(count):
        cohort.closing[closing] = k
        closing += unsigned((cohort.age[k] == cohort.length[k]) | terminated[cohort.episode[k]])
    return closing


@kernel(allocates=False)
def _close(batch: PlatformBatch, rules: Rules, count: int, rewards: Floats) -> None:
    """Play the campaigns at the first ``count`` places in ``closing`` through any days left, and pay for them."""
    cohort = batch.cohort[0]
    ledger = batch.ledger
    for n in range(count):
        k = cohort.closing[n]
        cohort.closing_episode[n], cohort.closing_row[n] = cohort.episode[k], cohort.row[k]
        move(cohort, k, n)
    _play_to_deadlines(cohort, count, rules, ledger.borrowed, ledger.raised)
    for n in range(count):
        i, row = signed(cohort.closing_episode[n]), signed(cohort.closing_row[n])
        share = ledger.raised[i, row] / ledger.goal[i, row]
        final = final_share(rules, share, RandomStream(batch.keys[i], ledger.campaign[i, row]))
        top_up = (final - share) * ledger.goal[i, row]
        cohort.payment[n] = settle(rules, ledger, batch.totals, i, row, 1.0 * (final >= 1), top_up)
        batch.final_shares[i, row] = final
    for n in range(count):  # ``payments`` is seldom in the cache, and a short loop waits for many entries at once
        rewards[cohort.closing_episode[n]] += cohort.payment[n]
        batch.payments[cohort.closing_episode[n], cohort.closing_row[n]] += cohort.payment[n]


@inlined
def _play_to_deadlines(cohort: Cohort, count: int, rules: Rules, borrowed: Floats, raised: Floats) -> None:
    """Play the first ``count`` campaigns on, with ordinary rivals and no slot, and note what each has ``raised``."""
    while True:
        for place in range(signed(count) - 1, -1, -1):
            k = unsigned(place)
            if cohort.age[k] == cohort.length[k]:
                raised[cohort.episode[k], cohort.row[k]] = cohort.raised[k]
                count -= unsigned(1)
                move(cohort, count, k)
        if count == 0:
            return
        open_day(cohort, rules, count)
        for k in range(count if rules.pull_forward > 0 else unsigned(0)):
            cell = cohort.episode[k], cohort.row[k]
            days_left = cohort.length[k] - cohort.age[k]
            weight = day_weight(rules, cohort.weight[k], SlotEffect(1.0, 0.0), borrowed[cell], days_left)
            cohort.rate[k] = weight.total
            borrowed[cell] -= weight.repaid
        draw_pledges(cohort, rules, count)
