import json
from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import linprog

from crowdfund_baselines.assortment import bound as reference
from crowdfund_baselines.assortment import linear_program, published
from crowdfund_env import evaluate, solve
from crowdfund_env.assortment.model import compile_model
from crowdfund_env.assortment.simulator import type_counts
from crowdfund_env.core.rng import episode_seeds

ENV = "Assortment-v0"


@pytest.fixture(scope="session")
def primal_s(every_assortment):
    """The program as printed, with a variable for each type and assortment."""

    def value(model, customers):
        chances = every_assortment(model.weights, model.limit)
        sales, by_type = np.vstack(chances), np.eye(len(chances)).repeat(chances.shape[1], axis=1)
        return -linprog(-sales @ model.prices, sales.T, model.stock, by_type, customers).fun

    return value


@pytest.mark.parametrize("route", [linear_program.by_columns, linear_program.by_highs])
def test_both_routes_solve_the_printed_program(route, random_shop, primal_s):
    for seed in range(40):
        model = compile_model(random_shop(seed))
        customers = np.random.default_rng(seed).integers(0, 25, 3).astype(float)
        plan, best = route(model, customers), pytest.approx(primal_s(model, customers), rel=1e-6)
        shown = plan.ratios * model.weights
        sold = customers @ (shown / (1 + shown.sum(axis=1, keepdims=True)))
        assert (sold <= model.stock + 1e-6).all() and plan.ratios.sum(axis=1).max() <= model.limit + 1e-6
        assert [plan.revenue, sold @ model.prices, linear_program.dual_bound(model, plan.shadow_prices, customers)] == [
            best
        ] * 3


@pytest.mark.parametrize("error", [0.9, 1.1])
def test_a_wrong_quick_answer_falls_back_on_highs(error, shop, primal_s, monkeypatch):
    model, customers = compile_model(shop([5, 4], 2, [[1, 1]])), np.array([30.0])
    sales, duals = linear_program.generate_columns(model.prices / 5, model.weights, 2, np.array([2, 2, 30.0]), 1e-7)
    monkeypatch.setattr(linear_program, "generate_columns", lambda *_: (error * sales, duals))
    assert linear_program.solve_program(model, customers, model.stock).revenue == pytest.approx(
        primal_s(model, customers)
    )


@pytest.mark.parametrize("keys", [{}, {"concentration": 1.5}, {"in_order": True}])
def test_the_bound_samples_customers_as_the_env_does(keys, random_shop):
    scenario = random_shop(0, horizon={"min": 5, "max": 20}, **keys)
    ours = reference.sample_counts(compile_model(scenario), 40_000, np.random.default_rng(0))
    played = type_counts(scenario, episode_seeds(0, 0, 40_000))
    assert ours.mean(axis=0) == pytest.approx(played.mean(axis=0), abs=0.12)
    assert ours.std(axis=0) == pytest.approx(played.std(axis=0), rel=0.03)


def test_the_bound_is_the_exact_mean_of_the_clairvoyant_program(shop, primal_s):
    scenario = shop([9, 5, 2], [2, 3, 6], [[2, 0, 0], [1, 1, 1]], horizon={"min": 8, "max": 10}, concentration=2)
    model = compile_model(scenario)
    counts = [(first, total) for total in (8, 9, 10) for first in range(total + 1)]
    exact = sum(stats.betabinom.pmf(k, total, 1, 1) / 3 * primal_s(model, [k, total - k]) for k, total in counts)
    assert exact <= solve(scenario).upper_bound <= 1.004 * exact < primal_s(model, [4.5, 4.5])


def test_the_bound_is_above_the_optimum_and_the_optimum_above_every_policy(shop, every_assortment):
    scenario = shop([9, 5, 2], [1, 2, 3], [[2, 0, 0.1], [1, 1, 1]], [0.4, 0.6], horizon=7, max_shown=2)
    model = compile_model(scenario)

    @cache
    def value(left, stock):
        if left == 0:
            return 0
        stay = value(left - 1, stock)
        fewer = (np.array(stock) - np.eye(3, dtype=int)).tolist()
        gains = [model.prices[i] + value(left - 1, tuple(fewer[i])) - stay if stock[i] else 0 for i in range(3)]
        return stay + model.shares @ (every_assortment(model.weights, 2) @ gains).max(axis=1)

    optimum = value(7, (1, 2, 3))
    assert solve(scenario).optimum == pytest.approx(optimum)
    assert optimum < solve(scenario).upper_bound
    assert 0.9 * optimum < max(evaluate(name, scenario).ci95[0] for name in ("eib", "myopic", "alpo")) < optimum


@pytest.mark.slow
def test_past_the_limit_the_bound_is_looser_but_true(monkeypatch):
    tight = solve("small-show3", ENV).upper_bound
    monkeypatch.setattr(reference, "_WORK", 1)
    loose = solve("small-show3", ENV, cache=False)
    assert "loose" in loose.method
    assert tight < loose.upper_bound < 1.1 * tight


def reproduced(cli, experiment, episodes, *skipped):
    """The first table's cells, by column."""
    skips = [word for name in skipped for word in ("--skip", name)]
    done = cli("reproduce", "--env", ENV, "--only", experiment, "--episodes", episodes, *skips, "--json")
    return {cell["column"]: cell for cell in json.loads(done.stdout)["tables"][0]["cells"]}


@pytest.mark.slow
def test_a_row_of_table_1_5(cli, monkeypatch):
    monkeypatch.setattr(published, "TABLE_1_5", {(1.6, 0.5): published.TABLE_1_5[1.6, 0.5]})
    cells = reproduced(cli, "table-1.5", 60, "lpr")
    for name, tolerance in {"eib": 1, "lib": 1, "myopic": 2, "lpo": 2, "alpo": 2}.items():
        assert cells[name]["ours"] == pytest.approx(cells[name]["printed"], abs=tolerance)


@pytest.mark.slow
def test_knowing_the_type_pays_and_one_plan_has_the_worst_case(cli, monkeypatch):
    monkeypatch.setattr(published, "TABLE_1_4", {(1.2, 10): published.TABLE_1_4[1.2, 10]})
    monkeypatch.setattr(published, "TABLE_A_2", {(1.4, 2.0): published.TABLE_A_2[1.4, 2.0]})
    gain = reproduced(cli, "table-1.4", 4, "eib", "eib-single")["gain on lib-single"]
    assert gain["ours"] > 1
    assert gain["printed"] == 17.4
    worst = reproduced(cli, "table-a.2", 4, "lpr", "hybrid", "lib", "myopic", "alpo")
    assert worst["lpo"]["ours"] < 63 < worst["eib"]["ours"] < 100
