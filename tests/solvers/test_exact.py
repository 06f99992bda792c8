import itertools
import json
import pickle

import numba
import numpy as np
import pytest
from scipy.stats import binom

import crowdfund_env as ce
from crowdfund_baselines.promo import threads
from crowdfund_baselines.promo.exact import induction, region, wavefront
from crowdfund_env.promo.model import compile_model


def shortened(horizon):
    """The default scenario with its goals cut in step with its horizon."""
    scenario = ce.load_scenario("paper-j3-t875")
    projects = [{**dict(p), "goal": p.goal * horizon // 875} for p in scenario.projects]
    return scenario.replace(horizon=horizon, projects=projects)


def test_the_running_example(cli):
    document = json.loads(cli("solve", "--scenario", "paper-tiny", "--json").stdout)
    assert document["optimum"] == pytest.approx(2.948423, abs=5e-7)
    assert 0 <= document["upper_bound"] - document["optimum"] < 1e-5


@pytest.mark.slow
def test_the_shortest_paper_instance():
    solution = ce.solve("paper-j3-t500", cache=False)
    assert solution.optimum == pytest.approx(93.6935, abs=1e-4)
    assert solution.details["truncation_error"] < 1e-3
    assert ce.solve("paper-j3-t500").optimum == pytest.approx(solution.optimum, abs=1e-9)  # the stored one


@pytest.mark.parametrize("seed", range(40))
def test_solve_and_dp_match_brute_force(seed, odd_market, brute_force):
    scenario = odd_market(seed, longest=5)
    optimum = brute_force(scenario)
    assert ce.solve(scenario, cache=False).optimum == pytest.approx(optimum, abs=1e-5)
    assert ce.exact_value("dp", scenario) == pytest.approx(optimum, abs=1e-5)


@pytest.mark.parametrize("promotion", [1.0, -1.0])
def test_the_kernel_for_the_papers_shape_matches_the_general_one(promotion):
    scenario = shortened(40).replace(promotion=promotion, herding=-0.4)
    twins = scenario.replace(segments=[{"share": 0.5}, {"share": 0.5}])
    assert ce.solve(scenario).optimum == pytest.approx(ce.solve(twins).optimum, abs=1e-9)
    assert ce.exact_value("dp", scenario) == pytest.approx(ce.solve(twins).optimum, abs=1e-5)


def test_one_project_follows_the_binomial_law():
    project = {"goal": 1_500, "attraction": -1.0, "pledges": {10: 1.0}}
    scenario = ce.Scenario(horizon=600, arrival=0.5, promotion=1.0, projects=[project])
    backers = np.arange(150, 601)
    assert ce.solve(scenario).optimum == pytest.approx(10 * backers @ binom.pmf(backers, 600, 0.25), abs=1e-3)


@pytest.mark.parametrize("escape", [1e-1, 1e-2, 1e-4])
def test_the_stated_truncation_error_covers_the_true_one(escape, monkeypatch):
    model = compile_model(shortened(60).replace(herding=0.1))
    monkeypatch.setattr(region, "_ESCAPE", 1e-14)
    truth = induction.induct(model, region.plausible_region(model))
    monkeypatch.setattr(region, "_ESCAPE", escape)
    cut = induction.induct(model, region.plausible_region(model))
    assert cut.states < truth.states
    assert 0 < abs(cut.value - truth.value) <= cut.error


@pytest.mark.parametrize("slots", [1, 2], ids=["the paper's kernel", "the general kernel"])
def test_threads_do_not_change_the_answer(slots, monkeypatch):
    model = compile_model(shortened(40).replace(slots=slots))
    monkeypatch.setattr(threads, "_STATES_A_TASK", 50)
    values = set()
    for count in (1, 2, 40):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", count)
        values.add(induction.induct(model, region.plausible_region(model)).value)
    assert len(values) == 1


def test_an_error_in_one_epochs_thread_ends_the_induction(monkeypatch):
    def run_out_of_memory(*_):
        raise MemoryError

    monkeypatch.setattr(threads, "_STATES_A_TASK", 1)
    monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", 3)
    sweeps = itertools.chain([run_out_of_memory], itertools.repeat(wavefront.slab_sweep))
    monkeypatch.setattr(wavefront, "slab_sweep", lambda *arguments: next(sweeps)(*arguments))
    with pytest.raises(MemoryError):
        ce.solve(shortened(40), cache=False)


def test_campaigns_that_have_ended_take_no_room():
    project = {"goal": 8, "attraction": -2.0, "pledges": {1: 0.5, 2: 0.5}}
    projects = [{**project, "start": 40 * j, "end": 40 * j + 30} for j in range(12)]
    relay = ce.Scenario(horizon=480, arrival=0.7, promotion=1.0, projects=projects)
    assert ce.solve(relay).optimum == pytest.approx(12 * ce.solve(relay.replace(projects=projects[:1])).optimum)


def test_dp_earns_the_optimum_in_the_env(agrees):
    scenario = shortened(120)
    assert agrees(ce.evaluate("dp", scenario, 6_000), ce.solve(scenario).optimum)


def test_dp_acts_in_states_that_it_never_solved():
    policy = ce.make_policy("dp", shortened(120))
    raised = np.array([[10**6, 10**6, 10**6], [0, 10**6, 0], [0, 0, 0]])
    assert set(policy.act(None, {"raised": raised, "t": np.array([3, 119, 120])})) <= {0, 1, 2, 3}


@pytest.mark.slow
def test_too_large_is_said_with_the_memory_it_would_need():
    solution = ce.solve("paper-j5-t975")
    assert solution.optimum is None
    assert "TB of memory" in solution.details["no_optimum_because"]
    with pytest.raises(ce.Unsupported, match="TB of memory") as refusal:
        ce.make_policy("dp", "paper-j5-t975")
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_too_long_is_refused_though_it_would_fit():
    scenario = ce.load_scenario("paper-tiny").replace(horizon=10**8, arrival=1e-7)
    with pytest.raises(ce.Unsupported, match="more time"):
        ce.make_policy("dp", scenario)


def test_a_strongly_repelling_promotion_costs_no_digits():
    """Every backer pledges to the funded campaign, all but surely, unless it is promoted."""
    plain = {"goal": 10**6, "attraction": -20.0, "pledges": {1: 0.3, 2: 0.7}}
    funded = {**plain, "goal": 10**9, "raised": 10**9, "attraction": 20.0}
    scenario = ce.Scenario(horizon=20, arrival=1.0, promotion=-14.0, projects=[funded, plain, plain])
    assert ce.solve(scenario, cache=False).optimum == pytest.approx(10**9 + 20 * 1.7, abs=1e-4)
