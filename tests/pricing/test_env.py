from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from crowdfund_env import InputError, evaluate, load_scenario
from crowdfund_env.pricing import PricingScenario, RandomBuyers

ENV = "PricePath-v0"
SAMPLE = Path(__file__).with_name("scenario-format-1.toml")


def play(scenario, actions, **options):
    env = gym.make(ENV, scenario=scenario, **options)
    env.reset(seed=0)
    return env, [env.step(action) for action in actions]


@pytest.mark.parametrize("seed", range(5))
def test_rewards_sum_to_the_profit_under_best_responses(seed):
    actions = np.random.default_rng(seed).integers(3, 20, 8)
    _, steps = play(SAMPLE, actions)
    thetas = stats.truncnorm(-20 / 12, 30 / 12, 30, 12).ppf((np.arange(20) + 0.5) / 20)
    dates = 1.5 * np.arange(9)
    values = thetas * np.exp(-0.002 * thetas**1.2 * dates[:, None])
    for t, (observation, _, ended, _, info) in enumerate(steps, 1):
        surplus = values[:t] - 2 * actions[:t, None]
        best = surplus.argmax(axis=0)
        buys = surplus.max(axis=0) >= 0
        margins = buys * (2 * actions[best] - 4 - 0.05 * dates[best])
        shared = [1 - t / 8, 4 + 0.05 * dates[t], 0.075]
        plain = np.concatenate([values[t], 0.003 * thetas**1.2, buys * surplus.max(axis=0), margins, shared])
        assert sum(step[1] for step in steps[:t]) == pytest.approx(margins.mean())
        assert observation == pytest.approx(plain / (1 + np.abs(plain)), abs=1e-6)
        assert info["held"].tolist() == np.where(buys, best, -1).tolist()
        assert ended == (t == 8)


def test_a_buyer_takes_zero_surplus_and_switches_only_for_a_gain():
    scenario = load_scenario("paper", ENV).replace(decay=0, types=5, levels=10, periods=3, holding_cost=0.01)
    _, steps = play(scenario, [7, 7, 3])  # the types are 0.1, 0.3, 0.5, 0.7 and 0.9
    assert [step[4]["held"].tolist() for step in steps] == [[-1, -1, -1, 0, 0]] * 2 + [[-1, 2, 2, 2, 2]]
    assert [step[1] for step in steps] == pytest.approx([0.28, 0, 0.8 * 0.26 - 0.28])


def test_a_generated_episode_is_that_of_its_scenario():
    actions = [6, 4, 2]
    envs = gym.make_vec(ENV, 3, scenario=RandomBuyers(periods=3, step=5, types=9, levels=10))
    envs.reset(seed=1)
    observations, rewards, *_ = [envs.step(np.full(3, action)) for action in actions][-1]
    for row, scenario in enumerate(envs.scenarios):
        assert scenario == PricingScenario.from_dict(scenario.to_dict())
        observation, reward, *_ = play(scenario, actions)[1][-1]
        assert (observation.tolist(), reward) == (observations[row].tolist(), rewards[row])
    assert len(set(rewards)) == 3


@pytest.mark.filterwarnings("error")
def test_the_largest_numbers_stay_inside_the_space():
    changes = {"values": {"low": 0, "high": 1e9}, "decay": 1e6, "exponent": 30, "step": 1e6, "holding_cost": 1e9}
    env, steps = play(load_scenario("paper", ENV).replace(**changes), [50, 0, 0])
    assert all(step[0] in env.observation_space and np.isfinite(step[1]) for step in steps)


def test_metrics_and_frame():
    assert evaluate("fixed", episodes=2, env=ENV).metrics["purchases"].tolist() == [0.5, 0, 0.5]
    env, _ = play(SAMPLE, [15], render_mode="ansi")
    assert "1 of 8 prices posted, profit 13" in env.render()
    assert "price 30, 50% buy  <- just posted" in env.render()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"values": {"low": -1, "high": 1}}, "values.low must be 0 or more"),
        ({"step": 0}, "step: must be greater than 0"),
        ({"types": 10**6}, "types: must be less than or equal to 2000"),
        ({"levels": 2.5}, "levels: must be a valid integer"),
        ({"holding": 1}, "did you mean 'holding_cost'"),
    ],
)
def test_a_bad_key_is_named(change, message):
    with pytest.raises(InputError, match=message):
        load_scenario("paper", ENV).replace(**change)


@pytest.mark.parametrize("arguments", [{"decay": (-1, 1)}, {"exponent": 2}, {"periods": 0}])
def test_a_bad_generator_is_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        RandomBuyers(**arguments)
