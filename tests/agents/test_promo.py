"""Shaping, luck, ppo-general and the pretrained agents."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_agents.promo.general import features
from crowdfund_agents.promo.pretrained import FOLDER
from crowdfund_agents.promo.prospects import Prospects
from crowdfund_agents.saved import player
from crowdfund_env import RandomMarkets, Unsupported, evaluate, load_scenario, make_policy

TARGETS = {"paper-j3-t875": (211, 209), "paper-j3-t500": (89, 86), "paper-j5-t975": (165, 156)}


def test_the_outlook_foresees_what_the_env_raises():
    scenario = load_scenario("paper-j5-t975").replace(herding=0.0)
    envs = gym.make_vec("CrowdPromo-v0", 2000, scenario=scenario, decision_interval=975)
    outlook = Prospects(envs.reset(seed=0)[0])
    for action, expected in ((5, outlook.unaided), (2, outlook.aided)):
        envs.reset(seed=0)
        assert envs.step(np.full(2000, action))[4]["raised"][:, 2].mean() / 80 == pytest.approx(expected[0, 2], 0.02)


def test_shaping_moves_every_return_by_the_same_amount(make_task, herd):
    env = make_task("ppo", herd, exploring_starts=0).make_env(50)
    env.reset()
    rng, total, dones = np.random.default_rng(0), 0, [False]
    while not dones[0]:
        _, rewards, dones, infos = env.step(rng.integers(3, size=50))
        total += rewards
    true = np.array([info["episode"]["r"] for info in infos])
    assert np.ptp(true) > 5 and np.ptp(total - true) < 1e-3 < abs(total - true).min()


def test_luck_follows_the_pledges_but_not_the_state_or_action(make_task, herd):
    env = make_task("ppo", herd, exploring_starts=0, decisions=2).make_env(20_000)
    env.seed(0)
    env.reset()
    for _ in range(2):  # the twins must keep in step across a restart
        first = np.array([info["raised"][0] for info in env.step(np.zeros(20_000, int))[3]])
        infos = env.step(actions := np.arange(20_000) % 2)[3]
        pledged, luck = np.array([info["raised"][0] for info in infos]) - first, infos[0]["luck"][:, 0]
        assert np.corrcoef(first, pledged)[0, 1] > 0.3  # herding, which is no luck
        assert abs(np.corrcoef(first, luck)[0, 1]) < 0.025 and abs(luck[actions == 1].mean()) < 1e-4
        assert np.corrcoef(pledged, luck)[0, 1] > 0.1


def test_the_general_network_matches_torch_and_ignores_padding(make_task):
    import torch

    from crowdfund_agents.promo.general import FEATURES

    task = make_task("ppo-general", n_envs=64)
    model = task.build(0)
    seen = model.env.reset()
    for _ in range(5):
        seen = model.env.step(model.predict(seen)[0])[0]
    logits = model.policy.mlp_extractor.forward_actor(torch.as_tensor(seen)).detach().numpy()
    agent = player(load_scenario(), task.weights(model), task.network(), {})
    scores = agent.scores(seen[..., :FEATURES])
    np.testing.assert_allclose(np.maximum(scores, -99), np.maximum(logits, -99), atol=1e-4)
    row = seen[..., 0].sum(axis=1).argmin()
    count = np.flatnonzero(seen[row, :, 0]).max() + 1
    assert count < seen.shape[1]
    np.testing.assert_array_equal(agent.scores(seen[None, row, :count, :FEATURES])[0, :-1], scores[row, :count])


def test_a_trained_general_agent_plays_other_sizes(cli, quick):
    done = cli("train", "ppo-general", "--steps=128", "--out=run", *quick, "--set=n_steps=8", "--set=play_decisions=2")
    assert done.returncode == 0, done.stderr
    assert evaluate("run", RandomMarkets(30).sample(0), 4).mean > 0


@pytest.mark.parametrize("seed", range(3))
def test_reordering_projects_reorders_the_scores(seed):
    market, order = RandomMarkets(9, staggered=True).sample(seed), np.random.default_rng(seed).permutation(9)
    scores = []
    for scenario in (market, market.replace(projects=[market.projects[j] for j in order])):
        envs = gym.make_vec(
            "CrowdPromo-v0", scenario=scenario.replace(arrival=1e-3), decision_interval=market.horizon // 2
        )
        envs.reset(seed=0)
        table = features(Prospects(envs.step(np.array([9]))[0], np.inf), np.zeros((1, 9), bool), 1, 0)
        scores.append(make_policy("ppo-general", scenario).scores(table)[0, :-1])
    assert np.isfinite(scores[0]).sum() > 1
    np.testing.assert_allclose(scores[0][order], scores[1], atol=1e-3)


@pytest.mark.parametrize("slots", [1, 3, 20])
def test_ppo_general_fills_slots_with_different_live_projects(slots):
    scenario = RandomMarkets(14, slots, staggered=True).sample(slots)
    agent, envs = (
        make_policy("ppo-general", scenario),
        gym.make_vec("CrowdPromo-v0", 8, scenario=scenario, decision_interval=scenario.horizon // 8),
    )
    seen, used = envs.reset(seed=0)[0], 0
    for _ in range(7):
        actions = agent.act(seen, {})
        for slate, mask in zip(actions.reshape(8, -1), envs.action_masks(), strict=True):
            promoted = slate[slate < 14]
            assert mask[promoted].all() and len(set(promoted)) == len(promoted)
            used = max(used, len(promoted))
        seen = envs.step(actions)[0]
    assert used >= min(slots, 5)


def test_ppo_general_beats_the_baselines_on_a_market_larger_than_any_it_saw():
    scenario = RandomMarkets(12).sample(4)
    ours = evaluate("ppo-general", scenario, 100)
    assert all(ours.minus(evaluate(other, scenario, 100)).ci95[0] > 0 for other in ("ip", "best-fixed"))


@pytest.mark.parametrize("policy", ["ppo", "dqn", "ppo-general"])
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
