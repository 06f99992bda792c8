"""What a bidder can gain by lying, found by playing both rounds of an auction on many signals."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.core.types import Floats

from .payments import AuctionTerms, WeightedAuction


def signals_at(scenario: AuctionScenario, shares: Floats) -> Floats:
    """The signals below which those shares lie. The last axis is the bidder."""
    standard = ndtri(shares) if scenario.signal == "normal" else 2 * shares - 1
    return standard * scenario.spreads


def sobol_signals(scenario: AuctionScenario, points: int) -> Floats:
    """Rows of signals that cover their distribution evenly. ``points`` is a power of two."""
    return signals_at(scenario, qmc.Sobol(scenario.bidders, seed=0).random(points))


class Misreporter:
    """One ``bidder`` among truthful rivals, who knows their first values. Her utilities are means over ``signals``."""

    def __init__(self, auction: WeightedAuction, bidder: int, signals: Floats) -> None:
        self._auction = auction
        self._bidder = bidder
        self._signals = signals

    def most_gained(self, values: Floats, tried: Floats) -> float:
        """The most that she gains over the truthful strategy, with each of ``tried`` as her value and as her first bid.

        ``values`` has everyone's first value; her own is ignored. She may also stay ignorant when selected, or leave.
        """
        bids = np.tile(values, (len(tried), 1))
        bids[:, self._bidder] = tried
        terms = self._auction.terms(bids)
        truthful = np.empty(len(tried))
        best = np.zeros(len(tried))
        for bid in range(len(tried)):
            repeated = terms.take(np.full(len(self._signals), bid))
            ignorant = np.array([self._utility(repeated, value, learns=False) for value in tried])
            obedient = ignorant
            if terms.selected[bid, self._bidder]:
                obedient = np.array([self._utility(repeated, value, learns=True) for value in tried])
            truthful[bid] = obedient[bid]
            best = np.maximum(best, np.maximum(ignorant, obedient))
        return float((best - truthful).max())

    def _utility(self, terms: AuctionTerms, value: float, learns: bool) -> float:
        """Her final bid is what she then thinks the item worth, as is best in any second-price auction."""
        scenario = self._auction.scenario
        bidder = self._bidder
        fee = terms.fees[0, bidder]
        if scenario.entry and not learns:
            return -fee
        final = terms.bids + self._signals
        final[:, bidder] = value + learns * self._signals[:, bidder]
        winner, price = self._auction.settle(terms, final)
        profit = np.mean((winner == bidder) * (final[:, bidder] - price))
        return float(profit - fee - learns * scenario.costs[bidder])
