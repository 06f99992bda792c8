from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from crowdfund_env import InputError, evaluate, load_scenario
from crowdfund_env.auction import AuctionScenario, RandomAuctions
from crowdfund_env.core.scenarios.value_distribution import Values

ENV = "InfoAuction-v0"
SELL = 6
CALL = 12
KEEP = 13


def example(**changes):
    return load_scenario("search-n6", ENV).replace(**changes)


def started(scenario, seed=0, **options):
    env = gym.make(ENV, scenario=scenario, **options).unwrapped
    observation, info = env.reset(seed=seed)
    return env, observation, info


def test_an_episode_pays_costs_and_then_the_winners_worth():
    env, _, first = started(example())
    _, reward, ended, _, info = env.step(3)
    signal = info["bids"][3] - first["values"][3]
    assert (reward, ended) == (-0.15, False)
    assert signal != 0
    assert np.delete(info["bids"], 3).tolist() == np.delete(first["values"], 3).tolist()
    _, reward, ended, _, info = env.step(SELL + 3)
    assert reward == pytest.approx(2 * first["values"][3] - 2 + signal)
    assert (ended, info["winner"]) == (True, 3)


def test_the_observation_is_the_squashed_state():
    scenario = example()
    env, *_ = started(scenario)
    env.step(1)
    observation, *_, info = env.step(CALL)
    plain = np.concatenate([info["bids"], info["worths"], scenario.costs, scenario.spreads, np.arange(6) == 1, [1]])
    assert observation == pytest.approx(plain / (1 + np.abs(plain)), abs=1e-6)


def test_in_two_stages_nothing_shows_before_the_call():
    env, _, first = started(example(adaptive=False))
    info = env.step(2)[4]
    assert info["bids"].tolist() == first["bids"].tolist()
    assert info["worths"].tolist() == first["worths"].tolist()
    state = env.get_state()
    finals = set()
    for seed in range(3):
        env.set_state(state)
        env.reseed(seed)
        finals.add(env.step(CALL)[4]["bids"][2])
    assert len(finals) == 3


def test_a_signal_is_the_same_however_it_comes_to_show():
    def final_reward(scenario, actions):
        env, *_ = started(scenario)
        return [env.step(action)[1] for action in actions][-1]

    two_stages = example(adaptive=False)
    rewards = {
        final_reward(example(), [4, SELL + 4]),
        final_reward(example(), [0, 4, CALL, SELL + 4]),
        final_reward(two_stages, [4, 1, CALL, SELL + 4]),
        final_reward(two_stages, [4, SELL + 4]),
    }
    assert len(rewards) == 1
    assert final_reward(example(), [SELL + 4]) not in rewards


@pytest.mark.parametrize("entry", [False, True])
@pytest.mark.parametrize("before", [[], [1], [1, CALL]])
def test_masked_actions_are_those_that_keep_the_item(entry, before):
    for action in range(KEEP + 1):
        env, *_ = started(example(entry=entry))
        for earlier in before:
            env.step(earlier)
        allowed = env.action_masks()[action]
        _, reward, ended, _, info = env.step(action)
        kept = ended and reward == 0 and info["winner"] == -1
        assert kept == (action == KEEP or not allowed)


@pytest.mark.parametrize(("signal", "law"), [("normal", stats.norm(0, 1.3)), ("uniform", stats.uniform(-1.3, 2.6))])
def test_values_and_signals_follow_their_laws(signal, law):
    values = {"low": 0, "high": 2, "mean": 0.5, "sd": 0.5}
    envs = gym.make_vec(ENV, 5000, scenario=example(signal=signal, values=values))
    envs.reset(seed=0)
    info = envs.step(np.full(5000, 5))[4]
    signals = info["bids"][:, 5] - info["values"][:, 5]
    assert stats.kstest(signals, law.cdf).pvalue > 0.001
    assert stats.kstest(info["values"].ravel(), stats.truncnorm(-1, 3, 0.5, 0.5).cdf).pvalue > 0.001
    assert np.abs(np.corrcoef(signals, info["values"].T)[0, 1:]).max() < 0.05


@pytest.mark.parametrize(("mean", "sd"), [(0.5, 0.7), (-4, 1), (7, 1), (1, 0.01), (0, 1e4)])
def test_a_truncated_normal_agrees_with_scipy(mean, sd):
    values = Values(low=0, high=2, mean=mean, sd=sd)
    law = stats.truncnorm(-mean / sd, (2 - mean) / sd, mean, sd)
    shares = np.array([1e-3, 0.3, 0.9, 0.999])
    points = law.ppf(shares)
    assert values.quantile(shares) == pytest.approx(points, abs=1e-6)
    assert values.alpha(points) == pytest.approx(-law.sf(points) / law.pdf(points), rel=1e-5)
    assert np.isfinite(values.alpha(values.quantile(np.array([0.0, 1.0])))).all()


def test_a_generated_episode_is_that_of_its_scenario():
    class Mixed:
        def sample(self, seed):
            objective = ("revenue", "welfare")[seed % 2]
            return RandomAuctions(3, values=(0, 1 + seed % 3), objective=objective).sample(seed)

    for generator in (RandomAuctions(3), Mixed()):
        envs = gym.make_vec(ENV, 8, scenario=generator)
        envs.reset(seed=10)
        observations, rewards, *_ = envs.step(np.full(8, 2))
        for row, scenario in enumerate(envs.scenarios):
            assert scenario == AuctionScenario.from_dict(scenario.to_dict())
            observation, reward, *_ = started(scenario, 10 + row)[0].step(2)
            assert (observation.tolist(), reward) == (observations[row].tolist(), rewards[row])
        assert len(set(rewards)) == 8


def test_metrics_and_frame():
    metrics = evaluate("full-info", "paper-uniform", 4000, env=ENV).metrics
    assert metrics["granted"].tolist() == [1, 1]
    assert metrics["won"] == pytest.approx([15 / 32] * 2, abs=0.03)  # each final bid is negative one time in four
    env, *_ = started(example(adaptive=False), render_mode="ansi")
    env.step(0)
    assert "learning\n" in env.render()
    env.step(SELL)
    assert "sold to bidder 0, 0.04 spent" in env.render()
    assert "informed  <- the winner" in env.render()


def test_format_1_opens_whole():
    scenario = load_scenario(Path(__file__).with_name("scenario-format-1.toml"), ENV)
    assert (scenario.objective, scenario.adaptive, scenario.entry) == ("welfare", False, True)
    assert (scenario.signal, scenario.costs, scenario.spreads) == ("uniform", (0.05, 0, 0.2), (0.5, 0, 1.5))
    assert scenario.values == Values(low=-1, high=3, mean=1, sd=0.8)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"costs": [0.1]}, "costs has 1 entries and spreads has 6"),
        ({"costs": [0.1] * 9, "spreads": [1] * 9}, "costs: should have at most 8 items"),
        ({"costs": [-1] * 6}, r"costs\[0\]: must be greater than or equal to 0"),
        ({"spreads": [float("inf")] * 6}, r"spreads\[0\]: must be"),
        ({"values": {"low": 1, "high": 1}}, r"values: high \(1\) must be above low"),
        ({"values": {"low": 0, "high": 1, "mean": 0.5}}, "give both mean and sd"),
        ({"values": {"low": 0, "high": 1, "mean": 50, "sd": 1}}, "almost never falls"),
        ({"objective": "cash"}, "must be 'revenue' or 'welfare'"),
        ({"spread": [1]}, "did you mean 'spreads'"),
    ],
)
def test_a_bad_key_is_named(change, message):
    with pytest.raises(InputError, match=message):
        example(**change)


@pytest.mark.parametrize(
    "arguments", [{"bidders": 9}, {"costs": (0.3, 0.1)}, {"spreads": 1}, {"values": (1, 1)}, {"signal": "cauchy"}]
)
def test_a_bad_generator_is_named(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        RandomAuctions(**arguments)
