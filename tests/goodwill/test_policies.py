import json
from itertools import product

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_baselines.goodwill.example import example_one
from crowdfund_baselines.goodwill.plans import SupplyProblem
from crowdfund_baselines.goodwill.reproduce import instances, share_of_relaxation
from crowdfund_baselines.goodwill.solve import relaxation
from crowdfund_env import InputError, Unsupported, evaluate, load_scenario, make_policy, solve
from crowdfund_env.goodwill import GoodwillScenario, RandomPlatforms

ENV = "Goodwill-v0"


def revenue(scenario, steps):
    return evaluate(make_policy("lookahead", scenario, ENV, steps=steps), scenario, 1, env=ENV).mean


def best_on_a_grid(scenario, choices):
    """The best of all sequences of ``choices``, with a last period that sells what it can."""
    plans = np.array(list(product(choices, repeat=scenario.horizon - 1)), float)
    envs = gym.make_vec(ENV, len(plans), scenario=scenario)
    envs.reset(seed=0)
    earlier = sum(envs.step(plans[:, t])[1] for t in range(scenario.horizon - 1))
    return (earlier + envs.step(np.tile([0.0, 1, 1, 0], (len(plans), 1)))[1]).max()


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [0, 0.1, 0.3, 0.7, 0.9])
def test_myopic_keeps_its_guarantee_on_random_instances(gamma):
    shares = [share_of_relaxation("myopic", s) for s in instances(range(3, 11), gamma, 25, round(10 * gamma))]
    assert 1 - gamma - 1e-7 <= min(shares) <= max(shares) <= 1 + 1e-7
    assert gamma == 0 or min(shares) < 0.995


@pytest.mark.parametrize("seed", range(6))
def test_myopic_earns_the_most_and_then_gives_the_most_utility(seed, paper):
    scenario = RandomPlatforms(5, 0.7).sample(seed)
    truth, env = paper(scenario), gym.make_vec(ENV, 1, scenario=scenario)
    shares = make_policy("myopic", scenario).act(*env.reset(seed=0))
    most = truth.most_revenue(truth.budget)
    assert env.step(shares)[1] == pytest.approx([most])
    utility = ((truth.values - truth.prices) * shares.reshape(5, 5) * truth.supply).sum()
    assert utility == pytest.approx(truth.most_utility(truth.budget, most - 1e-10))


@pytest.mark.parametrize("seed", range(3))
def test_the_bound_is_relaxation_nine(seed, paper):
    scenario = RandomPlatforms(4, 0.7).sample(seed)
    truth, total = paper(scenario), 0
    budget = truth.budget
    for _ in range(scenario.horizon):
        total += truth.most_revenue(budget)
        budget = truth.memory * budget + 1 - truth.memory
    assert relaxation(SupplyProblem.of(scenario)) == pytest.approx(total)


def test_lookahead_beats_myopic_by_keeping_a_fickle_customer():
    # Myopic sells 0.5 + 0.25 at quality 0.1, then 0.1 + 0.25. Giving up one sale earns 0.5, then 1 + 0.25.
    tiny = load_scenario("tiny", ENV)
    assert [evaluate(name, tiny, 1).mean for name in ("myopic", "lookahead")] == pytest.approx([1.1, 1.75])
    solution = solve(tiny)
    assert (solution.optimum, solution.upper_bound) == pytest.approx((1.75, 2))
    assert best_on_a_grid(tiny, product(np.linspace(0, 1, 6), repeat=4)) == pytest.approx(1.75)


def test_lookahead_never_loses_over_two_periods_nor_wins_at_gamma_zero():
    gains = [revenue(s, 1) - revenue(s, 0) for s in (RandomPlatforms(5, 0.9, 2).sample(seed) for seed in range(30))]
    assert min(gains) > -1e-7
    assert max(gains) > 0.01
    assert revenue("random-n5-gamma0", 1) <= solve("random-n5-gamma0", ENV).optimum + 1e-7


def test_two_steps_find_a_gain_that_one_step_misses():
    # With a longer memory, the sale given up is repaid only over two periods.
    data = load_scenario("tiny", ENV).to_dict() | {"horizon": 3}
    data["customers"][0]["memory"] = 0.8
    scenario = GoodwillScenario.from_dict(data)
    best = best_on_a_grid(scenario, [(a, b, 1 - a, 0) for a, b in product(np.linspace(0, 1, 11), repeat=2)])
    assert revenue(scenario, 1) + 0.02 < best <= revenue(scenario, 2) + 1e-6


@pytest.mark.slow
def test_successive_programs_improve_on_both_rolling_plans():
    scenario = RandomPlatforms(5, 0.7, 6).sample(1)
    assert max(revenue(scenario, 0), revenue(scenario, 1)) + 0.05 < revenue(scenario, 5) < solve(scenario).upper_bound


@pytest.mark.slow
def test_example_one_is_a_fixed_point_that_depletion_escapes():
    assert load_scenario("paper-example1-m8", ENV).digest() == example_one(8).digest()
    # Each period, eight budgets of 3/10, and the bulk buyer takes the remaining filler at 1/64.
    period = 2.4 + (8 - 2.4 + 8 / 64) / 64
    assert [revenue("paper-example1-m8", steps) for steps in (0, 1)] == pytest.approx([9 * period] * 2)
    assert evaluate("depletion", example_one(128), 1).mean > 21 * (3 * 128 / 130 + 1 / 128)


@pytest.mark.slow
def test_degenerate_and_extreme_scenarios_stay_under_the_bound():
    rng = np.random.default_rng(0)
    for case in range(60):
        prices = rng.choice([0, 1e-9, 1e-3, 1, 1e6], (3, 3))
        values = prices * rng.choice([1, 1.5, 1e4], (3, 3))
        customers = [
            {
                "budget": rng.choice([0, 1e-30, 1e-9, 0.5, 1]),
                "memory": rng.choice([0, 1e-9, 0.5, 1]),
                "prices": p,
                "values": v,
            }
            for p, v in zip(prices.tolist(), values.tolist(), strict=True)
        ]
        supply = rng.choice([0, 1e-6, 1, 1e9], 3).tolist()
        scenario = GoodwillScenario.from_dict({"horizon": 3, "supply": supply, "customers": customers})
        bound = relaxation(SupplyProblem.of(scenario))
        for name in ("depletion", "modified-price", "planner") if case < 8 else ():
            assert 0 <= evaluate(name, scenario, 1).mean <= bound * (1 + 1e-6)
        for steps in range(3):
            assert 0 <= revenue(scenario, steps) <= bound * (1 + 1e-6)


def test_a_program_on_which_highs_stalls_is_solved_at_another_scale():
    assert 0.5 <= share_of_relaxation("myopic", RandomPlatforms(3, 0.5).sample(16736411816478485056)) <= 1 + 1e-7


def test_settings_are_checked():
    with pytest.raises(InputError, match="steps must be a whole number"):
        make_policy("lookahead", env=ENV, steps=-1)
    with pytest.raises(Unsupported, match="use steps=1"):
        make_policy("lookahead", example_one(64), steps=2)


@pytest.mark.slow
def test_reproduce_draws_its_figure(cli, tmp_path):
    done = cli("reproduce", "--env", ENV, "--only", "figure3", "--only", "lookahead", "--episodes", 2, "--json")
    document = json.loads(done.stdout)
    assert (tmp_path / document["plots"][0]).read_bytes().startswith(b"\x89PNG")
    cells = {(cell["row"], cell["column"]): cell["ours"] for cell in document["tables"][0]["cells"]}
    assert cells["gamma 0", "least"] == pytest.approx(1)
