"""The transition function, for a batch of episodes.

``rules`` and ``platforms`` have one record when every episode plays the same scenario, and one an episode otherwise.
"""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..campaign.day import (
    GOAL_DEVIATIONS,
    TERMS_DRAW,
    CampaignState,
    Hidden,
    Luck,
    final_share,
    lifetime_draw,
    morning_utility,
    newborn,
    normal,
    open_day,
    overnight,
    play_until,
)
from ..campaign.ledger import (
    EMPTY,
    Ledger,
    Totals,
    close_books,
    enter,
    free_row,
    mark_promoted,
    record_day,
    signed,
    standing_of,
    vacate,
)
from ..campaign.parameters import MAX_LENGTHS
from ..campaign.pledges import Tills, collect_all, put_till
from ..campaign.rules import Rules, calendar_on, crowding
from ..core.compilation.jit import inlined, kernel, unsigned
from ..core.compilation.numerics import exponentiate
from ..core.rng import uniform
from ..core.types import Flags, Floats, Ints, Keys, Records, Rows
from .scenario import PlatformScenario

PLATFORM = np.dtype(
    [
        ("days", "i8"),
        ("diversion", "f8"),
        ("launches", "f8"),  # a day
        ("usual_pledges", "f8"),  # a day
        ("goal_spread", "f8"),
        ("longest", "i8"),
        ("length_count", "i8"),
        ("lengths", "i8", MAX_LENGTHS),
    ]
)
Platform: TypeAlias = Any
"""One ``PLATFORM`` record, inside a kernel."""

# Launches are drawn past every campaign's counters, from a block for each day.
_LAUNCH_DRAWS = 2**62
_DRAWS_A_DAY = 2**20


class Secrets(NamedTuple):
    """``Hidden``, as arrays of (episodes, rows)."""

    appeal: Floats
    buzz: Floats
    pledge: Floats


class Scratch(NamedTuple):
    """Room for one episode's day. Rows are unsigned, which spares numba a test at every use."""

    weights: Floats  # of each row
    live: NDArray[np.uint64]  # rows
    tills: Tills  # one for each of those

    @classmethod
    def of(cls, rows: int) -> "Scratch":
        return cls(np.zeros(rows), np.zeros(rows, np.uint64), Tills.of(rows))


class PlatformBatch(NamedTuple):
    rules: Records
    platforms: Records
    keys: Keys
    day: Ints
    launched: Ints  # campaigns so far, which numbers the next
    ledger: Ledger
    secrets: Secrets
    totals: Totals
    final_shares: Floats  # of the last campaign to end in each row
    scratch: Scratch


def platform_record(scenario: PlatformScenario) -> Records:
    launches = scenario.launches
    platform = np.zeros(1, PLATFORM)
    platform["days"] = scenario.days
    platform["diversion"] = scenario.diversion
    platform["launches"] = launches.per_day
    platform["usual_pledges"] = launches.per_day * launches.backers
    platform["goal_spread"] = launches.goal_spread
    platform["longest"] = max(launches.lengths)
    platform["length_count"] = len(launches.lengths)
    platform["lengths"][0, : len(launches.lengths)] = launches.lengths
    return platform


@inlined
def _hidden_of(secrets: Secrets, i: int, row: int) -> Hidden:
    return Hidden(secrets.appeal[i, row], secrets.buzz[i, row], secrets.pledge[i, row])


@inlined
def hide(secrets: Secrets, i: int, row: int, hidden: Hidden) -> None:
    secrets.appeal[i, row] = hidden.appeal
    secrets.buzz[i, row] = hidden.buzz
    secrets.pledge[i, row] = hidden.pledge


@inlined
def _launch_count(platform: Platform, key: np.uint64, day: int) -> int:
    """Poisson: the waits that fit in a day."""
    counter = _LAUNCH_DRAWS + day * _DRAWS_A_DAY
    count = 0
    left = platform.launches + math.log(1 - uniform(key, counter))
    while left > 0:
        count += 1
        left += math.log(1 - uniform(key, counter + count))
    return count


@inlined
def _new_campaign(rules: Rules, platform: Platform, luck: Luck) -> CampaignState:
    size, draw = normal(lifetime_draw(luck, TERMS_DRAW))
    goal = rules.goal * math.exp(platform.goal_spread * min(max(size, -GOAL_DEVIATIONS), GOAL_DEVIATIONS))
    step = 10.0 ** (math.floor(math.log10(goal)) - 1)  # owners ask for round amounts
    return CampaignState(
        step * math.floor(goal / step + 0.5), platform.lengths[int(draw * platform.length_count)], 0, 0.0
    )


@kernel(allocates=False)
def _launch(batch: PlatformBatch, i: int, days_ago: int) -> None:
    """Add the campaigns launched that many days before this morning and still live, with their days since."""
    m = i if len(batch.rules) > 1 else 0
    rules = batch.rules[m]
    ledger = batch.ledger
    row = 0
    for _ in range(_launch_count(batch.platforms[m], batch.keys[i], batch.day[i] - days_ago)):
        luck = Luck(batch.keys[i], batch.launched[i])
        batch.launched[i] += 1
        standing = _new_campaign(rules, batch.platforms[m], luck)
        if standing.length <= days_ago:
            continue
        row = free_row(ledger, i, row)
        if row == ledger.campaign.shape[1]:
            batch.totals.turned_away[i] += 1
            continue
        hidden = newborn(rules, standing.goal, luck)
        enter(ledger, i, row, luck.number, standing)
        for age in range(days_ago):
            standing, hidden, pledges = play_until(rules, standing, hidden, luck, age + 1, 1.0)
            record_day(ledger, i, row, standing.raised, pledges)
        hide(batch.secrets, i, row, hidden)


@kernel(allocates=False)
def start(batch: PlatformBatch, episodes: Rows) -> None:
    """Open on an ordinary morning, with campaigns part-way through their runs. ``totals`` come zeroed."""
    for i in episodes:
        batch.day[i] = 0
        batch.launched[i] = 0
        for row in range(len(batch.scratch.live)):
            vacate(batch.ledger, i, row)
        for days_ago in range(batch.platforms[i if len(batch.rules) > 1 else 0].longest - 1, -1, -1):
            _launch(batch, i, days_ago)


@inlined
def _list_live(batch: PlatformBatch, i: int) -> int:
    """Put the live rows in ``scratch.live``, and count them. A branch here could not be predicted."""
    count = 0
    for row in range(len(batch.scratch.live)):
        batch.scratch.live[unsigned(count)] = row
        count += int(batch.ledger.campaign[i, row] != EMPTY)
    return count


@inlined
def _wake_all(batch: PlatformBatch, rules: Rules, i: int) -> None:
    """``campaign.wake`` for every row, into ``scratch.weights``. What it makes of an empty row is never read.

    Each step is a loop of its own, so that the processor can do several rows at once.
    """
    ledger = batch.ledger
    secrets = batch.secrets
    weights = batch.scratch.weights
    key = batch.keys[i]
    rows = unsigned(len(weights))
    for row in range(rows):
        standing = standing_of(ledger, i, row)
        weights[row] = calendar_on(rules, standing.age, standing.length)
    for row in range(rows):
        weights[row] = morning_utility(rules, standing_of(ledger, i, row), _hidden_of(secrets, i, row), weights[row])
    exponentiate(weights, len(weights))
    for row in range(rows):
        number = ledger.campaign[i, row]
        hidden = overnight(rules, standing_of(ledger, i, row), _hidden_of(secrets, i, row), Luck(key, number))
        secrets.appeal[i, row] = hidden.appeal if number != EMPTY else 0.0
        secrets.buzz[i, row] = hidden.buzz if number != EMPTY else 0.0


@inlined
def _weigh(batch: PlatformBatch, rules: Rules, i: int, live: int) -> float:
    """Open each campaign's till at its weight, move its appeal on, and return the sum of the weights."""
    _wake_all(batch, rules, i)
    ledger = batch.ledger
    lift = math.exp(rules.promotion)
    total = 0.0
    for place in range(live):
        row = batch.scratch.live[place]
        luck = Luck(batch.keys[i], ledger.campaign[i, row])
        weight = batch.scratch.weights[row] * (lift if ledger.promoted_yesterday[i, row] else 1.0)
        till = open_day(rules, standing_of(ledger, i, row), batch.secrets.pledge[i, row], weight, luck)
        put_till(batch.scratch.tills, place, till)
        total += weight
    return total


@inlined
def _close_day(batch: PlatformBatch, rules: Rules, i: int, live: int, is_last: bool) -> float:
    """Write the tills into the ledger, and return what the campaigns that end pay."""
    paid = 0.0
    for place in range(live):
        row = batch.scratch.live[place]
        till = batch.scratch.tills.records[place]
        record_day(batch.ledger, i, row, till.raised, till.pledges)
        if is_last or batch.ledger.days_left[i, row] == 0:
            paid += _finish(batch, rules, i, signed(row))
    return paid


@kernel(allocates=False)
def _finish(batch: PlatformBatch, rules: Rules, i: int, row: int) -> float:
    """Play a campaign through any days that it has left, and return what it pays."""
    ledger = batch.ledger
    luck = Luck(batch.keys[i], ledger.campaign[i, row])
    now = standing_of(ledger, i, row)
    end = play_until(rules, now, _hidden_of(batch.secrets, i, row), luck, now.length, 1.0)[0]
    share = end.raised / end.goal
    final = final_share(rules, share, luck)
    ledger.raised[i, row] = end.raised
    batch.final_shares[i, row] = final
    return close_books(ledger, batch.totals, i, row, 1.0 * (final >= 1), (final - share) * end.goal)


@kernel(allocates=False)
def advance(batch: PlatformBatch, slates: Ints, resting: Flags, rewards: Floats, terminated: Flags) -> None:
    """Play one day in each episode. After the last, every live campaign runs on to its deadline unpromoted."""
    for i in range(len(batch.keys)):
        if resting[i]:
            continue
        m = i if len(batch.rules) > 1 else 0
        rules = batch.rules[m]
        platform = batch.platforms[m]
        mark_promoted(batch.ledger, i, slates[i])
        live = _list_live(batch, i)
        busyness = _weigh(batch, rules, i, live) / platform.usual_pledges
        collect_all(batch.scratch.tills, rules, batch.keys[i], live, 1 / crowding(platform.diversion, busyness))
        batch.day[i] += 1
        terminated[i] = batch.day[i] == platform.days
        rewards[i] = _close_day(batch, rules, i, live, terminated[i])
        if not terminated[i]:
            _launch(batch, i, signed(0))
