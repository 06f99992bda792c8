"""The arrays of a batch of episodes, as kernels take them.

``rules`` and ``platforms`` have one record when every episode plays the same scenario, and one an episode otherwise.
"""

import math
from typing import Annotated, NamedTuple, Protocol

import numpy as np

from ..campaign.ledger import Ledger, Totals
from ..campaign.parameters import MAX_LENGTHS
from ..campaign.rules import record_dtype
from ..campaign.transition import HiddenState
from ..core.compilation.jit import inlined
from ..core.types import Floats, Ints, Keys, Records
from .scenario import PlatformScenario


class Platform(Protocol):
    """One ``PLATFORM`` record, inside a kernel."""

    days: int
    diversion: float
    root_odds: float  # the square root of one over the chance that a day has no launch
    usual_pledges: float  # a day
    goal_spread: float
    longest: int
    length_count: int
    lengths: Annotated[Ints, "i8", MAX_LENGTHS]


PLATFORM = record_dtype(Platform)


class HiddenStates(NamedTuple):
    """``HiddenState``, as arrays of (episodes, rows)."""

    appeal: Floats
    buzz: Floats
    pledge: Floats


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
    cohort: Records  # one, as room to work in
    group_size: int  # how many episodes it holds at a time; they share a scenario


def platform_record(scenario: PlatformScenario) -> Records:
    launches = scenario.launches
    platform = np.zeros(1, PLATFORM)
    platform["days"] = scenario.days
    platform["diversion"] = scenario.diversion
    platform["root_odds"] = math.exp(launches.per_day / 2)
    platform["usual_pledges"] = launches.per_day * launches.backers
    platform["goal_spread"] = launches.goal_spread
    platform["longest"] = max(launches.lengths)
    platform["length_count"] = len(launches.lengths)
    platform["lengths"][0, : len(launches.lengths)] = launches.lengths
    return platform


@inlined
def store_hidden(states: HiddenStates, i: int, row: int, hidden: HiddenState) -> None:
    states.appeal[i, row], states.buzz[i, row], states.pledge[i, row] = hidden
