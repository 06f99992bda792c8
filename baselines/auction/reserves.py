"""The search for the reserve price that brings the most cash."""

import math
from collections.abc import Callable, Sequence

from crowdfund_env.auction.scenario import AuctionScenario

from .signals import bidders_of, break_even_gaps

_PER_UNIT = 20  # reserves are multiples of 0.05
_MOST_TRIED = 64  # in the first round
_FINEST = 4096  # parts of the whole range
_KEPT = 3  # each round keeps one reserve in this many

Cash = Callable[[float], float]
"""The expected cash at a reserve price."""


def best_reserve(scenario: AuctionScenario, rounds: Sequence[Cash]) -> float:
    """The multiple of 0.05 with the most cash, or 0 where the objective is welfare.

    ``rounds`` are estimates of the cash, each finer and dearer than the last, for fewer and fewer reserves. Where
    there are too many multiples to try, it tries some evenly and then closes in on the best of those.
    """
    if scenario.objective == "welfare":
        return 0.0
    multiples = _worth_trying(scenario)
    stride = math.ceil(len(multiples) / _MOST_TRIED)
    tried = list(multiples[::stride])
    for cash in rounds:
        found = {multiple: cash(multiple / _PER_UNIT) for multiple in tried}
        tried = sorted(found, key=found.__getitem__, reverse=True)[: math.ceil(len(tried) / _KEPT)]
    best = tried[0]
    while stride > max(len(multiples) // _FINEST, 1):
        stride = math.ceil(stride / 2)
        for multiple in {max(best - stride, 0), best + stride} - found.keys():
            found[multiple] = rounds[-1](multiple / _PER_UNIT)
        best = max(found, key=found.__getitem__)
    return best / _PER_UNIT


def _worth_trying(scenario: AuctionScenario) -> range:
    """Under these multiples, a reserve turns no one away. Over them, no one meets it unaided or pays to learn."""
    bidders = bidders_of(scenario)
    low, high = scenario.values.usual_range()
    lowest = max(low - (bidders.reach + bidders.costs).max(), 0)
    highest = max(high + max(break_even_gaps(bidders).max(), 0), 0)
    return range(math.floor(lowest * _PER_UNIT), math.ceil(highest * _PER_UNIT) + 1)
