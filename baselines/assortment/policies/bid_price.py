"""The dual-based heuristic of Golrezaei (2017), section 1.4.1."""

import math

import numpy as np

from crowdfund_env import InputError, Policy
from crowdfund_env.assortment import AssortmentScenario
from crowdfund_env.assortment.model import compile_model
from crowdfund_env.core.types import Flags, Floats, Info, Ints, Keys, Observations

from ..linear_program import MAX_RESOLVED, check_size, solve_program
from ..logit import best_assortments

# A scarce product's bid price is often its whole price. Bidding just under it breaks that tie towards selling.
_BID_SHARE = 1 - 1e-6


class BidPrice(Policy):
    """Watches the first customers, puts a bid price on each product's stock, and then sells for the most above it.

    ``sample`` (epsilon) is the share of the mean horizon that is watched. The bid prices are the duals of the
    linear program in which all customers are like those. While it watches, it plays ``myopic``.
    """

    def __init__(self, scenario: AssortmentScenario, sample: float = 0.1) -> None:
        if not (isinstance(sample, int | float) and 0 < sample <= 1):
            raise InputError(f"sample must be above 0 and at most 1, not {sample!r}")
        super().__init__(scenario)
        self._shop = compile_model(scenario)
        check_size(self._shop, MAX_RESOLVED, "bid prices")
        self._customers = scenario.horizon.mean
        self._watched = math.ceil(sample * self._customers)

    def reset(self, keys: Keys) -> None:
        self._bids = np.zeros((len(keys), len(self._shop.prices)))

    def act(self, observation: Observations, info: Info) -> Flags:
        shop = self._shop
        self._bids[info["t"] == 0] = 0
        for row in np.flatnonzero((info["t"] == self._watched) & info.get("running", True)):
            watched = info["arrived"][row].copy()
            watched[info["type"][row]] -= 1
            self._bids[row] = self._bid_prices(watched)
        margins = (shop.prices - self._bids) * (info["stock"] > 0)
        return best_assortments(margins, shop.weights[info["type"]], shop.limit)[0]

    def _bid_prices(self, watched: Ints) -> Floats:
        customers = watched * self._customers / self._watched
        return _BID_SHARE * solve_program(self._shop, customers, self._shop.stock).shadow_prices
