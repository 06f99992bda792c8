"""Shaping, the control variate and the pretrained agents."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_agents.pretrained_policies import FOLDER
from crowdfund_agents.promo.basic_forecast import BasicForecast
from crowdfund_env import Unsupported, evaluate, load_scenario, make_policy

TARGETS = {"paper-j3-t875": (211, 209), "paper-j3-t500": (89, 86), "paper-j5-t975": (165, 156)}


def test_the_basic_forecast_predicts_what_the_env_raises():
    scenario = load_scenario("paper-j5-t975").replace(herding=0.0)
    envs = gym.make_vec("CrowdPromo-v0", 2000, scenario=scenario, decision_interval=975)
    forecast = BasicForecast(envs.reset(seed=0)[0])
    for action, expected in ((5, forecast.unpromoted), (2, forecast.promoted)):
        envs.reset(seed=0)
        assert envs.step(np.full(2000, action))[4]["raised"][:, 2].mean() / 80 == pytest.approx(expected[0, 2], 0.02)


@pytest.mark.parametrize("observation", ["basic", "full"])
def test_shaping_moves_every_return_by_the_same_amount(make_task, herd, observation):
    env = make_task("ppo", herd, exploring_starts=0, **{"env.observation": f'"{observation}"'}).make_env(50)
    env.reset()
    rng, total, dones = np.random.default_rng(0), 0, [False]
    while not dones[0]:
        _, rewards, dones, infos = env.step(rng.integers(3, size=50))
        total += rewards
    true = np.array([info["episode"]["r"] for info in infos])
    assert np.ptp(true) > 5 and np.ptp(total - true) < 1e-3 < abs(total - true).min()


def test_the_control_variate_follows_the_pledges_but_not_the_state_or_action(make_task, herd):
    env = make_task("ppo", herd, exploring_starts=0, decisions=2).make_env(20_000)
    env.seed(0)
    env.reset()
    for _ in range(2):  # the twins must keep in step across a restart
        first = np.array([info["raised"][0] for info in env.step(np.zeros(20_000, int))[3]])
        infos = env.step(actions := np.arange(20_000) % 2)[3]
        pledged, noise = np.array([info["raised"][0] for info in infos]) - first, infos[0]["noise"][:, 0]
        assert np.corrcoef(first, pledged)[0, 1] > 0.3  # herding, which is no noise
        assert abs(np.corrcoef(first, noise)[0, 1]) < 0.025 and abs(noise[actions == 1].mean()) < 1e-4
        assert np.corrcoef(pledged, noise)[0, 1] > 0.1


@pytest.mark.parametrize("policy", ["ppo", "dqn"])
def test_returns_do_not_depend_on_the_batch(policy):
    whole, parts = (evaluate(policy, "paper-j5-t975", 7, batch_size=size).returns for size in (7, 3))
    np.testing.assert_array_equal(whole, parts)


@pytest.mark.parametrize("scenario", TARGETS)
def test_shipped_agents_earn_what_they_record(scenario):
    for algorithm, target in zip(("ppo", "dqn"), TARGETS[scenario], strict=True):
        record = json.loads((FOLDER / f"{algorithm}-{scenario}/agent.json").read_text())
        low, high = evaluate(algorithm, scenario, 1000).ci95
        assert abs(record["score"] - (low + high) / 2) < high - low and record["score"] >= target
        assert record["command"].startswith(f"crowdpromo train {algorithm} --scenario {scenario} --seed")
    assert sum(path.stat().st_size for path in Path(FOLDER).rglob("*")) < 5e6


def test_shipped_agents_are_matched_by_content():
    scenario = load_scenario("paper-j3-t500")
    assert make_policy("dqn", scenario.replace(name="mine")).env_options["decision_interval"] > 1
    with pytest.raises(Unsupported, match="crowdpromo train ppo --scenario FILE"):
        make_policy("ppo", scenario.replace(arrival=0.71))
    with pytest.raises(Unsupported, match="crowdpromo train dqn --scenario paper-j3-t625"):
        make_policy("dqn", "paper-j3-t625")
