"""Policies on entities, flat actions and a track's padding. The oracle is the same choices, made in the plain env."""

import json
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_env import InputError, Scenario, Unsupported, evaluate, exact_value, load_track
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.harness.benchmark.track_definitions import TRACKS

CAMPAIGNS = [{"goal": goal, "attraction": -1, "pledges": {1: 0.5, 2: 0.5}} for goal in (4, 6, 8)]
MARKET = Scenario(horizon=20, arrival=0.9, promotion=1.5, herding=1.0, competition=1.0, slots=2, projects=CAMPAIGNS)
LEARNER = {"observation": "entities", "flat_actions": True, "pad_rows": 5, "pad_slots": 3}


def assert_same(ours, plain):
    assert ours.returns.tolist() == plain.returns.tolist()
    assert all(np.array_equal(ours.metrics[key], plain.metrics[key]) for key in plain.metrics)


@pytest.mark.parametrize("wrappers", [None, gym.Wrapper])
def test_a_function_on_entities_and_flat_actions_earns_what_its_plain_twin_does(wrappers):
    def act(observation, info):
        assert observation["mask"].tolist() == [1, 1, 1, 0, 0]
        return np.ravel_multi_index((info["raised"].argmin(), 2, 4), (6, 6, 6))

    plain = evaluate(lambda observation, info: [info["raised"].argmin(), 2], MARKET, 9)
    assert_same(evaluate(act, MARKET, 9, wrappers=wrappers, **LEARNER), plain)


def test_a_named_policy_keeps_its_own_interface():
    assert_same(evaluate("random", MARKET, 9, **LEARNER), evaluate("random", MARKET, 9))


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["PPO", "DQN"])
def test_a_model_on_entities_earns_what_its_own_loop_does(sb3, algorithm, tmp_path):
    vec = sb3.common.vec_env
    make = partial(gym.make, MARKET.env_id, scenario=MARKET, **LEARNER)
    normaliser = vec.VecNormalize(vec.DummyVecEnv([make]), norm_reward=False)
    env = vec.VecFrameStack(normaliser, 2) if algorithm == "PPO" else normaliser
    settings = {"n_steps": 32, "batch_size": 32, "n_epochs": 1} if algorithm == "PPO" else {"buffer_size": 99}
    kind = getattr(sb3, algorithm)
    model = kind("MultiInputPolicy", env, seed=0, policy_kwargs={"net_arch": []}, **settings).learn(32)
    normaliser.training = False
    expected = []
    for seed in episode_seeds(0, 0, 6).tolist():
        env.seed(seed)
        observation, total, done = env.reset(), 0.0, False
        while not done:
            observation, (reward,), (done,), _ = env.step(model.predict(observation, deterministic=True)[0])
            total += reward
        expected.append(total)
    result = evaluate(model, MARKET, 6)
    assert (result.returns.tolist(), result.env_options) == (expected, LEARNER)
    sampled = [evaluate(model, MARKET, 6, deterministic=False, batch_size=size).returns.tolist() for size in (2, 6)]
    assert sampled[0] == sampled[1] != expected
    with pytest.raises(Unsupported, match="exact evaluation takes no entities"):
        exact_value(model, MARKET)
    with pytest.raises(Unsupported, match="pad_rows=5 is less than"):
        evaluate(model, MARKET.replace(projects=CAMPAIGNS * 2), 2)
    if algorithm == "DQN":
        model.save(tmp_path / "model")
        assert evaluate(kind.load(tmp_path / "model"), MARKET, 6, wrappers=normaliser).returns.tolist() == expected


@pytest.mark.slow
@pytest.mark.parametrize("name", TRACKS)
def test_a_track_s_env_fits_every_test_instance(name):
    track = load_track(name)
    envs = track.make_vec(2)
    assert envs.single_observation_space == track.make().observation_space
    for scenario in track.instances:
        env = gym.make(track.env, scenario=scenario, **track.padding)
        assert env.observation_space.shape == envs.single_observation_space.shape
        assert env.action_space == envs.single_action_space


def test_too_many_flat_actions_are_counted():
    with pytest.raises(InputError, match=f"{153**3:,}"):
        load_track("platform").make(flat_actions=True)


FIRST_TWO = """
import gymnasium as gym
import numpy as np
from crowdfund_env import load_track

class FirstTwo:
    env = load_track("markets").make(flat_actions=True)
    observation_space, action_space = env.observation_space, env.action_space

    def predict(self, observations, deterministic):
        return np.full(len(observations), np.ravel_multi_index((0, 1, 14), (15, 15, 15))), None

model = FirstTwo()

def act(observation):
    assert observation["mask"].shape == (14,)
    return [0, 1, 14]

from crowdfund_env import Policy

class Plain(Policy):
    def act(self, observation, info):
        slate = [0, 1, len(self.scenario.projects)][: self.scenario.slots]
        return [slate if len(slate) > 1 else 0] * len(observation)
"""


@pytest.mark.slow
def test_the_benchmark_pads_for_a_model_or_a_function_that_needs_it(cli):
    Path("mine.py").write_text(FIRST_TWO)
    track = load_track("markets")
    rarely = {"decision_interval": 10_000}
    expected = track.score("mine.py:Plain", **rarely).score
    assert track.score("mine.py:model", **rarely).score == expected
    flags = ("--track=markets", "--policy=mine.py:act", "--option=observation=entities", "--json")
    (row,) = json.loads(cli("benchmark", *flags, "--option=decision_interval=10000").stdout)["tracks"]
    assert row["score"] == expected
    assert row["attempts"][0]["env_options"] == {"observation": "entities", "pad_rows": 14, "pad_slots": 3, **rarely}


def test_a_track_that_refuses_the_options_is_left_out(cli):
    done = cli("benchmark", "--track=goodwill", "--track=pricing", "--policy=random", "--option=flat_actions=true")
    assert done.returncode == 0 and "Left out: random: these actions are continuous" in done.stdout
