"""A day's pledges to all of a platform's campaigns at once: every first pledge, then every second.

It gives what ``campaign.collect`` gives for each. Its loops are short and have no branch to mispredict, so the
processor overlaps their turns.
"""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..core.compilation.jit import inlined, unsigned
from ..core.types import Ints, Records
from .day import MAX_DAILY_PLEDGES, Till, after_pledge, collect, pledge_bits, read_pledge
from .rules import Rules

_TILL = np.dtype([*Till.__annotations__.items(), ("wait", float), ("offer", float), ("pledges", int)])
_StoredTill: TypeAlias = Any
"""One ``_TILL`` record, inside a kernel."""

_FEW = 8  # busy campaigns, which are quicker to finish one by one


class Tills(NamedTuple):
    """Each campaign's day in progress."""

    records: Records
    busy: NDArray[np.uint64]  # the places of those that may get another pledge
    counters: Ints  # theirs
    bits: Ints  # the luck of their next pledges

    @classmethod
    def of(cls, count: int) -> "Tills":
        return cls(*(np.zeros(count, kind) for kind in (_TILL, np.uint64, np.int64, np.int64)))


@inlined
def put_till(tills: Tills, place: int, till: Till) -> None:
    stored = tills.records[place]
    stored.counter = till.counter
    stored.herding = till.herding
    stored.per_goal = till.per_goal
    stored.pledge = till.pledge
    _note_changes(stored, till)


@inlined
def collect_all(tills: Tills, rules: Rules, key: np.uint64, live: int, share_of_visitors: float) -> None:
    """Leave the day's ``raised`` and ``pledges`` in each of the first ``live`` records."""
    for place in range(live):
        tills.records[place].still_expected *= share_of_visitors
        tills.busy[place] = place
        tills.counters[place] = tills.records[place].counter
    busy = live
    taken = 0
    while busy > _FEW and taken < MAX_DAILY_PLEDGES:
        busy = _wait_for_next(tills, rules, key, busy, taken)
        for k in range(busy):
            stored = tills.records[tills.busy[k]]
            _note_changes(stored, after_pledge(rules, _till_in(stored), stored.wait, stored.offer))
        taken += 1
    for k in range(busy):
        stored = tills.records[tills.busy[k]]
        stored.raised, stored.pledges = collect(rules, _till_in(stored), key, taken)


@inlined
def _wait_for_next(tills: Tills, rules: Rules, key: np.uint64, busy: int, taken: int) -> int:
    """Draw the next pledge of each busy till. Keep as busy those whose pledge comes today, and count them."""
    for k in range(busy):
        tills.bits[k] = pledge_bits(key, tills.counters[k] + taken)
    still_busy = 0
    for k in range(busy):
        place = tills.busy[k]
        stored = tills.records[place]
        stored.wait, stored.offer = read_pledge(rules, tills.bits[k])
        stored.pledges = taken
        tills.busy[unsigned(still_busy)] = place
        tills.counters[unsigned(still_busy)] = stored.counter
        still_busy += int(stored.wait < stored.still_expected)
    return still_busy


@inlined
def _note_changes(stored: _StoredTill, till: Till) -> None:
    stored.raised = till.raised
    stored.pull = till.pull
    stored.still_expected = till.still_expected


@inlined
def _till_in(s: _StoredTill) -> Till:
    return Till(s.counter, s.herding, s.per_goal, s.pledge, s.raised, s.pull, s.still_expected)
