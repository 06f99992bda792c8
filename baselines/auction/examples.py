"""The chapter's two settings, and what its experiments measure in them."""

import numpy as np

from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.core.types import Floats
from crowdfund_env.harness.reproduction import Request

from .base_policies import TwoStageSeller
from .misreporting import signals_at
from .policies import DirectMechanism
from .sobol import SobolMean, average

_POINTS = 2**14
_SIGNAL_DRAWS = 32  # for each row of first values


def normal_example(bidders: int = 2, cost: float = 0.05, variance: float = 0.5) -> AuctionScenario:
    """Section 2.6. The thesis writes N(0.5, 0.5), and only reading the second number as a variance gives its table."""
    spreads = [np.sqrt(variance)] * bidders
    return AuctionScenario.load("paper-normal").replace(costs=[cost] * bidders, spreads=spreads)


def uniform_example(cost: float, objective: str) -> AuctionScenario:
    """Examples 2.4.3 and 2.5.4."""
    return AuctionScenario.load("paper-uniform").replace(costs=[cost] * 2, objective=objective)


def mean_score(seller: TwoStageSeller, request: Request) -> SobolMean:
    """Its expected score, over ``request.episodes`` Sobol points."""
    return average(seller.scenario, seller.scores, request.episodes or _POINTS, request.seed)


def mean_informed(seller: TwoStageSeller, request: Request) -> float:
    """How many bidders it is expected to inform."""
    points = request.episodes or _POINTS
    return average(seller.scenario, lambda values: seller.select(values).sum(axis=1), points, request.seed).mean


def mean_cash(seller: DirectMechanism, request: Request) -> SobolMean:
    """The fees and prices that truthful bidders are expected to pay it, each auction on signals drawn at random."""
    scenario = seller.scenario
    rng = np.random.default_rng(request.seed)

    def cash(values: Floats) -> Floats:
        terms = seller.auction.terms(values)
        shares = rng.random((_SIGNAL_DRAWS, *values.shape))
        prices = [seller.auction.settle(terms, values + signals).price for signals in signals_at(scenario, shares)]
        return terms.fees.sum(axis=1) + np.mean(prices, axis=0)

    return average(scenario, cash, request.episodes or _POINTS, request.seed)
