import numpy as np
import pytest

from crowdfund_baselines.auction.examples import mean_cash, mean_score
from crowdfund_baselines.auction.misreporting import Misreporter, sobol_signals
from crowdfund_baselines.auction.payments import WeightedAuction
from crowdfund_env import InputError, load_scenario, make_policy
from crowdfund_env.auction import RandomAuctions
from crowdfund_env.harness.reproduction import Request

ENV = "InfoAuction-v0"
NORMAL = load_scenario("paper-normal", ENV)
THREE = RandomAuctions(3, costs=(0.03, 0.15), adaptive=False).sample(3)
CASES = {
    "m-opt": (NORMAL, True, 0),
    "m-eff": (NORMAL, False, 0),
    "ssp": (load_scenario("paper-uniform", ENV), False, 0.5),
    "three": (THREE, True, 0),
    "entry": (THREE.replace(entry=True), False, 0.8),
}


def most_gained(auction):
    scenario = auction.scenario
    tried = np.linspace(scenario.values.low, scenario.values.high, 9)
    liar = Misreporter(auction, 1, sobol_signals(scenario, 2**11))
    rivals = scenario.values.quantile(np.array([[0.3, 0, 0.5], [0.85, 0, 0.2]]))[:, : scenario.bidders]
    return max(liar.most_gained(values, tried) for values in rivals)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_lying_does_not_pay(case):
    assert most_gained(WeightedAuction(*CASES[case])) < 0.001


@pytest.mark.parametrize("dropped", ["fees", "outsider_reserve"])
def test_lying_pays_without_either_payment_rule(dropped):
    class Lax(WeightedAuction):
        def terms(self, bids):
            terms = super().terms(bids)
            return terms._replace(**{dropped: 0 * getattr(terms, dropped)})

    assert most_gained(Lax(*CASES["m-opt"])) > 0.01


@pytest.mark.slow
@pytest.mark.parametrize(
    ("policy", "scenario", "settings"),
    [
        ("m-opt", NORMAL, {}),
        ("m-eff", THREE, {}),
        ("ssp", THREE.replace(entry=True), {"reserve": 0.8}),
        ("m-eff", NORMAL.replace(values={"low": 0, "high": 2, "mean": 1, "sd": 0.1}), {}),  # too long a tail to draw
    ],
)
def test_the_score_is_the_expected_cash(policy, scenario, settings):
    seller = make_policy(policy, scenario, **settings)
    cash = mean_cash(seller, Request(2**12))
    assert cash.error < 0.004
    assert cash.mean == pytest.approx(mean_score(seller, Request()).mean, abs=2 * cash.error)


def test_with_nothing_to_learn_it_is_myersons_auction():
    auction = WeightedAuction(load_scenario("paper-uniform", ENV).replace(spreads=[0, 0]), virtual=True)
    bids = [[0.9, 0.7], [0.2, 0.8], [0.4, 0.3]]
    terms = auction.terms(bids)
    winner, price = auction.settle(terms, bids)
    assert not terms.fees.any()
    assert winner.tolist() == [0, 1, -1]
    assert price == pytest.approx([0.7, 0.5, 0])


@pytest.mark.parametrize("bids", [[1, 1], [[1, 1, 1]], [[np.nan, 1]], [["a", 1]], [[3, 1]]])
def test_bad_bids_are_refused(bids):
    with pytest.raises(InputError, match="bids must be"):
        WeightedAuction(NORMAL, True).terms(bids)
