"""``crowdpromo reproduce --env InfoAuction-v0``. ``--episodes`` sets how many Sobol points an average takes."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

from crowdfund_env import Unsupported, make_policy
from crowdfund_env.auction.scenario import AuctionScenario
from crowdfund_env.harness.reproduction import Cell, Plot, Request, Table

from . import PLUGIN, figures
from .base_policies import Seller
from .examples import mean_cash, mean_score, normal_example
from .misreporting import Misreporter, sobol_signals
from .policies import DirectMechanism, EfficientMechanism, RevenueMechanism, SequentialSecondPrice
from .sobol import sobol_values

Experiment = Callable[[Request], Iterator[Table | Plot]]

_SCENARIOS = "search-n6", "entry-n6", "paper-normal", "paper-uniform"
_VARIANCES = 0.5, 1.0, 1.5, 2.0
_TABLE_B1 = {  # by bidders and cost
    (2, 0.02): (94, 90, 87, 84),
    (2, 0.05): (95, 92, 90, 87),
    (3, 0.02): (95, 93, 89, 88),
    (3, 0.05): (96, 94, 92, 90),
}
_POINTS = 2**12
_LIES = 17
_RIVALS = 8


def _policies(request: Request) -> Iterator[Table]:
    scores = []
    reserves = []
    for name, scenario in product(PLUGIN.policies, _SCENARIOS):
        if name in request.skip or name in PLUGIN.on_request:
            continue
        try:
            seller = make_policy(name, scenario, AuctionScenario.env_id)
        except Unsupported:
            continue
        assert isinstance(seller, Seller)
        found = seller.expected_score()
        scores.append(Cell(name, scenario, found.mean, ci95=found.ci95))
        if name in ("ssp", "all-access"):
            reserves.append(Cell(name, scenario, seller.reserve))
    yield Table("Each policy's expected score", scores, "The thesis has no such table.", decimals=4)
    yield Table("The reserves with the most cash", reserves, decimals=2)


def _table_b1(request: Request) -> Iterator[Table]:
    cells = []
    for (bidders, cost), row in _TABLE_B1.items():
        for variance, printed in zip(_VARIANCES, row, strict=True):
            scenario = normal_example(bidders, cost, variance)
            best = mean_score(RevenueMechanism(scenario), request)
            ssp = mean_score(SequentialSecondPrice(scenario), request)
            share = 100 * ssp.mean / best.mean
            error = share * (ssp.error / ssp.mean + best.error / best.mean)
            where = f"{bidders} bidders, cost {cost:g}", f"variance {variance:g}"
            cells.append(Cell(*where, share, printed, (share - error, share + error)))
    note = "The printed figures are means of 2,000 instances, with standard errors of up to 1 point."
    yield Table("Table B.1: revenue of ssp as a percentage of m-opt's", cells, note)


def _payments(request: Request) -> Iterator[Table]:
    scenario = normal_example()
    sellers: dict[str, DirectMechanism] = {
        "m-opt": RevenueMechanism(scenario),
        "m-eff": EfficientMechanism(scenario),
        "ssp": SequentialSecondPrice(scenario),
    }
    tried = np.linspace(scenario.values.low, scenario.values.high, _LIES)
    signals = sobol_signals(scenario, _POINTS)
    cells = []
    for name, seller in sellers.items():
        liar = Misreporter(seller.auction, 0, signals)
        gained = max(liar.most_gained(values, tried) for values in sobol_values(scenario, _RIVALS, request.seed))
        cells.append(Cell(name, "most gained by lying", gained))
        cash = mean_cash(seller, request)
        cells.append(Cell(name, "cash", cash.mean, ci95=cash.ci95))
        score = mean_score(seller, request)
        cells.append(Cell(name, "score", score.mean, ci95=score.ci95))
    note = "Theorem B.1.4: lying gains nothing. Lemma 2.5.2: the cash is the score."
    yield Table("Payments (2.2), (2.3) and (2.5), on paper-normal", cells, note, decimals=4)


def _higher_first(request: Request) -> Iterator[Table]:
    scenario = normal_example(4)
    values = sobol_values(scenario, _POINTS, request.seed)
    cells = []
    for name, seller in (("m-opt", RevenueMechanism(scenario)), ("m-eff", EfficientMechanism(scenario))):
        selected = seller.select(values)
        lowest_in = np.min(values, axis=1, where=selected, initial=np.inf)
        highest_out = np.max(values, axis=1, where=~selected, initial=-np.inf)
        cells.append(Cell(name, "auctions that pass over a higher bidder", int((highest_out > lowest_in).sum()), 0))
    yield Table(f"Theorem 2.6.1, on {_POINTS:,} auctions of four like bidders", cells, decimals=0)


def _needing(experiment: Experiment, *policies: str) -> Experiment:
    """An experiment that is left out if one of the policies that it compares is skipped."""
    return lambda request: iter(()) if set(policies) & set(request.skip) else experiment(request)


EXPERIMENTS: dict[str, Experiment] = {
    "tableB1": _needing(_table_b1, "ssp", "m-opt"),
    "access": _needing(figures.access, "all-access", "m-opt", "m-eff"),
    "thresholds": _needing(figures.thresholds, "all-access"),
    "selection": _needing(figures.selection, "m-opt", "m-eff"),
    "order": _needing(_higher_first, "m-opt", "m-eff"),
    "payments": _needing(_payments, "m-opt", "m-eff", "ssp"),
    "fees": _needing(figures.fees, "m-opt", "m-eff"),
    "bidders": _needing(figures.more_bidders, "m-opt", "m-eff"),
    "policies": _policies,
}
