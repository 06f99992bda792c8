"""ppo-general: its forecast, its training and its play."""

import json
from itertools import permutations
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy.stats import binom

from crowdfund_agents.pretrained_policies import FOLDER
from crowdfund_agents.promo.general.allocation import CHOICES
from crowdfund_agents.promo.general.features import FEATURES, features, value_campaigns
from crowdfund_agents.promo.general.forecast import DURATIONS, Forecaster
from crowdfund_agents.saved import build_agent
from crowdfund_env import RandomMarkets, Scenario, VariedMarkets, evaluate, load_scenario, make_policy
from crowdfund_env.market import RealisticMarkets

RELEASED = str(Path(__file__).with_name("format-1-equivariant"))


def campaign(goal, attraction=0.0, pledge=1, **keys):
    return {"goal": goal, "attraction": attraction, "pledges": {pledge: 1.0}, **keys}


def market(*projects, **keys):
    return Scenario(**{"horizon": 400, "arrival": 0.8, "promotion": 1.0, "competition": 2.0, **keys}, projects=projects)


def first_valuation(scenario):
    forecaster = Forecaster(scenario)
    seen = gym.make_vec("CrowdPromo-v0", 2, scenario=scenario).reset(seed=0)[0]
    return forecaster, value_campaigns(forecaster, forecaster.periods(0), seen)


@pytest.mark.parametrize(
    "keys",
    [
        {"herding": {"start": 1.0, "cap": 1.5}},
        {"surge": {"span": 30, "launch": [1.0, 0.5], "deadline": [2.0]}},
        {"competition": [0.0, 3.0]},
        {"segments": [{"share": 0.3, "attraction": [1.0, -1.0], "pledges": {3: 1.0}}, {"share": 0.7}]},
    ],
)
def test_the_forecast_predicts_what_the_env_raises(keys):
    """With the slot for all its time, while a rival comes and goes."""
    scenario = market(campaign(100), campaign(60, start=100, end=300), **keys)
    envs = gym.make_vec("CrowdPromo-v0", 500, scenario=scenario, decision_interval=400)
    envs.reset(seed=0)
    raised = envs.step(np.zeros(500, int))[4]["raised"][:, 0].mean()
    assert 100 * first_valuation(scenario)[1].forecast.future_money[-1, 0, 0] == pytest.approx(raised, rel=0.05)


def test_a_lone_campaigns_value_is_close_to_the_binomial_one():
    scenario = market(campaign(30), horizon=2000, arrival=0.1)
    values = first_valuation(scenario)[1].values
    amounts = np.arange(30, 200)
    for choice, utility in ((0, -2.0), (-1, -1.0)):
        chances = binom.pmf(amounts, 2000, 0.1 / (1 + np.exp(-utility)))
        assert values.success[choice, 0, 0] == pytest.approx(chances.sum(), abs=0.02)
        assert 30 * values.revenue[choice, 0, 0] == pytest.approx(chances @ amounts, abs=0.6)
    assert set(DURATIONS.astype(np.float32)) <= set(CHOICES.ravel())


@pytest.mark.parametrize("slots", [1, 3])
def test_the_allocation_fills_the_slots(slots):
    valuation = first_valuation(RandomMarkets(12, slots).sample(3))[1]
    assert valuation.allocated(CHOICES)[:, 0].sum() == pytest.approx(slots, abs=1e-3)


def test_the_network_matches_torch_and_ignores_padding(make_task):
    import torch

    from crowdfund_agents.promo.general.actor_critic import PackedRows
    from crowdfund_agents.promo.general.training_env import OPEN, PROMOTABLE

    task = make_task("ppo-general", n_envs=48)
    model = task.build(0)
    for parameter in model.policy.parameters():
        torch.nn.init.normal_(parameter, std=0.3)
    seen = model.env.reset()
    for _ in range(3):
        seen = model.env.step(model.predict(seen)[0])[0]
    logits = model.policy.logits(PackedRows.of(torch.as_tensor(seen)), seen.shape[1]).detach().numpy()
    agent = build_agent(load_scenario(), task.weights(model), task.network(), {})
    assert not seen[..., OPEN].all()
    for table, theirs in zip(seen, logits, strict=True):
        rows = table[table[:, OPEN] > 0]
        ours = agent.scores(rows[:, :FEATURES].T[..., None])[:, 0]
        promotable = np.flatnonzero(rows[:, PROMOTABLE])
        np.testing.assert_allclose(ours[promotable], theirs[promotable], atol=1e-3)


def test_slates_are_drawn_with_the_chances_that_ppo_is_told(make_task):
    import torch

    from crowdfund_agents.promo.general.training_env import COLUMNS, OPEN, PROMOTABLE, SLOTS

    policy = make_task("ppo-general", max_projects=3).build(0).policy
    table = torch.zeros(3, COLUMNS)
    table[:, :FEATURES] = torch.tensor([[-2.0], [-2.5], [-3.0]])
    table[:, [OPEN, PROMOTABLE, SLOTS]] = torch.tensor([1.0, 1.0, 2.0])
    pairs = torch.tensor(list(permutations(range(6), 2)))
    with torch.no_grad():
        drawn = policy(table.repeat(20_000, 1, 1))[0][:, :2]
        told = policy.evaluate_actions(table.repeat(len(pairs), 1, 1), pairs)[1].exp()
    assert told.sum() == pytest.approx(1, abs=1e-4)
    np.testing.assert_allclose((drawn == pairs[:, None]).all(dim=2).float().mean(dim=1), told, atol=0.01)


def test_shaping_moves_returns_alike_and_noise_has_mean_zero(make_task):
    env = make_task("ppo-general", n_envs=64, realistic=0, decisions=8).build(0).env
    env.seed(1)
    env.action_space.seed(1)
    env.reset()
    shaped = 0
    noise = []
    dones = [False]
    while not dones[0]:
        _, rewards, dones, infos = env.step(np.array([env.action_space.sample() for _ in range(64)]))
        shaped += rewards
        noise.append(infos[0]["noise"].sum(axis=1))
    true = np.array([info["episode"]["r"] for info in infos])
    assert np.ptp(shaped - true) < 1e-3 < min(np.ptp(true), abs(shaped - true).min())
    assert abs(np.mean(noise)) < 3 * np.std(noise) / np.sqrt(np.size(noise))


@pytest.mark.slow
def test_a_trained_agent_plays_other_sizes(cli, quick):
    done = cli("train", "ppo-general", "--steps=128", "--out=run", *quick, "--set=n_steps=8", "--set=play_decisions=2")
    assert done.returncode == 0, done.stderr
    assert evaluate("run", RandomMarkets(30).sample(0), 4).mean > 0


@pytest.mark.parametrize("seed", range(3))
def test_reordering_campaigns_reorders_the_scores(seed):
    drawn = RandomMarkets(9, staggered=True).sample(seed)
    order = np.random.default_rng(seed).permutation(9)
    scores = []
    for scenario in (drawn, drawn.replace(projects=[drawn.projects[j] for j in order])):
        scores.append(make_policy("ppo-general", scenario).scores(features(*first_valuation(scenario)))[:, 0])
    np.testing.assert_allclose(scores[0][order], scores[1], atol=1e-2)


@pytest.mark.parametrize("slots", [1, 3, 20])
def test_it_fills_slots_with_different_live_campaigns(slots):
    scenario = RandomMarkets(14, slots, staggered=True).sample(slots)
    agent = make_policy("ppo-general", scenario)
    envs = gym.make_vec("CrowdPromo-v0", 8, scenario=scenario, decision_interval=scenario.horizon // 8)
    seen = envs.reset(seed=0)[0]
    used = 0
    for _ in range(7):
        actions = agent.act(seen, {})
        for slate, mask in zip(actions.reshape(8, -1), envs.action_masks(), strict=True):
            promoted = slate[slate < 14]
            assert mask[promoted].all() and len(set(promoted)) == len(promoted)
            used = max(used, len(promoted))
        seen = envs.step(actions)[0]
    assert used >= min(slots, 5)


def test_an_episodes_features_and_action_do_not_depend_on_the_batch():
    scenario = RandomMarkets(12, 2, segments=3, staggered=True).sample(0).replace(herding=1.0)
    agent = make_policy("ppo-general", scenario)
    interval = scenario.horizon // 4
    envs = gym.make_vec("CrowdPromo-v0", 37, scenario=scenario, decision_interval=interval)
    envs.reset(seed=0)
    steps = [envs.step(np.zeros((37, 2), int))[0] for _ in range(4)]  # the last is at the end
    forecaster = Forecaster(scenario)
    periods = forecaster.periods(interval)
    whole, pair = (
        features(forecaster, value_campaigns(forecaster, periods, seen)) for seen in (steps[0], steps[0][-2:])
    )
    np.testing.assert_array_equal(whole[..., -2:], pair)
    mixed = np.concatenate(steps)
    np.testing.assert_array_equal(agent.act(mixed, {})[::9], [agent.act(seen[None], {})[0] for seen in mixed[::9]])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize(
    "keys",
    [
        {"arrival": 0.0},
        {"promotion": 1000.0},
        {"promotion": -1000.0},
        {"herding": 1000.0},
        {"herding": -1000.0},
        {"competition": 1000.0},
        {"competition": -1000.0},
        {"surge": {"funded": 1000.0}},
        {"projects": [campaign(1, pledge=10**9, raised=10**12), campaign(10**12)]},
        {"projects": [campaign(1, start=2, end=3), campaign(5, -1000.0, start=4)]},
    ],
)
def test_extreme_markets_overflow_nothing(keys):
    scenario = market(campaign(1), campaign(2, start=2), horizon=6).replace(**keys)
    assert np.abs(features(*first_valuation(scenario))).max() <= 6
    assert evaluate("ppo-general", scenario, 4).mean >= evaluate("none", scenario, 4).mean / 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "share"),
    [("paper-j7-random-order", 1.0), (RealisticMarkets(12).sample(0), 0.97), (VariedMarkets(16, 3).sample(4), 1.0)],
    ids=["changing competition", "surges", "larger than any it saw"],
)
def test_it_keeps_up_with_ip(scenario, share):
    assert evaluate("ppo-general", scenario, 40).mean > share * evaluate("ip", scenario, 40).mean


def test_the_shipped_agent_is_made_by_the_default_settings(sb3):
    from crowdfund_agents.promo.general.task import GeneralSettings
    from crowdfund_agents.settings import resolve_settings

    record = json.loads((FOLDER / "ppo-general/agent.json").read_text())
    assert record["command"] == "crowdpromo train ppo-general --seed 0 --out runs/ppo-general"
    defaults = resolve_settings("ppo-general", "CrowdPromo-v0", GeneralSettings, None, [])
    assert record["hyperparameters"].items() <= defaults.items()


@pytest.mark.slow
@pytest.mark.parametrize("observation", ["basic", "full"])
def test_the_released_agent_plays_as_it_did(observation):
    """These are the returns of release 0.1.0."""
    slots = RandomMarkets(6, 2, 2, staggered=True).sample(1).replace(herding={"start": 1.0, "cap": 1.5})
    assert evaluate(RELEASED, "paper-j7-random-order", 3, observation=observation).returns.tolist() == [492, 531, 680]
    assert evaluate(RELEASED, slots, 3, observation=observation).returns.tolist() == [714, 764, 742]


def test_the_full_observation_changes_nothing():
    basic, full = (evaluate("ppo-general", "paper-j3-t500", 5, observation=name) for name in ("basic", "full"))
    np.testing.assert_array_equal(basic.returns, full.returns)
