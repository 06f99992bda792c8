import json
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

from crowdfund_baselines.perishable.bound import lagrangian_bound
from crowdfund_baselines.perishable.exact import StateSpace
from crowdfund_baselines.perishable.solve import known_value
from crowdfund_env import Unsupported, evaluate, exact_value, load_scenario, make_policy, solve

ENV = "PerishablePromo-v0"


def brute_force(scenario):
    """The optimum, by listing every action and every outcome."""
    items, beta = scenario.items, scenario.discount

    @cache
    def value(t, unsold):
        total = sum(items[k].salvage * items[k].revenue for k in unsold if items[k].deadline == t)
        live = [k for k in unsold if items[k].deadline > t]
        return total + (max(outcomes(t, live, a) for a in product([0, 1], repeat=len(live))) if live else 0)

    def outcomes(t, live, action):
        used = sum(items[k].volume * a for k, a in zip(live, action, strict=True))
        total = -scenario.shelf_cost * used
        for sales in product([0, 1], repeat=len(live)):
            chance, income = 1, 0
            for k, a, sold in zip(live, action, sales, strict=True):
                sells = items[k].promoted_chance if a else items[k].sale_chance
                chance *= sells if sold else 1 - sells
                income += sold * (items[k].revenue - a * items[k].markdown)
            unsold = tuple(k for k, sold in zip(live, sales, strict=True) if not sold)
            total += chance * (income + beta * value(t + 1, unsold))
        return total if used <= scenario.capacity else -np.inf

    return value(0, tuple(range(len(items))))


def relaxation(scenario):
    """The linear program in which the shelf need only hold each period's expected volume."""
    cells = [(k, t, a) for k, item in enumerate(scenario.items) for t in range(item.deadline) for a in (0, 1)]
    gains, limits = np.zeros(len(cells)), []
    flows, space = np.zeros((len(cells) // 2, len(cells))), np.zeros((scenario.horizon, len(cells)))
    for j, (k, t, a) in enumerate(cells):
        item, beta = scenario.items[k], scenario.discount
        sells = item.promoted_chance if a else item.sale_chance
        gains[j] = beta**t * (sells * (item.revenue - a * item.markdown) - a * scenario.shelf_cost * item.volume)
        flows[j // 2, j], space[t, j] = 1, a * item.volume
        limits.append((0, 0 if a * item.volume > scenario.capacity else None))
        if t + 1 < item.deadline:
            flows[j // 2 + 1, j] = sells - 1
        else:
            gains[j] += beta ** (t + 1) * (1 - sells) * item.salvage * item.revenue
    sources = [t == 0 for _, t, _ in cells[::2]]
    return -linprog(-gains, space, [scenario.capacity] * scenario.horizon, flows, sources, limits).fun


def test_the_optimum_matches_brute_force(random_shop):
    for seed in range(40):
        scenario = random_shop(seed, items=1 + seed % 4)
        assert StateSpace(scenario).optimum()[0] == pytest.approx(brute_force(scenario), abs=1e-9)


def test_the_bound_is_the_relaxation_and_never_under_the_optimum(random_shop):
    for seed in range(25):
        scenario = random_shop(seed, items=6, horizon=6)
        bound = lagrangian_bound(scenario)
        assert bound >= StateSpace(scenario).optimum()[0] - 1e-9
        assert bound == pytest.approx(relaxation(scenario), rel=1e-4)


@pytest.mark.parametrize("name", ["none", "edf-gre", "mpi-gre", "mpi-opt", "dp"])
def test_playing_a_policy_earns_its_exact_value(name):
    scenario = load_scenario("markdown", ENV)
    exact, result = exact_value(name, scenario), evaluate(name, scenario, 20_000)
    assert abs(result.mean - exact) < 4 * result.returns.std() / np.sqrt(result.episodes)
    assert (exact == pytest.approx(solve(scenario).optimum, abs=1e-9)) == (name == "dp")


def test_exact_value_of_a_function_that_asks_for_too_much(shop):
    scenario = shop(*[{"volume": 3, "promoted_chance": 0.5}] * 2)
    # The first item has the shelf until it sells, and then the second has it.
    assert exact_value(lambda observation: observation[[0, 8]], scenario) == pytest.approx(10 * (0.75 + 0.25))
    with pytest.raises(Unsupported, match="state alone"):
        exact_value("random", scenario)


def test_a_large_scenario_gets_the_bound_alone():
    scenario = load_scenario("paper-i50-t20", ENV)
    solution = solve(scenario)
    assert solution.optimum is None
    assert solution.upper_bound == pytest.approx(relaxation(scenario), rel=1e-5)
    assert evaluate("mpi-opt", scenario).mean == pytest.approx(solution.upper_bound, rel=0.01)
    with pytest.raises(Unsupported, match="too many to solve exactly"):
        make_policy("dp", scenario)


@pytest.mark.slow
def test_section_7_reproduces(cli):
    document = json.loads(cli("reproduce", "--env", ENV, "--episodes", 700, "--json").stdout)
    gaps = {cell["row"]: cell["ours"] for cell in document["tables"][0]["cells"] if cell["column"] == "mean gap %"}
    assert 0 < gaps["mpi-opt"] < 0.01
    assert gaps["mpi-gre"] > 10 * gaps["mpi-opt"]
    assert gaps["edf-gre"] > 50 * gaps["mpi-opt"]
    assert len(document["plots"]) == 1


def test_the_known_values_are_the_exact_ones():
    scenario = load_scenario("markdown", "PerishablePromo-v0")
    for name in ("none", "fill-shelf", "edf-gre", "mpi-opt", "dp"):
        assert known_value(make_policy(name, scenario), scenario) == pytest.approx(exact_value(name, scenario))
    assert known_value(make_policy("random", scenario), scenario) is None
