"""The bound with rivals in groups, against the exact optimum."""

import csv
import json

import numpy as np
import pytest

import crowdfund_env as ce
from crowdfund_baselines.promo import threads
from crowdfund_baselines.promo.bound.dual import upper_bound
from crowdfund_baselines.promo.bound.groups import search, windows
from crowdfund_baselines.promo.bound.groups.groupings import GroupLimits
from crowdfund_baselines.promo.bound.groups.joint import GroupShape, JointProblem
from crowdfund_baselines.promo.bound.single_campaigns import single_campaigns
from crowdfund_baselines.promo.exact import region
from crowdfund_baselines.promo.relaxation import solve_chain
from crowdfund_baselines.promo.stored_solutions import COMMAND, stored_solution
from crowdfund_env.promo.model import compile_model

pytestmark = pytest.mark.filterwarnings("error")


def bounds(scenario, prices, members, pick_cap):
    """At those prices: the bound with ``members`` in a group, and with every campaign alone."""
    campaigns = single_campaigns(compile_model(scenario))
    prices = np.broadcast_to(prices, campaigns.model.horizon)
    single = [
        solve_chain(c, campaigns.actions(j, prices), with_pledge_values=True) for j, c in enumerate(campaigns.chains)
    ]
    alone = sum(each.value for each in single) + prices @ campaigns.supply
    contenders = [windows.SlotContender(campaigns, j, prices, alone) for j in members]
    shape = GroupShape(campaigns.model, [contender.window(pick_cap(contender)) for contender in contenders])
    with threads.SweepExecutor() as executor:
        return alone + JointProblem(campaigns, shape).shortfall(prices, single, executor, lambda _: None), alone


def never_released(contender):
    return contender.caps[-1]


@pytest.mark.slow
def test_no_group_price_or_window_gives_less_than_the_optimum(solved_markets, monkeypatch):
    rng = np.random.default_rng(0)
    tighter = 0
    for scenario, optimum in solved_markets:
        count = len(scenario.projects)
        members = rng.permutation(count)[: max(count - 1, 1)].tolist()
        horizon = compile_model(scenario).horizon
        monkeypatch.setattr(windows, "_RARE", rng.choice([1e-6, 0.1]))
        monkeypatch.setattr(windows, "_HOPELESS", rng.choice([1e-6, 0.15]))
        prices = rng.choice([0, 0.05, 0.3]) * rng.random(horizon)
        grouped, alone = bounds(scenario, prices, members, lambda each: rng.integers(1, each.caps[-1] + 1))
        assert optimum - 1e-9 <= grouped <= alone, scenario.name
        tighter += grouped < 0.99 * alone
    assert tighter > 30


@pytest.mark.slow
def test_the_search_never_ends_under_the_optimum(solved_markets, monkeypatch):
    monkeypatch.setattr(search, "_SHAPE_TRIALS", 6)
    monkeypatch.setattr(search, "_FINALISTS", 1)
    grouped = 0
    for scenario, optimum in solved_markets:
        if len(scenario.projects) > 2:
            bound = search.grouped_bound(compile_model(scenario), GroupLimits(work=1e9, members=2))
            assert bound.value >= optimum - 1e-9, scenario.name
            assert all(len(group) == 2 for group in bound.groups)
            grouped += bool(bound.groups)
    assert grouped > 30


@pytest.mark.parametrize("seed", range(25))
def test_a_group_of_everyone_has_the_optimum_where_no_pledge_can_harm(seed, odd_market, monkeypatch):
    monkeypatch.setattr(windows, "_RARE", 1e-12)
    monkeypatch.setattr(windows, "_HOPELESS", -1.0)
    market = odd_market(2_000 + seed, most_projects=4)
    segments = [{**dict(each), "herding": None, "promotion": abs(each.promotion)} for each in market.segments]
    surge = {**dict(market.surge), "funded": 0.0}
    scenario = market.replace(herding=0.0, promotion=abs(market.promotion), segments=segments, surge=surge)
    grouped, _ = bounds(scenario, 0.0, range(len(scenario.projects)), never_released)
    assert grouped == pytest.approx(ce.solve(scenario, cache=False).optimum, abs=2e-3)


@pytest.fixture(scope="module")
def herd():
    """Small enough to solve, with a campaign that snowballs and so starves the others."""
    projects = [{"goal": goal, "attraction": 0.0, "pledges": {1: 0.6, 2: 0.4}} for goal in (5, 12, 13, 60)]
    return ce.Scenario(horizon=90, arrival=0.8, promotion=1.2, herding=0.25, competition=2.2, projects=projects)


@pytest.mark.slow
def test_groups_close_most_of_the_gap_that_herding_leaves(herd, monkeypatch, cli, tmp_path):
    three = herd.replace(projects=herd.projects[:3])
    optimum = ce.solve(three, cache=False).optimum
    monkeypatch.setattr(
        search, "_ROUGH_WORK", 3e4
    )  # so that it is searched on scaled-down copies, as a large market is
    monkeypatch.setattr(search, "_FINE_WORK", 1e5)
    assert optimum <= search.grouped_bound(compile_model(three)).value < 1.01 * optimum
    assert upper_bound(compile_model(three)).value > 1.08 * optimum

    monkeypatch.setattr(region, "MAX_BYTES", 1_000)
    herd.save(tmp_path / "herd.toml")
    efforts = ("normal", "high", "normal")
    quick, high, again = (
        json.loads(cli("solve", "--scenario", str(tmp_path / "herd.toml"), "--effort", effort, "--json").stdout)
        for effort in efforts
    )
    assert high["details"]["groups"] == [[0, 1, 2]]
    assert again["upper_bound"] == high["upper_bound"] < 0.95 * quick["upper_bound"]


def test_threads_do_not_change_a_group_s_value(herd, monkeypatch):
    monkeypatch.setattr(threads, "_STATES_A_TASK", 50)
    values = set()
    for count in (1, 3):
        monkeypatch.setattr(threads.numba.config, "NUMBA_NUM_THREADS", count)
        values.add(bounds(herd, 0.1, [0, 1, 2], lambda each: each.caps[0])[0])
    assert len(values) == 1


@pytest.mark.parametrize(
    "changes",
    [{"promotion": 1000}, {"promotion": 19}, {"promotion": -4}, {"herding": 1000}, {"herding": 9}, {"arrival": 0}],
    ids=str,
)
def test_extreme_markets_get_a_bound_with_groups_too(changes):
    scenario = ce.load_scenario("paper-tiny").replace(**changes)
    earned = max(ce.exact_value(policy, scenario) for policy in ("mp", "ssf", "none"))
    model = compile_model(scenario)
    assert earned - 1e-9 <= search.grouped_bound(model).value <= upper_bound(model).value


def test_every_large_built_in_has_a_stored_result_that_fits_it():
    for name in ce.Scenario.builtin_names():
        scenario = ce.load_scenario(name)
        assert (stored_solution(scenario.replace(name="renamed")) is None) == ("tiny" in name), (
            f"run `{COMMAND} {name}`"
        )
        assert stored_solution(scenario.replace(arrival=0.123)) is None


@pytest.mark.slow
def test_stored_bounds_lie_between_an_independent_simulator_s_revenues_and_the_quick_bound(root):
    with (root / "tests/reference/promo-revenue.csv").open() as file:
        for row in csv.DictReader(file):
            assert float(row["mean"]) - 4 * float(row["stderr"]) < ce.solve(row["scenario"]).upper_bound
    assert ce.solve("paper-j5-t975").upper_bound < ce.solve("paper-j5-t975", cache=False).upper_bound
