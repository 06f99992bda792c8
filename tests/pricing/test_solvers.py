from itertools import product

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_baselines.pricing.continuous import optimal_schedule
from crowdfund_baselines.pricing.reproduce import EXPERIMENTS
from crowdfund_env import Unsupported, evaluate, load_scenario, make_policy, solve
from crowdfund_env.harness.reproduction import Request
from crowdfund_env.pricing import PricingScenario, RandomBuyers

ENV = "PricePath-v0"
SCENARIOS = "paper", "production", "holding", "steep"
# From independent code.
REFERENCE = {
    "optimal": (0.3064, 0.2215, 0.2803, 0.3493),
    "mechanism": (0.3010, 0.2170, 0.27328, 0.3436),
    "greedy": (0.2779, 0.2125, 0.26626, 0.2828),
    "fixed": (0.25, 0.2025, 0.25, 0.25),
    "continuous optimum": (0.30790, 0.22149, 0.27972, 0.35919),
}


def small(seed):
    rng = np.random.default_rng(seed)
    high = rng.choice([1.0, 3.0])
    shape = {"mean": rng.uniform(0, high), "sd": rng.uniform(0.1, 1)} if seed % 2 else {}
    return PricingScenario.from_dict(
        {
            "values": {"low": rng.choice([0, 0.3]), "high": high, **shape},
            "decay": rng.choice([0, 0.1, 0.4, 1.0]),
            "exponent": rng.choice([0, 0.5, 1, 2, 4]),
            "production_cost": rng.choice([0, 0, 0.1]),
            "holding_cost": rng.choice([0, 0, 0.01]),
            "periods": int(rng.integers(1, 5)),
            "types": int(rng.integers(1, 13)),
            "levels": int(rng.integers(1, 11)),
        }
    )


def best_of_every_list(scenario):
    lists = np.array(list(product(range(scenario.levels + 1), repeat=scenario.periods)))
    envs = gym.make_vec(ENV, len(lists), scenario=scenario)
    envs.reset(seed=0)
    return sum(envs.step(actions)[1] for actions in lists.T).max()


@pytest.mark.slow
def test_the_optimum_agrees_with_brute_force():
    for seed in range(60):
        scenario = small(seed)
        best = pytest.approx(best_of_every_list(scenario), abs=1e-9)
        assert solve(scenario, cache=False).optimum == best, scenario
        assert evaluate("optimal", scenario, 1).mean == best


def test_reference_values():
    (table,) = EXPERIMENTS["policies"](Request())
    expected = {(row, name): value for row in REFERENCE for name, value in zip(SCENARIOS, REFERENCE[row], strict=True)}
    assert {(cell.row, cell.column): cell.ours for cell in table.cells} == pytest.approx(expected, abs=1e-5)
    assert [solve(name, ENV).optimum for name in SCENARIOS] == pytest.approx(REFERENCE["optimal"])


def test_greedy_takes_the_best_reward_after_any_past():
    scenario = RandomBuyers(periods=6, types=15, levels=20).sample(0)
    greedy = make_policy("greedy", scenario)
    envs = gym.make_vec(ENV, 21, scenario=scenario)
    for past in ([], [15], [12, 14, 7], [3, 20]):
        observation, info = envs.reset(seed=0)
        for action in past:
            observation, *_, info = envs.step(np.full(21, action))
        rewards = envs.step(np.arange(21))[1]
        assert greedy.act(observation, info)[0] == np.flatnonzero(rewards > rewards.max() - 1e-9)[-1]


def test_a_fine_grid_nears_the_continuous_optimum():
    values = {"low": 0.2, "high": 1.5, "mean": 0.7, "sd": 0.4}
    changes = {"values": values, "exponent": 1.5, "production_cost": 0.05, "holding_cost": 0.001, "step": 1}
    scenario = load_scenario("paper", ENV).replace(**changes, types=300, levels=500)
    continuous = optimal_schedule(scenario).profit
    assert solve(scenario).optimum == pytest.approx(continuous, abs=0.003)
    assert evaluate("mechanism", scenario, 1).mean == pytest.approx(continuous, abs=0.003)


@pytest.mark.parametrize("change", [{"decay": 0}, {"exponent": 0}])
def test_where_all_lose_interest_alike_one_price_is_best(change):
    scenario = load_scenario("paper", ENV).replace(**change)
    assert 0.25 <= solve(scenario).optimum <= 0.505 * 0.5  # the best price, were it not held to the grid
    assert evaluate("mechanism", scenario, 1).mean == pytest.approx(0.25)


def test_past_the_limits_there_is_still_a_bound():
    scenario = load_scenario("paper", ENV).replace(periods=2000, types=500)
    solution = solve(scenario)
    assert (solution.optimum, solution.upper_bound) == (None, pytest.approx(0.5))
    with pytest.raises(Unsupported, match="past the limit"):
        make_policy("optimal", scenario)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("example", [0.3079, 0.25, 0.2316, 1 / (2 * np.e), 1 / 2, 2 / 3, 0.644]),
        ("production", [1 / (2 * np.e), 1 / 3]),
        ("holding", [0.1 / (9 * np.e), 0.025]),
    ],
)
def test_the_examples(name, expected):
    table, plot, *_ = EXPERIMENTS[name](Request())
    assert [cell.ours for cell in table.cells] == pytest.approx(expected, rel=0.002)
    assert all(axes.lines for axes in plot.figure.axes)


@pytest.mark.slow
def test_an_exponent_of_ten_gains_less_than_printed():
    table = next(EXPERIMENTS["exponents"](Request()))
    thresholds = [cell for cell in table.cells if cell.column != "gain"]
    assert [cell.ours for cell in thresholds] == pytest.approx([cell.printed for cell in thresholds], abs=1e-4)
    assert table.cells[-1].ours == pytest.approx(0.826, abs=0.001)
    assert "18.5" in table.note
