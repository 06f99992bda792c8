import numpy as np
import pytest

import crowdfund_env as ce
from crowdfund_baselines.promo.policies.planner import grid, search


@pytest.fixture(scope="module")
def planner():
    return ce.make_policy("planner", "paper-j3-t500")


@pytest.fixture
def brief_search(monkeypatch):
    monkeypatch.setattr(search, "_COMPARISON_WORK", 250_000)
    monkeypatch.setattr(search, "_PAIRS_TRIED", 1)


@pytest.mark.slow
def test_it_is_near_the_optimum_where_ip_is_not(planner):
    assert ce.evaluate(planner, "paper-j3-t500", 8_000).mean > 0.98 * 93.6935


@pytest.mark.slow
def test_it_changes_its_mind_as_pledges_come(planner):
    # With 120 epochs left, the medium project (goal 80) is in reach, out of reach, and safe.
    raised = np.array([[26, 60, 25], [26, 30, 25], [26, 85, 25]])
    assert planner.act(None, {"raised": raised, "t": np.full(3, 380)}).tolist() == [1, 0, 0]


@pytest.mark.slow
def test_returns_do_not_depend_on_the_batch_or_the_instance(planner):
    again = ce.evaluate("planner", "paper-j3-t500", 12, batch_size=5)
    assert np.array_equal(again.returns, ce.evaluate(planner, "paper-j3-t500", 12).returns)


@pytest.mark.slow
def test_it_is_near_the_optimum_with_every_key_of_the_model(odd_market):
    markets = [odd_market(seed, longest=10) for seed in range(30)]
    values = np.array([(ce.exact_value("planner", m), ce.solve(m).optimum) for m in markets])
    assert values[:, 0].sum() > 0.995 * values[:, 1].sum()
    assert (values[:, 0] >= 0.95 * values[:, 1]).all()


@pytest.mark.slow
def test_it_beats_ip_with_slots_segments_and_dates(brief_search):
    scenario = ce.RandomMarkets(6, slots=2, segments=2, staggered=True).sample(1013)
    assert ce.evaluate("planner", scenario, 200).minus(ce.evaluate("ip", scenario, 200)).ci95[0] > 0


def test_a_long_horizon_is_planned_coarsely_and_still_wins(brief_search):
    # Promoted throughout, a project raises 5,900; left alone, 2,200. Only the second gains much from it.
    projects = [{"goal": goal, "attraction": 0.0, "pledges": {1: 0.5, 3: 0.5}} for goal in (9_000, 5_000, 1_500)]
    scenario = ce.Scenario(horizon=100_000, arrival=0.2, promotion=1.0, competition=2.66, projects=projects)
    policy = ce.make_policy("planner", scenario)
    assert policy.env_options["decision_interval"] > 10
    assert ce.evaluate(policy, scenario, 10).metrics["completion_rate"].tolist() == [0, 1, 1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "changes",
    [{"promotion": 1000}, {"promotion": -1000}, {"herding": 1000}, {"competition": 1000}, {"arrival": 0}],
)
def test_extreme_markets_are_played(changes):
    scenario = ce.load_scenario("paper-tiny").replace(**changes)
    assert ce.exact_value("planner", scenario) >= 0.95 * ce.exact_value("mp", scenario)


def test_two_points_match_three_moments():
    amounts, chances = np.array([1.0, 5.0, 200.0]), np.array([0.7, 0.29, 0.01])
    moments = [chances @ amounts**power for power in (1, 2, 3)]
    points, odds = grid.two_point(*moments)
    assert [odds @ points**power for power in (1, 2, 3)] == pytest.approx(moments)
