"""The transition function, for a batch of episodes."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..core.compilation.jit import fixed_types, kernel, unsigned
from ..core.rng import uniform
from ..core.types import Flags, Floats, Ints, Keys, Records
from .model import Process

EPISODE = np.dtype(
    [(count, "i8") for count in ("steps", "total", "launched", "stopped")]
    + [(amount, "f8") for amount in ("time", "last_wait", "profit")]
)
CLOCK = np.dtype([("warmup", "f8"), ("end", "f8"), ("discount_rate", "f8"), ("random_end", "?")])
IDLE = -1

# A step owns three draws, used or not.
_DRAWS = 3
_WAIT, _EVENT, _SIGNAL = range(_DRAWS)
_END = 2**62  # the counter of the one draw that a random end takes, which no step reaches


class _Clock(Protocol):
    """One ``CLOCK`` record, as a kernel reads it."""

    warmup: float
    end: float
    discount_rate: float
    random_end: bool


class Firms(NamedTuple):
    """Each array has a leading axis: of length 1 when every episode plays one scenario, and else one an episode."""

    processes: Process
    clocks: Records
    uniformized: bool


class PipelineStates(NamedTuple):
    """The state of each episode, one a row. ``projects[row, j - 1]`` counts category ``j``."""

    keys: Keys
    episodes: Records
    projects: Ints
    work: Ints  # in the last step, as ``_assign`` fills it
    earned: Floats  # by category, new ideas first: what its last event paid


@kernel(inline="always")
def _assign(first: Ints, action: Ints, projects: Ints, room: bool, work: Ints) -> None:
    """Fill ``work`` with the category that each stage serves, then the one being stopped, or ``IDLE``."""
    stop = action[-1]
    spare = projects[stop - 1] if stop > 0 else 0
    work[0] = 0 if action[0] > 0 and room else IDLE
    for stage in range(1, len(first) - 1):
        j = first[stage] + action[stage] - 1
        work[stage] = j if action[stage] > 0 and projects[j - 1] > 0 else IDLE
        if work[stage] == stop:
            spare -= 1
    work[-1] = stop if spare > 0 else IDLE


@kernel(inline="always")
def _signal(chance: Floats, j: int, outcomes: int, draw: float) -> int:
    """The category that an experiment on category ``j`` leads to."""
    found = 0
    for child in range(j * outcomes + 1, (j + 1) * outcomes + 1):
        if chance[child] > 0 and draw >= 0:
            found = child
            draw -= chance[child]
    return found


@kernel(inline="always")
def _pace(rates: Floats, work: Ints, uniformized: bool) -> float:
    """The rate at which something ends the step."""
    busy = unused = 0.0
    for stage in range(len(work)):
        if work[stage] != IDLE:
            busy += rates[stage]
        elif stage < len(work) - 1:
            unused += rates[stage]
    return busy + unused if uniformized or busy == 0 else busy


@kernel(inline="always")
def _finisher(rates: Floats, work: Ints, draw: float) -> int:
    """The place in ``work`` that finishes first, or ``IDLE`` for a tick of an idle stage's clock."""
    event = IDLE
    for stage in range(len(work)):
        if work[stage] != IDLE and draw >= 0:
            draw -= rates[stage]
            event = stage
    return IDLE if draw >= 0 else event


@kernel(inline="always")
def _present_values(clock: _Clock, then: float, now: float) -> tuple[float, float, float]:
    """The present value of a unit flow from ``then`` to ``now``, of its scored part, and of a unit paid ``now``."""
    if clock.discount_rate == 0:
        return now - then, max(now - max(then, clock.warmup), 0.0), 1.0
    discount = math.exp(-clock.discount_rate * now)
    flow = discount * math.expm1(clock.discount_rate * (now - then)) / clock.discount_rate
    return flow, flow, discount


@fixed_types
@kernel(allocates=False)
def advance(
    firms: Firms, states: PipelineStates, actions: Ints, resting: Flags, rewards: Floats, truncated: Flags
) -> None:
    """Run each row to its next event, or to the end of its time. ``rewards`` and ``truncated`` come in zeroed."""
    processes = firms.processes
    first = processes.first[0]
    launch = len(first) - 2
    stop = launch + 1
    capacity = processes.holding.shape[1] - 1
    for row in range(len(resting)):
        if resting[row]:
            continue
        m = unsigned(row if len(firms.clocks) > 1 else 0)
        rates = processes.rates[m]
        clock = firms.clocks[m]
        episode = states.episodes[row]
        projects = states.projects[row]
        work = states.work[row]
        key = states.keys[row]
        counter = episode.steps * _DRAWS
        episode.steps += 1

        _assign(first, actions[row], projects, episode.total < capacity, work)
        if rates[stop] == 0:
            work[stop] = IDLE
        pace = _pace(rates, work, firms.uniformized)

        end = -clock.end * math.log(1 - uniform(key, _END)) if clock.random_end else clock.end
        now = min(episode.time - math.log(1 - uniform(key, counter + _WAIT)) / pace, end)
        held, scored, discount = _present_values(clock, episode.time, now)
        rewards[row] -= processes.holding[m, episode.total] * held
        episode.profit -= processes.holding[m, episode.total] * scored
        episode.last_wait = now - episode.time
        episode.time = now
        if now == end:
            truncated[row] = True
            continue

        event = _finisher(rates, work, uniform(key, counter + _EVENT) * pace)
        if event == IDLE:
            continue
        j = work[event]
        if j > 0:
            projects[j - 1] -= 1
            episode.total -= 1
        if event < launch:
            projects[_signal(processes.chance[m], j, first[2] - 1, uniform(key, counter + _SIGNAL)) - 1] += 1
            episode.total += 1

        paid = 0.0 if event == stop else discount * processes.payoff[m, j]
        rewards[row] += paid
        states.earned[row, j] = paid
        if now > clock.warmup:
            episode.profit += paid
            episode.launched += event == launch
            episode.stopped += event == stop
