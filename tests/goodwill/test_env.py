import gymnasium as gym
import numpy as np
import pytest

from crowdfund_env import InputError, evaluate, load_scenario
from crowdfund_env.goodwill import GoodwillScenario, RandomPlatforms

ENV = "Goodwill-v0"


def started(scenario, **options):
    env = gym.make(ENV, scenario=scenario, **options)
    env.reset(seed=0)
    return env


@pytest.mark.parametrize("seed", range(4))
def test_a_feasible_allocation_follows_the_papers_equations(seed, paper):
    scenario, rng = RandomPlatforms(4, 0.8, 3).sample(seed), np.random.default_rng(seed)
    truth, env = paper(scenario), started(scenario)
    budget = truth.budget
    for _ in range(3):
        shares = rng.random((4, 4)) / 4
        shares *= np.minimum(budget / (truth.prices * shares * truth.supply).sum(axis=1), 1)[:, None]
        _, reward, terminated, _, info = env.step(shares.ravel())
        budget = truth.memory * budget + (1 - truth.memory) * truth.quality(budget, shares * truth.supply)
        assert reward == pytest.approx((truth.prices * shares * truth.supply).sum())
        assert info["budget"] == pytest.approx(budget)
    assert terminated


def test_offers_shrink_to_the_budget_and_then_to_the_supply():
    # The fickle customer affords a third of each; product 0 is then offered 4/3 times, and the loyal one wants no 1.
    *_, info = started("tiny").step(np.ones(4))
    assert info["spent"] == pytest.approx([0.5 / 4 + 1 / 3, 0.25 * 3 / 4])
    assert info["sold"] == pytest.approx([1, 1 / 3])


def test_no_action_overspends_on_any_drawn_platform():
    envs = gym.make_vec(ENV, 50, scenario=RandomPlatforms(3, 1.0))
    _, before = envs.reset(seed=0)
    envs.action_space.seed(0)
    for _ in range(40):
        observation, rewards, *_, info = envs.step(envs.action_space.sample().round())
        assert observation in envs.observation_space
        assert (info["spent"] <= before["budget"] + 1e-12).all()
        assert rewards == pytest.approx(info["spent"].sum(axis=1))
        before = info


def test_a_generated_episode_is_that_of_its_scenario():
    envs = gym.make_vec(ENV, 3, scenario=RandomPlatforms(3))
    observations, _ = envs.reset(seed=1)
    stepped, rewards, *_ = envs.step(np.full((3, 9), 0.4))
    for row, scenario in enumerate(envs.scenarios):
        env = gym.make(ENV, scenario=scenario)
        assert env.reset()[0].tolist() == observations[row].tolist()
        observation, reward, *_ = env.step(np.full(9, 0.4))
        assert (observation.tolist(), reward) == (stepped[row].tolist(), rewards[row])
    assert len(set(rewards)) == 3


def test_a_customer_with_no_budget_counts_as_fully_served():
    env = started("tiny")
    assert env.step(np.zeros(4))[4]["budget"].tolist() == [0, 0.25]
    assert env.step(np.zeros(4))[4]["budget"].tolist() == [1, 0.25]


@pytest.mark.parametrize("gamma", [0, 0.4, 1])
def test_the_generator_meets_assumption_two(gamma):
    found = [RandomPlatforms(8, gamma).sample(seed).gamma for seed in range(20)]
    assert 0.95 * gamma <= max(found) <= gamma + 1e-9


@pytest.mark.slow
def test_metrics_and_frame():
    metrics = evaluate("myopic", "tiny", 3, env=ENV).metrics
    assert metrics["service_quality"] == pytest.approx([0.1, 1])
    assert metrics["supply_sold"] == pytest.approx([1, 0.3])
    env = started("tiny", render_mode="ansi")
    env.step([1, 0, 0, 0])
    assert "spent 0.50, quality 100%, new budget 1.00  <- fully served" in env.render()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"prices": [1]}, r"customers\[0\].prices has 1 entries; give one a product \(2\)"),
        ({"values": [0.5, 2]}, r"customers\[0\].values\[0\] is 0.5 at a price of 1"),
        ({"prices": [0, 1]}, "0 for both"),
        ({"prices": [1e-200, 1]}, "at least 1e-12"),
        ({"budget": 2}, r"customers\[0\].budget: must be less than or equal to 1"),
        ({"memroy": 1}, "did you mean 'memory'"),
    ],
)
def test_a_bad_customer_is_named(change, message):
    data = load_scenario("tiny", ENV).to_dict()
    data["customers"][0].update(change)
    with pytest.raises(InputError, match=message):
        GoodwillScenario.from_dict(data)


def test_limits():
    with pytest.raises(InputError, match="past the limit of 2,000,000"):
        RandomPlatforms(30, horizon=5000).sample(0)
    with pytest.raises(InputError, match="gamma must be"):
        RandomPlatforms(gamma=2)
