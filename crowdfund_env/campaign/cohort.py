"""A day of many campaigns at once, which may come from many episodes.

It gives what ``play_on`` gives for each, but for the last digit of a rate, which decides one pledge in 10^15.
Its loops are long and have no branch to mispredict, so the processor does several campaigns at a time.
Pledges are drawn in rounds: every first pledge, then every second.
"""

from typing import Protocol

import numpy as np

from ..core.compilation.jit import inlined, kernel, unsigned
from ..core.compilation.numerics import quick_exp
from ..core.rng import random_bits
from ..core.types import Floats, Ints, Keys, Records
from .ledger import signed
from .rules import Rules
from .transition import (
    MAX_DAILY_PLEDGES,
    CampaignState,
    HiddenState,
    PledgeProcess,
    RandomStream,
    follow_share,
    new_process,
    next_hidden,
    run_process,
    take_pledge,
    utility_of,
)
from .utility import calendar_on

PLACES = (2_048, 65_536)  # kernels are compiled for each size, so there are few

_PADDING = 8  # keeps the columns out of each other's cache sets, and gives ``bounds`` its last entry
_FEW = 8  # busy campaigns, which are quicker to finish one by one


class Cohort(Protocol):
    """One record with a column for each field, which a kernel reaches through a single pointer.

    A campaign has a place in the columns. Places and rows are unsigned, which spares numba a test at every use.
    """

    episode: Keys
    row: Keys
    key: Keys
    number: Ints
    goal: Floats
    length: Ints
    age: Ints
    raised: Floats
    appeal: Floats
    buzz: Floats
    pledge: Floats
    weight: Floats  # the day's expected pledges
    borrowing: Floats  # the part of them that is taken from later days
    pledges: Ints  # of the last day played
    bounds: Keys  # the place at which each episode's campaigns begin

    # The campaigns that close today, in places of their own.
    closing: Keys  # their places above
    closing_episode: Keys
    closing_row: Keys
    payment: Floats

    # The processes of the campaigns that may get another pledge today, in places of their own.
    busy_place: Keys
    busy_key: Keys
    busy_herding: Floats
    busy_per_goal: Floats
    busy_raised: Floats
    busy_utility: Floats
    rate: Floats  # of pledges, in the rest of the day; a caller may set it before the first
    busy_bits: Ints  # of the next pledge


def empty_cohort(places: int) -> Records:
    """An array of one record. ``places`` is one of ``PLACES``."""
    kinds = {Keys: np.uint64, Ints: np.int64, Floats: np.float64}
    return np.zeros(1, [(name, kinds[kind], places + _PADDING) for name, kind in Cohort.__annotations__.items()])


@inlined
def state_at(cohort: Cohort, place: int) -> CampaignState:
    return CampaignState(cohort.goal[place], cohort.length[place], cohort.age[place], cohort.raised[place])


@inlined
def hidden_at(cohort: Cohort, place: int) -> HiddenState:
    return HiddenState(cohort.appeal[place], cohort.buzz[place], cohort.pledge[place])


@inlined
def stream_at(cohort: Cohort, place: int) -> RandomStream:
    return RandomStream(cohort.key[place], cohort.number[place])


@inlined
def put(
    cohort: Cohort, place: int, cell: tuple[int, int], state: CampaignState, hidden: HiddenState, stream: RandomStream
) -> None:
    """``cell`` is the campaign's episode and row in the ledger."""
    cohort.episode[place], cohort.row[place] = cell
    cohort.goal[place], cohort.length[place], cohort.age[place], cohort.raised[place] = state
    cohort.appeal[place], cohort.buzz[place], cohort.pledge[place] = hidden
    cohort.key[place], cohort.number[place] = stream


@inlined
def move(cohort: Cohort, origin: int, place: int) -> None:
    cell = cohort.episode[origin], cohort.row[origin]
    put(cohort, place, cell, state_at(cohort, origin), hidden_at(cohort, origin), stream_at(cohort, origin))


@kernel(allocates=False)
def open_day(cohort: Cohort, rules: Rules, count: int) -> None:
    """Give the first ``count`` campaigns their own weights, as their rates too, and tomorrow's hidden states."""
    for k in range(count):
        cohort.weight[k] = calendar_on(rules, cohort.age[k], cohort.length[k])
    for k in range(count):
        state = state_at(cohort, k)
        hidden = hidden_at(cohort, k)
        stream = stream_at(cohort, k)
        weight = quick_exp(utility_of(rules, state, hidden, cohort.weight[k]))
        process = new_process(rules, state, hidden.pledge, weight, stream)
        cohort.appeal[k], cohort.buzz[k], _ = next_hidden(rules, state, hidden, stream)
        cohort.weight[k] = weight
        cohort.busy_place[k] = k
        _put_process(cohort, k, process)


@kernel(allocates=False)
def draw_pledges(cohort: Cohort, rules: Rules, count: int) -> None:
    """Play out the day that ``open_day`` began. It moves ``raised`` and ``age`` on, and fills ``pledges``."""
    for k in range(count):
        cohort.age[k] += 1
    busy = count
    taken = signed(0)
    while busy > _FEW and taken < MAX_DAILY_PLEDGES:
        busy = _take_next(cohort, rules, busy, taken)
        for k in range(busy):
            process = follow_share(rules, _process_at(cohort, k))
            cohort.busy_utility[k] = process.utility
            cohort.rate[k] = process.remaining_rate
        taken += 1
    for k in range(busy):
        place = cohort.busy_place[k]
        cohort.raised[place], cohort.pledges[place] = run_process(rules, _process_at(cohort, k), taken)


@inlined
def _take_next(cohort: Cohort, rules: Rules, busy: int, taken: int) -> int:
    """Draw each busy campaign's next pledge. Keep as busy those whose pledge comes today, and count them."""
    for k in range(busy):
        cohort.busy_bits[k] = random_bits(cohort.busy_key[k], taken)
    still_busy = unsigned(0)
    for k in range(busy):
        place = cohort.busy_place[k]
        process = _process_at(cohort, k)
        pledged = take_pledge(rules, process, cohort.busy_bits[k])
        cohort.raised[place] = process.raised
        cohort.pledges[place] = taken
        cohort.busy_place[still_busy] = place
        _put_process(cohort, still_busy, pledged)
        still_busy += unsigned(pledged.remaining_rate > 0)
    return still_busy


@inlined
def _put_process(cohort: Cohort, k: int, process: PledgeProcess) -> None:
    cohort.busy_key[k] = process.key
    cohort.busy_herding[k] = process.herding
    cohort.busy_per_goal[k] = process.per_goal
    cohort.busy_raised[k] = process.raised
    cohort.busy_utility[k] = process.utility
    cohort.rate[k] = process.remaining_rate


@inlined
def _process_at(cohort: Cohort, k: int) -> PledgeProcess:
    return PledgeProcess(
        key=cohort.busy_key[k],
        herding=cohort.busy_herding[k],
        per_goal=cohort.busy_per_goal[k],
        pledge=cohort.pledge[cohort.busy_place[k]],
        raised=cohort.busy_raised[k],
        utility=cohort.busy_utility[k],
        remaining_rate=cohort.rate[k],
    )
