"""The chapter's direct mechanisms, with the payments under which lying does not pay (appendix B.1)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crowdfund_env import InputError
from crowdfund_env.auction.dynamics import NOBODY
from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.core.types import Flags, Floats, Ints

from .selection import best_sets, prospects
from .signals import bidders_of

_RENT_CELLS = 128
_BISECTIONS = 40


class AuctionTerms(NamedTuple):
    """What the first bids settle, one row an auction.

    Attributes:
        bids: The first bids.
        selected: Who may learn.
        fees: What each bidder pays now, (2.2). It is 0 for the unselected, and negative where it is a subsidy.
        outsider_reserve: The reserve for an unselected winner, as a weighted bid: r of (2.3) and (2.5).
    """

    bids: Floats
    selected: Flags
    fees: Floats
    outsider_reserve: Floats

    def take(self, rows: Ints) -> "AuctionTerms":
        """The terms of those auctions, which may repeat."""
        return AuctionTerms(self.bids[rows], self.selected[rows], self.fees[rows], self.outsider_reserve[rows])


class Settlement(NamedTuple):
    """Each auction's ``winner``, or -1, and the ``price`` that she pays beside her fee."""

    winner: Ints
    price: Floats


class WeightedAuction:
    """A second-price auction in two rounds, on bids that are weighted by the first of them: M(rho, beta).

    Args:
        scenario: The bidders.
        virtual: Whether a bid is weighted by alpha of the first bid (beta), or counts as it is.
        reserve: What a weighted bid must pass (rho).
    """

    def __init__(self, scenario: AuctionScenario, virtual: bool, reserve: float = 0.0) -> None:
        self.scenario = scenario
        self.virtual = virtual
        self.reserve = reserve
        self._bidders = bidders_of(scenario)

    def weights(self, bids: Floats) -> Floats:
        """What is added to the bids of those who first bid so."""
        return self.scenario.values.alpha(bids) if self.virtual else np.zeros_like(bids)

    def select(self, bids: Floats) -> Flags:
        """Who may learn, for each row of first bids."""
        return best_sets(self._bidders, bids + self.weights(bids), self.reserve).selected

    def terms(self, bids: ArrayLike) -> AuctionTerms:
        """Run the first round.

        Args:
            bids: One row an auction, with one first bid a bidder.

        Returns:
            Who may learn, and on what terms.

        Raises:
            InputError: If the bids have another shape, or one is outside the scenario's ``values``.
        """
        first = self._as_bids("bids", bids)
        values = self.scenario.values
        if ((first < values.low) | (first > values.high)).any():
            raise InputError(f"first bids must be from {values.low:g} to {values.high:g}, as the values are")
        weighted = first + self.weights(first)
        selected = self.select(first)
        fees = np.zeros_like(first)
        for bidder in range(self.scenario.bidders):
            rows = selected[:, bidder]
            profit = self._auction_profit(weighted[rows], selected[rows], bidder)
            fees[rows, bidder] = profit - self._bidders.costs[bidder] - self._rent(first[rows], bidder)
        return AuctionTerms(first, selected, fees, self._outsider_reserve(first, selected))

    def settle(self, terms: AuctionTerms, final_bids: ArrayLike) -> Settlement:
        """Run the second round.

        Args:
            terms: The result of the first.
            final_bids: Shaped like the first bids. An unselected bidder's is ignored: her first bid stands.

        Returns:
            Who wins, and at what price.

        Raises:
            InputError: If the bids have another shape.
        """
        final = self._as_bids("final_bids", final_bids)
        if len(final) != len(terms.bids):
            raise InputError(f"final_bids has {len(final):,} rows, but the terms are for {len(terms.bids):,} auctions")
        weights = self.weights(terms.bids)
        standing = -np.inf if self.scenario.entry else terms.bids
        weighted = np.where(terms.selected, final, standing) + weights
        rows = np.arange(len(final))
        top = weighted.argmax(axis=1)
        sold = weighted[rows, top] > self.reserve
        weighted[rows, top] = np.where(terms.selected[rows, top], self.reserve, terms.outsider_reserve)
        price = weighted.max(axis=1) - weights[rows, top]
        return Settlement(np.where(sold, top, NOBODY), np.where(sold, price, 0.0))

    def _as_bids(self, name: str, given: ArrayLike) -> Floats:
        wanted = f"{name} must be rows of {self.scenario.bidders} finite numbers, one a bidder"
        try:
            bids = np.array(given, np.float64)
        except (TypeError, ValueError):
            raise InputError(wanted) from None
        if bids.ndim != 2 or bids.shape[1] != self.scenario.bidders or not np.isfinite(bids).all():
            raise InputError(wanted)
        return bids

    def _auction_profit(self, weighted: Floats, selected: Flags, bidder: int) -> Floats:
        """What a selected bidder expects from the second round: what she adds to the top weighted bid."""
        present = prospects(self._bidders, weighted, selected, self.reserve).best
        is_her = np.arange(self.scenario.bidders) == bidder
        absent = prospects(self._bidders, np.where(is_her, -np.inf, weighted), selected & ~is_her, self.reserve).best
        return present - absent

    def _rent(self, bids: Floats, bidder: int) -> Floats:
        """The integral of her chance of winning, over the first bids up to her own.

        That chance jumps where the selection changes. But it is the slope of the best surplus in her weighted bid, so
        the integral is a sum of changes in that surplus, which is continuous. With linear weights, one change is exact.
        """
        values = self.scenario.values
        curved = self.virtual and values.sd is not None
        lowest = np.minimum(values.quantile(np.zeros(1)), bids[:, bidder]) if curved else values.low
        path = np.linspace(lowest, bids[:, bidder], _RENT_CELLS + 1 if curved else 2)
        weighted_path = path + self.weights(path)
        weighted = bids + self.weights(bids)
        surplus = np.empty_like(path)
        for step, own in enumerate(weighted_path):
            weighted[:, bidder] = own
            surplus[step] = best_sets(self._bidders, weighted, self.reserve).surplus
        rise = np.diff(weighted_path, axis=0)
        chance = np.divide(np.diff(surplus, axis=0), rise, out=np.zeros_like(rise), where=rise > 0)
        return (chance * np.diff(path, axis=0)).sum(axis=0)

    def _outsider_reserve(self, bids: Floats, selected: Flags) -> Floats:
        """The highest reserve that leaves the top unselected bidder her rent. She pays no fee to take the rest."""
        outsiders = np.where(selected | self.scenario.entry, -np.inf, bids + self.weights(bids))
        reserves = np.full(len(bids), float(self.reserve))
        for bidder in range(self.scenario.bidders):
            rows = (outsiders.argmax(axis=1) == bidder) & (outsiders[:, bidder] > self.reserve)
            reserves[rows] = self._reserve_leaving_rent(bids[rows], selected[rows], bidder)
        return reserves

    def _reserve_leaving_rent(self, bids: Floats, selected: Flags, bidder: int) -> Floats:
        weighted = bids + self.weights(bids)
        insiders = self._bidders._replace(entry=True)
        low = np.full(len(bids), float(self.reserve))
        high = weighted[:, bidder]
        target = prospects(insiders, weighted, selected, high).best - self._rent(bids, bidder)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            leaves_enough = prospects(insiders, weighted, selected, middle).best <= target
            low = np.where(leaves_enough, middle, low)
            high = np.where(leaves_enough, high, middle)
        return low
