"""The transition function, for a batch of episodes.

``rules`` and ``platforms`` have one record when every episode plays the same scenario, and one an episode otherwise.
"""

import math
from typing import Annotated, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..campaign.batched_pledges import PledgeProcesses, run_processes, store_process
from ..campaign.ledger import (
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
from ..campaign.parameters import MAX_LENGTHS
from ..campaign.rules import GOAL_DEVIATIONS, Rules, record_dtype
from ..campaign.slot_effects import DayWeight, SlotHistory, day_weight, next_wear, only_multiplies, slot_effect
from ..campaign.transition import (
    TERMS_DRAW,
    CampaignState,
    HiddenState,
    RandomStream,
    Trajectory,
    count_borrowed,
    final_share,
    initial_hidden,
    lifetime_draw,
    new_process,
    next_hidden,
    normal,
    play_on,
    play_until,
    utility_of,
)
from ..campaign.utility import calendar_on, logit_denominator
from ..core.compilation.jit import inlined, kernel, unsigned
from ..core.compilation.numerics import exponentiate
from ..core.rng import uniform
from ..core.types import Flags, Floats, Ints, Keys, Records, Rows
from .scenario import PlatformScenario


class Platform(Protocol):
    """One ``PLATFORM`` record, inside a kernel."""

    days: int
    diversion: float
    launches: float  # a day
    usual_pledges: float  # a day
    goal_spread: float
    longest: int
    length_count: int
    lengths: Annotated[Ints, "i8", MAX_LENGTHS]


PLATFORM = record_dtype(Platform)
# Launches are drawn past every campaign's counters, from a block for each day.
_LAUNCH_DRAWS = 2**62
_DRAWS_A_DAY = 2**20


class HiddenStates(NamedTuple):
    """``HiddenState``, as arrays of (episodes, rows)."""

    appeal: Floats
    buzz: Floats
    pledge: Floats


class Scratch(NamedTuple):
    """Room for one episode's day. Rows are unsigned, which spares numba a test at every use."""

    weights: Floats  # of each row
    borrowing: Floats  # the part of each that is taken from later days
    live: NDArray[np.uint64]  # rows
    processes: PledgeProcesses  # one for each of those

    @classmethod
    def of(cls, rows: int) -> "Scratch":
        return cls(np.zeros(rows), np.zeros(rows), np.zeros(rows, np.uint64), PledgeProcesses.of(rows))


class PlatformBatch(NamedTuple):
    rules: Records
    platforms: Records
    keys: Keys
    day: Ints
    launched: Ints  # campaigns so far, which numbers the next
    ledger: Ledger
    hidden: HiddenStates
    totals: Totals
    payments: Floats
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
def _hidden_of(batch: PlatformBatch, i: int, row: int) -> HiddenState:
    return HiddenState(batch.hidden.appeal[i, row], batch.hidden.buzz[i, row], batch.hidden.pledge[i, row])


@inlined
def store_hidden(batch: PlatformBatch, i: int, row: int, hidden: HiddenState) -> None:
    batch.hidden.appeal[i, row] = hidden.appeal
    batch.hidden.buzz[i, row] = hidden.buzz
    batch.hidden.pledge[i, row] = hidden.pledge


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
def _new_campaign(rules: Rules, platform: Platform, stream: RandomStream) -> CampaignState:
    size, draw = normal(lifetime_draw(stream, TERMS_DRAW))
    goal = rules.goal * math.exp(platform.goal_spread * min(max(size, -GOAL_DEVIATIONS), GOAL_DEVIATIONS))
    step = 10.0 ** (math.floor(math.log10(goal)) - 1)  # owners ask for round amounts
    length = platform.lengths[int(draw * platform.length_count)]
    return CampaignState(step * math.floor(goal / step + 0.5), length, 0, 0.0)


@kernel(allocates=False)
def _launch(batch: PlatformBatch, i: int, days_ago: int) -> None:
    """Add the campaigns launched that many days before today and still live, with their days since."""
    m = i if len(batch.rules) > 1 else 0
    rules = batch.rules[m]
    ledger = batch.ledger
    row = 0
    for _ in range(_launch_count(batch.platforms[m], batch.keys[i], batch.day[i] - days_ago)):
        stream = RandomStream(batch.keys[i], batch.launched[i])
        batch.launched[i] += 1
        state = _new_campaign(rules, batch.platforms[m], stream)
        if state.length <= days_ago:
            continue
        row = free_row(ledger, i, row)
        if row == ledger.campaign.shape[1]:
            batch.totals.turned_away[i] += 1
            continue
        hidden = initial_hidden(rules, state.goal, stream)
        enter(ledger, i, row, stream.number, state)
        for age in range(days_ago):
            state, hidden, pledges = play_until(rules, state, hidden, stream, age + 1, 1.0)
            record_day(ledger, i, row, state.raised, pledges)
        store_hidden(batch, i, row, hidden)


@kernel(allocates=False)
def start(batch: PlatformBatch, episodes: Rows) -> None:
    """Open on an ordinary day, with campaigns part-way through their runs. ``totals`` come zeroed."""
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
def _base_weights(batch: PlatformBatch, rules: Rules, i: int) -> None:
    """Put each row's weight in ``scratch.weights``, and move its appeal on. An empty row's is never read.

    Each step is a loop of its own, so that the processor can do several rows at once.
    """
    ledger = batch.ledger
    weights = batch.scratch.weights
    key = batch.keys[i]
    rows = unsigned(len(weights))
    for row in range(rows):
        state = state_of(ledger, i, row)
        weights[row] = calendar_on(rules, state.age, state.length)
    for row in range(rows):
        weights[row] = utility_of(rules, state_of(ledger, i, row), _hidden_of(batch, i, row), weights[row])
    exponentiate(weights, len(weights))
    for row in range(rows):
        number = ledger.campaign[i, row]
        hidden = next_hidden(rules, state_of(ledger, i, row), _hidden_of(batch, i, row), RandomStream(key, number))
        batch.hidden.appeal[i, row] = hidden.appeal if number != EMPTY else 0.0
        batch.hidden.buzz[i, row] = hidden.buzz if number != EMPTY else 0.0


@inlined
def _apply_slots(batch: PlatformBatch, rules: Rules, i: int, live: int) -> None:
    """Turn the campaigns' own weights into those of the day, and move their wear and their debts on."""
    ledger = batch.ledger
    scratch = batch.scratch
    lift = math.exp(rules.promotion)
    total = 0.0
    for place in range(live):
        total += scratch.weights[scratch.live[place]]
    for row in range(unsigned(len(scratch.weights))):
        promoted = ledger.promoted_yesterday[i, row]
        if promoted | (ledger.borrowed[i, row] > 0):
            effect = slot_effect(rules, lift if promoted else 1.0, ledger.wear[i, row], total / live)
            weight = day_weight(rules, scratch.weights[row], effect, ledger.borrowed[i, row], ledger.days_left[i, row])
            scratch.weights[row] = weight.total
            scratch.borrowing[row] = weight.borrowing
            ledger.borrowed[i, row] -= weight.repaid
        ledger.wear[i, row] = next_wear(rules, ledger.wear[i, row], promoted)


@inlined
def _weigh(batch: PlatformBatch, rules: Rules, i: int, live: int) -> float:
    """Start each campaign's process at its weight, and return the sum of the weights."""
    _base_weights(batch, rules, i)
    ledger = batch.ledger
    lift = math.exp(rules.promotion)
    if not only_multiplies(rules):
        _apply_slots(batch, rules, i, live)
        lift = 1.0
    total = 0.0
    for place in range(live):
        row = batch.scratch.live[place]
        stream = RandomStream(batch.keys[i], ledger.campaign[i, row])
        weight = batch.scratch.weights[row] * (lift if ledger.promoted_yesterday[i, row] else 1.0)
        process = new_process(rules, state_of(ledger, i, row), batch.hidden.pledge[i, row], weight, stream)
        store_process(batch.scratch.processes, place, process)
        total += weight
    return total


@inlined
def _add_debts(batch: PlatformBatch, i: int, live: int) -> None:
    """Count the pledges that today's slots took from later days."""
    ledger = batch.ledger
    for place in range(live):
        row = batch.scratch.live[place]
        if ledger.promoted_yesterday[i, row]:
            weight = DayWeight(batch.scratch.weights[row], batch.scratch.borrowing[row], 0.0)
            pledges = batch.scratch.processes.records[place].pledges
            stream = RandomStream(batch.keys[i], ledger.campaign[i, row])
            ledger.borrowed[i, row] += count_borrowed(weight, pledges, stream, ledger.age[i, row])


@inlined
def _close_day(batch: PlatformBatch, rules: Rules, i: int, live: int, is_last: bool) -> float:
    """Write the day's pledges into the ledger, and return what the campaigns that end pay."""
    paid = 0.0
    for place in range(live):
        row = batch.scratch.live[place]
        process = batch.scratch.processes.records[place]
        record_day(batch.ledger, i, row, process.raised, process.pledges)
        if is_last or batch.ledger.days_left[i, row] == 0:
            payment = _finish(batch, rules, i, signed(row))
            batch.payments[i, row] += payment
            paid += payment
    return paid


@kernel(allocates=False)
def _finish(batch: PlatformBatch, rules: Rules, i: int, row: int) -> float:
    """Play a campaign through any days that it has left, and return what it pays."""
    ledger = batch.ledger
    stream = RandomStream(batch.keys[i], ledger.campaign[i, row])
    now = state_of(ledger, i, row)
    slots = SlotHistory(ledger.wear[i, row], ledger.borrowed[i, row])
    end = play_on(rules, Trajectory(now, _hidden_of(batch, i, row), slots, 0), stream, now.length, 1.0).state
    share = end.raised / end.goal
    final = final_share(rules, share, stream)
    ledger.raised[i, row] = end.raised
    batch.final_shares[i, row] = final
    return settle(rules, ledger, batch.totals, i, row, 1.0 * (final >= 1), (final - share) * end.goal)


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
        demand = _weigh(batch, rules, i, live) / platform.usual_pledges
        dilution = 1 / logit_denominator(platform.diversion, demand)
        run_processes(batch.scratch.processes, rules, batch.keys[i], live, dilution)
        if rules.pull_forward > 0:
            _add_debts(batch, i, live)
        batch.day[i] += 1
        terminated[i] = batch.day[i] == platform.days
        rewards[i] = _close_day(batch, rules, i, live, terminated[i])
        if not terminated[i]:
            _launch(batch, i, signed(0))
