import pytest

import crowdfund_env as ce
from crowdfund_baselines.promo.bound import dual
from crowdfund_env.promo.model import compile_model

# The dual with one price and each rival's smallest weight, computed independently.
ONE_PRICE = {"j3-t500": 110.0, "j3-t625": 154.9, "j3-t750": 186.9, "j3-t875": 259.6, "j5-t975": 184.8}
OPTIMA = {"j3-t500": 93.6935, "j3-t625": 149.0376, "j3-t750": 180.9511, "j3-t875": 213.7956}


@pytest.mark.parametrize("name", ONE_PRICE)
@pytest.mark.slow
def test_it_is_tighter_than_the_one_price_dual(name):
    bound = dual.upper_bound(compile_model(ce.load_scenario(f"paper-{name}")))
    assert OPTIMA.get(name, 174) <= bound.value < ONE_PRICE[name]


@pytest.mark.slow
def test_it_is_never_under_the_optimum(solved_markets):
    tight = 0
    for scenario, optimum in solved_markets:
        bound = dual.upper_bound(compile_model(scenario)).value
        assert bound >= optimum - 1e-9, scenario.name
        tight += bound <= 1.1 * optimum
    assert tight > 150


@pytest.mark.parametrize("blocks", [1, 4])
@pytest.mark.slow
def test_the_bound_for_large_markets_is_never_under_it_either(blocks, odd_market, monkeypatch):
    monkeypatch.setattr(dual, "single_campaigns", lambda *_: None)
    monkeypatch.setattr(dual, "_BLOCKS", blocks)
    monkeypatch.setattr(dual, "_MAX_DATES", 0)  # so that campaigns start and end inside blocks
    for seed in range(60):
        scenario = odd_market(1_000 * blocks + seed, longest=14)
        bound = dual.upper_bound(compile_model(scenario))
        assert "blocks" in bound.method
        assert bound.value >= ce.solve(scenario, cache=False).optimum - 1e-9, seed


def test_blocks_cost_little_tightness(monkeypatch):
    monkeypatch.setattr(dual, "single_campaigns", lambda *_: None)
    assert 93.6935 < dual.upper_bound(compile_model(ce.load_scenario("paper-j3-t500"))).value < 113


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "changes",
    [{"promotion": 1000}, {"promotion": -1000, "competition": -1000}, {"herding": 1000}, {"arrival": 0}],
)
def test_extreme_markets_get_a_bound(changes):
    scenario = ce.load_scenario("paper-tiny").replace(**changes)
    solution = ce.solve(scenario)
    assert max(ce.exact_value(p, scenario) for p in ("mp", "ssf", "none")) - 1e-9 <= solution.upper_bound < 13


def test_the_longest_horizon_and_largest_amounts_get_a_bound():
    project = {"goal": 10**12, "attraction": 0.0, "pledges": {1: 0.5, 10**9: 0.5}}
    scenario = ce.Scenario(horizon=10**8, arrival=1.0, promotion=0.0, projects=[project] * 3)
    assert ce.solve(scenario).upper_bound == pytest.approx(0.75 * 10**8 * (10**9 + 1) / 2)
