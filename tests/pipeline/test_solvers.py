import csv
import json

import numpy as np
import pytest
from scipy.linalg import expm

from crowdfund_baselines.pipeline import state_dependent
from crowdfund_baselines.pipeline.reproduce import instance
from crowdfund_baselines.pipeline.solve import flow_bound
from crowdfund_env import Unsupported, make_policy, solve
from crowdfund_env.pipeline import RandomPipelines

ENV = "Pipeline-v0"
CLASSES = ("optimal", "sdncp", "fncp", "cp")
# Here the best policy under (C.10) and (C.11) lacks properties (a) to (d).
AWKWARD = instance((0.3, 0.4, 0.2), (1, 2, 1.2), (0.91, 0.86)).replace(
    rewards=[60, 0], holding=[0.4, 4.8, 4.1], stop_rate=1, capacity=3
)


def rate(name, scenario):
    return make_policy(name, scenario).reward_rate


@pytest.mark.slow
def test_tables_one_to_three(cli, root):
    with (root / "tests/reference/pipeline-tables.csv").open() as file:
        rows = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(file)]
    done = cli("reproduce", "--env", ENV, "--only", "table1", "--only", "table2", "--only", "table3", "--json")
    cells = [cell for table in json.loads(done.stdout)["tables"] for cell in table["cells"]]
    assert len(rows) == 79
    for row, (optimum, *gaps) in zip(rows, np.reshape(cells, (-1, 4)), strict=True):
        assert optimum["printed"] == row["paper_opt"]
        assert optimum["ours"] == pytest.approx(row["paper_opt"], abs=0.001)
        assert optimum["ours"] == pytest.approx(row["opt"], abs=1e-5)
        for name, gap in zip(CLASSES[1:], gaps, strict=True):
            assert gap["printed"] == row[f"paper_{name}_pct"]
            assert optimum["ours"] * (1 - gap["ours"] / 100) == pytest.approx(row[name], abs=1e-5)
            assert name == "sdncp" or gap["ours"] == pytest.approx(gap["printed"], abs=0.04)


@pytest.mark.parametrize(("seed", "stop_rate"), list(enumerate([100, 0, 1, 100])))
def test_policy_iteration_matches_the_linear_program(seed, stop_rate, paper):
    scenario = RandomPipelines(capacity=3).sample(seed).replace(stop_rate=stop_rate)
    solution, best = solve(scenario), paper(scenario).best_rate()
    assert (solution.optimum, solution.upper_bound) == pytest.approx((best, best), abs=1e-6)


@pytest.mark.slow
def test_branching_matches_the_mixed_integer_program(paper):
    truth, policy = paper(AWKWARD), make_policy("sdncp", AWKWARD)
    best = truth.best_rate(truth.promotes_the_best, thresholds=True)
    assert truth.best_rate(truth.promotes_the_best) > best + 0.01
    assert (policy.reward_rate, policy.bound) == pytest.approx((best, best), abs=1e-5)


def test_a_search_cut_short_says_how_far_it_may_be(monkeypatch):
    best = rate("sdncp", AWKWARD)
    monkeypatch.setattr(state_dependent, "MAX_SEARCH", 0)
    policy = make_policy("sdncp", AWKWARD)
    assert rate("cp", AWKWARD) <= policy.reward_rate <= best + 1e-9 < policy.bound


@pytest.mark.parametrize("shape", [(1, 3, 4), (2, 2, 3), (3, 2, 2), (3, 1, 3)])
def test_proposition_one_and_the_flow_bound(shape):
    for seed in range(4):
        scenario = RandomPipelines(*shape).sample(seed)
        rates = [flow_bound(scenario), *(rate(name, scenario) for name in CLASSES)]
        assert np.diff(rates).max() < 1e-5


@pytest.mark.parametrize("capacity", [30, 60])
def test_one_uninformative_stage_is_a_base_stock_queue(capacity):
    # With 60, the states are many enough for the iterative solver.
    scenario = instance().replace(
        holding=0.1, launch_rate=1.2, capacity=capacity, stop_rate=0, stages=[{"rate": 1, "cost": 4, "accuracy": 0.5}]
    )
    levels = [1.2 ** -np.arange(level + 1) for level in range(capacity + 1)]
    best = max((16 * w[:-1].sum() - 0.1 * w @ np.arange(len(w))) / w.sum() for w in levels)
    assert solve(scenario).optimum == pytest.approx(best, abs=1e-6)


def test_a_losing_pipeline_starts_nothing():
    scenario = instance(costs=(1, 30, 30))
    assert [rate(name, scenario) for name in CLASSES[:3]] == pytest.approx([0, 0, 0], abs=1e-9)
    assert rate("cp", scenario) < 0


def test_the_warmup_removes_the_start_up_bias(paper):
    scenario = instance().replace(capacity=3)
    truth, policy = paper(scenario), make_policy("optimal", scenario)
    size = len(truth.states)
    # The chain's generator, with one more column that gathers the reward.
    generator = np.zeros((size + 1, size + 1))
    actions = policy.act(None, {"projects": np.array(truth.states)[:, 1:]})
    for k, (x, action) in enumerate(zip(truth.states, actions, strict=True)):
        work = [choice + offset if choice else None for choice, offset in zip(action, (-1, 0, 2, 0), strict=True)]
        generator[k, size] = -truth.holding(x)
        for pace, paid, y in truth.events(x, work):
            generator[k, [truth.states.index(y), k, size]] += pace, -pace, pace * paid
    warmup, duration = scenario.window
    before, after = (expm(generator * time)[0, size] for time in (warmup, warmup + duration))
    assert (after - before) / duration == pytest.approx(policy.reward_rate, abs=2e-4)
    assert after / (warmup + duration) < policy.reward_rate - 0.05


def test_a_large_pipeline_gets_a_bound_and_a_clear_refusal():
    scenario = instance().replace(capacity=40)
    solution = solve(scenario)
    # The second stage tests only good signals, 0.5 a unit time, and the launch has room for all of them.
    assert solution.optimum is None
    assert solution.upper_bound == pytest.approx(-4 + 0.5 * (30 - 4 - 1 - 2))
    with pytest.raises(Unsupported, match="9,366,819 states are past the limit"):
        make_policy("cp", scenario)
    with pytest.raises(Unsupported, match="sets of thresholds"):
        make_policy("fncp", instance().replace(capacity=12))
