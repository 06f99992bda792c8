"""New campaigns: how many come each day, and with what terms."""

import math

import numpy as np

from ..campaign.cohort import hidden_at, put, state_at
from ..campaign.ledger import enter, free_row, signed
from ..campaign.rules import GOAL_DEVIATIONS, Rules
from ..campaign.transition import TERMS_DRAW, CampaignState, RandomStream, initial_hidden, lifetime_draw, normal
from ..core.compilation.intrinsics import greater, lesser
from ..core.compilation.jit import inlined, kernel, unsigned
from ..core.rng import uniform
from ..core.types import Rows
from .batch import Platform, PlatformBatch, store_hidden

# Launches are drawn past every campaign's counters, from a block for each day.
_LAUNCH_DRAWS = 2**62
_DRAWS_A_DAY = 2**20


@inlined
def _launch_count(platform: Platform, key: np.uint64, day: int) -> int:
    """Poisson, by Knuth's product of uniform draws. It starts from ``root_odds`` so as not to underflow."""
    counter = _LAUNCH_DRAWS + day * _DRAWS_A_DAY
    count = 0
    left = platform.root_odds * (1 - uniform(key, counter))
    while left * platform.root_odds > 1:
        count += 1
        left *= 1 - uniform(key, counter + count)
    return count


@inlined
def _terms(platform: Platform, stream: RandomStream) -> tuple[float, int]:
    """How far a campaign's goal lies from the median, in deviations, and its length."""
    deviations, draw = normal(lifetime_draw(stream, TERMS_DRAW))
    length = platform.lengths[unsigned(draw * platform.length_count)]
    return greater(lesser(deviations, GOAL_DEVIATIONS), -GOAL_DEVIATIONS), length


@inlined
def _new_campaign(rules: Rules, platform: Platform, stream: RandomStream) -> CampaignState:
    deviations, length = _terms(platform, stream)
    goal = rules.goal * math.exp(platform.goal_spread * deviations)
    step = 10.0 ** (math.floor(math.log10(goal)) - 1)  # owners ask for round amounts
    return CampaignState(step * math.floor(goal / step + 0.5), length, 0, 0.0)


@kernel(allocates=False)
def launch(batch: PlatformBatch, group: Rows, market: int, days_ago: int, first: int) -> int:
    """Add the campaigns launched that many days before today and still live, as they were at their launch.

    They join the cohort from the place ``first`` on, and the place after them is returned.
    """
    cohort = batch.cohort[0]
    rules = batch.rules[market]
    platform = batch.platforms[market]
    ledger = batch.ledger
    end = first
    for i in group:
        if batch.day[i] == platform.days:
            continue
        row = signed(0)
        for _ in range(_launch_count(platform, batch.keys[i], batch.day[i] - days_ago)):
            number = batch.launched[i]
            batch.launched[i] += 1
            if _terms(platform, RandomStream(batch.keys[i], number))[1] <= days_ago:
                continue
            row = free_row(ledger, i, row)
            if row == ledger.campaign.shape[1]:
                batch.totals.turned_away[i] += 1
                continue
            ledger.campaign[i, row] = number
            cohort.episode[end], cohort.row[end] = i, row
            end += unsigned(1)
    for k in range(first, end):  # apart from the branches above, one campaign's logs and powers overlap the next's
        cell = cohort.episode[k], cohort.row[k]
        stream = RandomStream(batch.keys[cell[0]], ledger.campaign[cell])
        state = _new_campaign(rules, platform, stream)
        put(cohort, k, cell, state, initial_hidden(rules, state.goal, stream), stream)
    for k in range(first, end):
        i, row = signed(cohort.episode[k]), signed(cohort.row[k])
        enter(ledger, i, row, cohort.number[k], state_at(cohort, k))
        store_hidden(batch.hidden, i, row, hidden_at(cohort, k))
    return end
