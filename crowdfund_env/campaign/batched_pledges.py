"""A day's pledges to all of a platform's campaigns at once: every first pledge, then every second.

It gives what ``run_process`` gives for each. Its loops are short and have no branch to mispredict, so the
processor overlaps their turns.
"""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..core.compilation.jit import inlined, unsigned
from ..core.types import Ints, Records
from .rules import Rules, record_dtype
from .transition import MAX_DAILY_PLEDGES, PledgeProcess, after_pledge, pledge_bits, read_pledge, run_process

_FEW = 8  # busy campaigns, which are quicker to finish one by one


class _Stored(Protocol):
    """A ``PledgeProcess`` as a record, with its next pledge and its count so far."""

    counter: int
    herding: float
    per_goal: float
    pledge: float
    raised: float
    utility: float
    remaining_rate: float
    wait: float
    next_size: float
    pledges: int


class PledgeProcesses(NamedTuple):
    """Each campaign's process."""

    records: Records
    busy: NDArray[np.uint64]  # the places of those that may get another pledge
    counters: Ints  # theirs
    bits: Ints  # the random bits of their next pledges

    @classmethod
    def of(cls, count: int) -> "PledgeProcesses":
        return cls(*(np.zeros(count, kind) for kind in (record_dtype(_Stored), np.uint64, np.int64, np.int64)))


@inlined
def store_process(processes: PledgeProcesses, place: int, process: PledgeProcess) -> None:
    stored = processes.records[place]
    stored.counter = process.counter
    stored.herding = process.herding
    stored.per_goal = process.per_goal
    stored.pledge = process.pledge
    _note_changes(stored, process)


@inlined
def run_processes(processes: PledgeProcesses, rules: Rules, key: np.uint64, live: int, dilution: float) -> None:
    """Leave the day's ``raised`` and ``pledges`` in each of the first ``live`` records."""
    for place in range(live):
        processes.records[place].remaining_rate *= dilution
        processes.busy[place] = place
        processes.counters[place] = processes.records[place].counter
    busy = live
    taken = 0
    while busy > _FEW and taken < MAX_DAILY_PLEDGES:
        busy = _wait_for_next(processes, rules, key, busy, taken)
        for k in range(busy):
            stored = processes.records[processes.busy[k]]
            _note_changes(stored, after_pledge(rules, _process_in(stored), stored.wait, stored.next_size))
        taken += 1
    for k in range(busy):
        stored = processes.records[processes.busy[k]]
        stored.raised, stored.pledges = run_process(rules, _process_in(stored), key, taken)


@inlined
def _wait_for_next(processes: PledgeProcesses, rules: Rules, key: np.uint64, busy: int, taken: int) -> int:
    """Draw the next pledge of each busy process. Keep as busy those whose pledge comes today, and count them."""
    for k in range(busy):
        processes.bits[k] = pledge_bits(key, processes.counters[k] + taken)
    still_busy = 0
    for k in range(busy):
        place = processes.busy[k]
        stored = processes.records[place]
        stored.wait, stored.next_size = read_pledge(rules, processes.bits[k])
        stored.pledges = taken
        processes.busy[unsigned(still_busy)] = place
        processes.counters[unsigned(still_busy)] = stored.counter
        still_busy += int(stored.wait < stored.remaining_rate)
    return still_busy


@inlined
def _note_changes(stored: _Stored, process: PledgeProcess) -> None:
    stored.raised = process.raised
    stored.utility = process.utility
    stored.remaining_rate = process.remaining_rate


@inlined
def _process_in(s: _Stored) -> PledgeProcess:
    return PledgeProcess(s.counter, s.herding, s.per_goal, s.pledge, s.raised, s.utility, s.remaining_rate)
