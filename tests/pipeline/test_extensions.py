"""Discounting, the special cases, the tables at capacity 6, and the cap and cut-off."""

import json
import math
from itertools import product

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_baselines.pipeline import published, reproduce
from crowdfund_baselines.pipeline.solve import flow_bound
from crowdfund_env import InputError, Unsupported, evaluate, exact_value, load_scenario, make_policy, solve
from crowdfund_env.harness.reproduction import Request
from crowdfund_env.pipeline import CongestedPipelines, RandomPipelines

ENV = "Pipeline-v0"
DISCOUNTED = load_scenario("discounted", ENV)


def discounted_profit(truth, choices):
    """Equation (3) by policy iteration on dense matrices, over each state's ``choices``."""
    size = len(truth.states)
    place = {x: k for k, x in enumerate(truth.states)}
    options = []
    for x in truth.states:
        rows = np.zeros((len(actions := choices(x)), size + 1))  # a row of the generator, then the reward rate
        rows[:, size] = -truth.holding(x)
        for row, u in zip(rows, actions, strict=True):
            for rate, paid, y in truth.events(x, u):
                row[[place[y], place[x], size]] += rate, -rate, rate * paid
        options.append(rows)
    values = np.zeros(size)
    for _ in range(20):
        best = np.array([rows[(rows @ np.append(values, 1)).argmax()] for rows in options])
        values = np.linalg.solve(truth.scenario.discount_rate * np.eye(size) - best[:, :size], best[:, size])
    return values[0]


@pytest.mark.parametrize(("seed", "stop_rate", "alpha"), [(0, 100, 0.05), (1, 0, 0.01), (2, 1, 0.1), (5, 100, 0.2)])
def test_the_discounted_optimum_solves_equation_three(seed, stop_rate, alpha, paper):
    scenario = (
        RandomPipelines(capacity=3).sample(seed).replace(stop_rate=stop_rate, discount_rate=alpha, rewards=[90, 0])
    )
    truth = paper(scenario)
    best = discounted_profit(truth, truth.actions)
    solution = solve(scenario)
    assert solution.details["discounted_profit"] == pytest.approx(best) and best > 0
    assert (solution.optimum, solution.upper_bound) == pytest.approx((alpha * best, alpha * best))
    rates = [flow_bound(scenario), *(exact_value(name, scenario) for name in ("optimal", "sdncp", "fncp", "cp"))]
    assert np.diff(rates).max() < 1e-5


@pytest.mark.parametrize(("name", "uniformized"), [("optimal", False), ("cp", True), ("cap-cutoff", False)])
def test_simulation_gives_the_discounted_value(name, uniformized):
    policy = make_policy(name, DISCOUNTED)
    result = evaluate(policy, DISCOUNTED, 2000, uniformized=uniformized)
    assert abs(result.mean - policy.reward_rate) < 3.3 * result.returns.std() / 2000**0.5 < 0.2


def test_discounted_rewards_sum_to_equation_one():
    env = gym.make(ENV, scenario=DISCOUNTED.replace(capacity=1))
    env.reset(seed=0)
    observation, total, *_, info = env.step([1, 0, 0, 0])
    worth = math.exp(-0.1 * info["time"])
    assert observation[-2:] == pytest.approx([0.1 / 2.6, worth])
    truncated = False
    while not truncated:
        _, reward, _, truncated, info = env.step([0, 0, 0, 0])
        total += reward
    assert (total, info["profit"]) == pytest.approx((-4 * worth - worth / 0.1,) * 2, rel=1e-5)


@pytest.mark.parametrize(
    ("change", "message"),
    [({"duration": 5}, "no warmup or duration"), ({"discount_rate": 1e-9}, "higher discount_rate")],
)
def test_a_discount_that_cannot_be_played_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        DISCOUNTED.replace(**change)


def test_the_cap_and_cutoff_are_the_best_of_all(paper):
    truth = paper(DISCOUNTED.replace(capacity=2))

    def rule(cap, cutoff):
        def choices(x):
            held = sorted((j for j in range(1, 7) if x[j]), key=truth.worth.get)
            kept = [j for j in held if truth.worth[j] >= cutoff]
            served = [next((j for j in kept[::-1] if j in group), None) for group in truth.STAGES[1:]]
            return [(0 if sum(x) < cap else None, *served, next((j for j in held if j not in kept), None))]

        return choices

    values = {pair: discounted_profit(truth, rule(*pair)) for pair in product((1, 2), (4, 10, 20, 30, 36))}
    policy = make_policy("cap-cutoff", truth.scenario)
    assert policy.reward_rate / 0.1 == pytest.approx(max(values.values()))
    assert (policy.cap, policy.cutoff) == pytest.approx(max(values, key=values.get))


def test_simple_rules_lose_on_the_hard_pipelines():
    optimum, *others = (exact_value(name, "thin-margin", ENV) for name in ("optimal", "cap-cutoff", "cp"))
    assert np.array(others) / optimum == pytest.approx([0.890, 0.025], abs=0.001)  # solved independently
    scenario = CongestedPipelines().sample(2)
    assert max(exact_value(name, scenario) for name in ("cap-cutoff", "cp")) < 0.8 * exact_value("optimal", scenario)
    with pytest.raises(Unsupported, match="use evaluate"):
        exact_value("random", scenario)


@pytest.mark.slow
def test_the_special_cases_obey_their_theorems(cli):
    done = cli("reproduce", "--env", ENV, "--only", "special-cases", "--skip", "fncp", "--json")
    checks, levels = (table["cells"] for table in json.loads(done.stdout)["tables"])
    zeros = [cell["ours"] for cell in checks if cell["column"] in ("sdncp gap %", "states with a stop")]
    assert zeros == pytest.approx([0] * 8, abs=1e-4)
    changes = np.diff(np.reshape([cell["ours"] for cell in levels], (3, -1))) * [[-1], [-1], [1]]
    assert (changes >= 0).all() and changes.any(axis=1).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("grid", "prints", "row"),
    [
        (reproduce._BY_RATES, published.EC_BY_RATES, 10),
        (reproduce._BY_COSTS, published.EC_BY_COSTS, 26),
        (reproduce._BY_ACCURACIES, published.EC_BY_ACCURACIES, 19),
    ],
)
def test_a_row_of_each_table_at_capacity_six(grid, prints, row):
    values = list(product(*grid.axes))[row]
    one_row = grid._replace(axes=[[value] for value in values])
    optimum, sdncp, *gaps = next(reproduce._table("EC", one_row, 6, [prints[row]], Request())).cells
    assert optimum.ours == pytest.approx(optimum.printed, abs=0.001)
    assert [gap.ours for gap in gaps] == pytest.approx([gap.printed for gap in gaps], abs=0.1)
    assert sdncp.ours <= gaps[0].ours + 1e-4


def test_the_leaderboard_gives_the_optimal_policy_all_of_the_optimum(cli):
    done = cli("leaderboard", "--env", ENV, "--policy", "optimal", "--episodes", 20, "--workers", 1, "--json")
    row = json.loads(done.stdout)["rows"][0]
    assert row["exact"] == pytest.approx(4.608, abs=0.001)
    assert abs(row["mean"] - row["exact"]) > 0.01


def test_congested_pipelines_take_turns_at_the_slow_stage():
    def slow_stages(generator):
        return [np.argmin(generator.sample(seed).rates) for seed in range(2**63, 2**63 + 6)]

    assert slow_stages(CongestedPipelines()) == [1, 2] * 3
    assert slow_stages(CongestedPipelines(mixed=False)) == [1] * 6
