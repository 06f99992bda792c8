import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from crowdfund_env import InputError, Policy, PolicyError, evaluate, make_policy
from crowdfund_env.core.rng import episode_seeds, uniforms
from crowdfund_env.harness.statistics import bootstrap_interval


class Medium(Policy):
    def act(self, observation, info):
        return np.ones(len(observation), int)


def test_every_form_of_policy_plays_alike(tmp_path, monkeypatch):
    class Model:
        def predict(self, observation, deterministic, action_masks):
            assert deterministic and action_masks.shape == (len(observation), 4)
            return np.ones(len(observation), np.int32), None

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / "always_medium.py").write_text("def act(observation):\n    return 1\n")
    forms = [Medium, make_policy(Medium, "paper-tiny"), Model(), lambda observation: 1]
    forms += [lambda observation, info: info["raised"].size // 3, "always_medium:act", "always_medium.py:act"]
    assert len({evaluate(form, "paper-tiny", 50).returns.tobytes() for form in forms}) == 1


def test_returns_are_those_of_the_single_env():
    env, returns = gym.make("CrowdPromo-v0", scenario="paper-tiny"), []
    for seed in episode_seeds(7, 0, 40).tolist():
        env.reset(seed=seed)
        returns.append(sum(env.step(1)[1] for _ in range(12)))
    assert evaluate(Medium, "paper-tiny", 40, seed=7).returns.tolist() == returns


@pytest.mark.parametrize("policy", ["random", "gp", "mp", "ip", "ipx"])
def test_episode_i_depends_on_the_seed_and_i_alone(policy):
    whole = evaluate(policy, "paper-tiny", 300, seed=5).returns
    for size in (1, 7):
        assert evaluate(policy, "paper-tiny", 60, seed=5, batch_size=size).returns.tolist() == whole[:60].tolist()
    assert evaluate(policy, "paper-tiny", 60, seed=6).returns.tolist() != whole[:60].tolist()


@pytest.mark.slow
def test_another_process_gets_the_same_returns_and_imports_no_torch():
    code = "import crowdfund_env, sys; print(crowdfund_env.evaluate('gp', episodes=9).returns, 'torch' in sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert printed == f"{evaluate('gp', episodes=9).returns} False\n"


def test_runs_and_purposes_share_no_episode():
    seeds = [episode_seeds(0, 0, 50_000), episode_seeds(1, 0, 50_000), episode_seeds(0, 0, 50_000, "tuning")]
    assert len(np.unique(seeds)) == 150_000


def test_draws_are_uniform_and_uncorrelated():
    draws = uniforms(episode_seeds(0, 0, 50_000), np.zeros(50_000, np.int64), 4)
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 1e-3
    correlations = np.corrcoef(np.column_stack([draws[1:], draws[:-1]]).T) - np.eye(8)
    assert np.abs(correlations).max() < 0.02


def test_intervals_and_ties_are_student_s():
    index, smallest = (evaluate(policy, "paper-tiny", 400) for policy in ("ip", "ssf"))
    assert index.ci95 == pytest.approx(stats.ttest_1samp(index.returns, 0).confidence_interval())
    paired = stats.ttest_rel(index.returns, smallest.returns)
    assert index.minus(smallest).ci95 == pytest.approx(paired.confidence_interval())
    assert index.minus(smallest).tie == (paired.pvalue > 0.05)
    assert index.minus(index) == (0, (0, 0), True)
    with pytest.raises(InputError, match="same scenario, seed"):
        index.minus(evaluate("ssf", "paper-tiny", 400, seed=1))


@pytest.mark.slow
def test_intervals_cover_the_exact_value():
    covered = sum(
        low < 1.648484 < high for low, high in (evaluate("none", "paper-tiny", 200, s).ci95 for s in range(200))
    )
    assert 180 <= covered <= 198


@pytest.mark.parametrize("size", [300, 20_001])
def test_the_bootstrap_agrees_with_the_normal_interval(size):
    values = np.random.default_rng(0).exponential(size=size)
    error = stats.sem(values)
    assert bootstrap_interval(values) == pytest.approx(values.mean() + error * np.array([-1.96, 1.96]), abs=0.3 * error)


def test_metrics_add_up():
    result = evaluate(Medium, "paper-j7-smaller-first", 50, batch_size=20)
    times = np.linspace(0, 2374, 50).astype(int)
    assert result.metrics["slot_holder"][1].tolist() == ((times >= 150) & (times < 558)).tolist()
    assert result.metrics["slot_holder"].sum() == result.metrics["slot_holder"][1].sum()
    envs = gym.make_vec("CrowdPromo-v0", 50, scenario="paper-j7-smaller-first", decision_interval=2375)
    envs.reset(seed=episode_seeds(0, 0, 50))
    shares = envs.step(np.ones(50, int))[4]["raised"] / [20, 40, 60, 80, 100, 120, 160]
    assert result.metrics["share_of_goal"] == pytest.approx(shares.mean(axis=0))
    assert result.metrics["completion_rate"] == pytest.approx((shares >= 1).mean(axis=0))


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda observation: 1 / 0, "raised ZeroDivisionError at step 0"),
        (lambda observation: sys.exit(0), "raised SystemExit"),
        (lambda observation: 4, r"action 4 is outside the action space Discrete\(4\)"),
        (lambda observation: 0.5, "must be integers"),
        (lambda observation: [0, 1], "must have shape"),
    ],
)
def test_a_faulty_policy_is_named_as_such(act, message):
    with pytest.raises(PolicyError, match=message):
        evaluate(act, "paper-tiny", 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"policy": "ipz"}, "did you mean 'ipx?'"),
        ({"policy": 3}, "not a policy"),
        ({"policy": "no_such_module:act"}, "no module 'no_such_module'"),
        ({"policy": "math:sqr"}, "did you mean 'sqrt'"),
        ({"policy": "ip", "episodes": 0}, "episodes must be"),
        ({"policy": "ip", "seed": -1}, "seed must be"),
        ({"policy": "ip", "env": "CrowdPromo-v9"}, "did you mean 'CrowdPromo-v0'"),
        ({"policy": "ip", "env": "CartPole-v1"}, "not part of this suite"),
        ({"policy": "ip", "autoreset_mode": "SameStep"}, "unknown env option 'autoreset_mode'"),
        ({"policy": "ip", "decison_interval": 2}, "did you mean 'decision_interval'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        evaluate(**arguments)


def test_a_policy_set_up_for_another_scenario_is_refused():
    with pytest.raises(InputError, match="set up for 'paper-tiny'"):
        evaluate(make_policy("ip", "paper-tiny"), "paper-tiny-2")
