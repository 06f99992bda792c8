"""The best expected score: the optimum for given first values, averaged over them."""

from crowdfund_env import Solution
from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.core.types import Floats

from .search import CELLS, first_states, plan_search
from .selection import best_sets
from .signals import bidders_of
from .sobol import SobolMean, average, close_average

_SHARE = 1e-5  # of a large optimum, that its error may be
_FINER = 8  # times as many cells, in the grid that measures the usual one's error
_FINE_POINTS = 512


def solve(scenario: AuctionScenario) -> Solution:
    """The optimum. ``details["error"]`` is its 95% margin, and the upper bound is the optimum plus that."""
    found = _best_score(scenario)
    method = "backward induction over who has learned" if scenario.adaptive else "the best set of bidders to inform"
    details = {"error": found.error, "points": found.points}
    return Solution(found.mean, found.mean + found.error, f"{method}, averaged over Sobol points", details)


def _best_score(scenario: AuctionScenario) -> SobolMean:
    if scenario.adaptive:
        return _best_adaptive_score(scenario)
    bidders = bidders_of(scenario)
    return close_average(scenario, lambda values: best_sets(bidders, scenario.worths(values), 0).surplus, _SHARE)


def _best_adaptive_score(scenario: AuctionScenario) -> SobolMean:
    """Many points on the usual grid, corrected by a few on a finer one."""
    bidders = bidders_of(scenario)

    def searched(values: Floats, cells: int = CELLS) -> Floats:
        return plan_search(bidders, first_states(scenario.worths(values)), cells).value

    coarse = close_average(scenario, searched, _SHARE)
    correction = average(scenario, lambda values: searched(values, _FINER * CELLS) - searched(values), _FINE_POINTS)
    left_over = abs(correction.mean) / (_FINER**2 - 1)  # the finer grid's own error
    return SobolMean(coarse.mean + correction.mean, coarse.error + correction.error + left_over, coarse.points)
