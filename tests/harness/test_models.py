"""Stable-Baselines3 models, played as they were trained. The oracle is SB3's own loop on its own wrappers."""

import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation, FrameStackObservation, NormalizeObservation, TransformAction

from crowdfund_env import InputError, PolicyError, evaluate, exact_value, load_track, make_policy
from crowdfund_env.core.rng import episode_seeds

pytestmark = pytest.mark.slow

EPISODES = 12


@pytest.fixture(scope="module")
def vec(sb3):
    return sb3.common.vec_env


def tiny():
    return gym.make("CrowdPromo-v0", scenario="paper-tiny")


def trained(sb3, env, algorithm="A2C"):
    """A model that has gathered statistics, and whose actions depend strongly on what it sees."""
    options = {"n_steps": 40} if algorithm == "A2C" else {"learning_starts": 99, "buffer_size": 99}
    model = getattr(sb3, algorithm)("MlpPolicy", env, seed=0, policy_kwargs={"net_arch": []}, **options).learn(40)
    for weights in model.policy.parameters():
        weights.data.normal_()
    return model


def own_loop(model, env):
    env.training = False
    returns = []
    for seed in episode_seeds(0, 0, EPISODES).tolist():
        env.unwrapped._seeds = [seed]
        observation, total, done = env.reset(), 0.0, False
        while not done:
            observation, reward, (done,), _ = env.step(model.predict(observation, deterministic=True)[0])
            total += reward.item()
        returns.append(total)
    return returns


def scored(model, **options):
    return evaluate(model, "paper-tiny", EPISODES, batch_size=5, **options).returns.tolist()


@pytest.mark.parametrize("frames", [1, 3])
def test_a_model_gets_the_statistics_and_frames_that_it_holds(sb3, vec, frames):
    env = vec.DummyVecEnv([tiny])
    env = vec.VecNormalize(vec.VecFrameStack(env, frames) if frames > 1 else env, norm_reward=False)
    model = trained(sb3, env)
    count = env.obs_rms.count
    returns = scored(model)
    assert (env.obs_rms.count, env.training) == (count, True)
    assert returns == own_loop(model, env)
    if frames == 1:
        assert returns != scored(model, wrappers=[])
        low, high = evaluate(model, "paper-tiny", 4000).ci95
        assert low - 0.05 < exact_value(model, "paper-tiny") < high + 0.05


@pytest.mark.parametrize("algorithm", ["A2C", "DQN"])
def test_a_reloaded_model_needs_its_saved_statistics(sb3, vec, algorithm, tmp_path):
    env = vec.VecNormalize(vec.DummyVecEnv([tiny]), norm_reward=False)
    trained(sb3, env, algorithm).save(tmp_path / "model")
    env.save(tmp_path / "statistics")
    model = getattr(sb3, algorithm).load(tmp_path / "model")
    with pytest.raises(InputError, match="trained on normalised observations"):
        scored(model)
    with pytest.raises(InputError, match="has no statistics"):
        scored(model, wrappers=[vec.VecNormalize])
    expected = own_loop(model, env)
    assert scored(model, wrappers=[partial(vec.VecNormalize.load, tmp_path / "statistics")]) == expected
    assert scored(model, wrappers=env) == expected
    with pytest.raises(InputError, match=r"from stable_baselines3 import PPO\nmodel = PPO.load\(.*model.zip'\)\n"):
        scored(tmp_path / "model.zip")


def test_a_plain_model_is_played_without_complaint(sb3, vec, tmp_path):
    env = vec.DummyVecEnv([tiny])
    trained(sb3, env, "DQN").save(tmp_path / "model")
    model = sb3.DQN.load(tmp_path / "model")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert scored(model) == own_loop(model, env)


def test_gymnasium_wrappers_are_asked_for_and_applied(sb3, vec):
    def wrap(env):
        turned = TransformAction(env, lambda action: (action + 1) % 4, env.action_space)
        return FlattenObservation(FrameStackObservation(turned, 2))

    env = vec.VecNormalize(vec.DummyVecEnv([lambda: wrap(tiny())]), norm_reward=False)
    model = trained(sb3, env)
    with pytest.raises(InputError, match="trained behind FrameStackObservation"):
        scored(model)
    assert scored(model, wrappers=[wrap, env]) == own_loop(model, env)
    with pytest.warns(UserWarning, match="not among the wrappers"):
        scored(model, wrappers=[wrap])


class Repeat(gym.Wrapper):
    def step(self, action):
        self.env.step(action)
        return self.env.step(action)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"wrappers": [Repeat]}, PolicyError, "changes or repeats actions"),
        ({"wrappers": [NormalizeObservation]}, InputError, "update_running_mean"),
        ({"wrappers": ["statistics.pkl"]}, InputError, "VecNormalize.load"),
        ({"deterministic": False}, InputError, "this is not one"),
    ],
)
def test_what_cannot_be_played_truly_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        scored(lambda observation: 0, **options)


@pytest.mark.parametrize(
    ("env_id", "masked"),
    [
        ("CrowdPromo-v0", False),
        ("CrowdPromo-v0", True),
        ("Pipeline-v0", False),
        ("Pipeline-v0", True),
        ("PerishablePromo-v0", False),
        ("PerishablePromo-v0", True),
        ("Goodwill-v0", False),
    ],
)
def test_sampled_actions_follow_the_model_s_own(sb3, env_id, masked):
    algorithm = pytest.importorskip("sb3_contrib").MaskablePPO if masked else sb3.PPO
    model = algorithm("MlpPolicy", gym.make(env_id), seed=0, policy_kwargs={"net_arch": []})
    model.policy.action_net.bias.data.normal_()
    envs = gym.make_vec(env_id, 1)
    observations = envs.reset(seed=0)[0].repeat(3000, axis=0)
    masks = envs.action_masks().repeat(3000, axis=0) if masked else None
    policy = make_policy(model, env=env_id, deterministic=False)
    policy.reset(episode_seeds(0, 0, 3000))
    ours = policy.act(observations, {"action_mask": masks})
    theirs = model.predict(observations, **({"action_masks": masks} if masked else {}))[0]
    assert ours.shape == theirs.shape and ours.std() > 0
    assert ours.mean(axis=0) == pytest.approx(theirs.mean(axis=0), abs=0.1)
    assert ours.std(axis=0) == pytest.approx(theirs.std(axis=0), abs=0.1)


@pytest.mark.parametrize("algorithm", ["A2C", "DQN"])
def test_sampled_returns_do_not_depend_on_the_batch(sb3, algorithm):
    model = trained(sb3, tiny(), algorithm)
    model.exploration_rate = 0.7
    before = np.random.get_state()[1].tolist()  # noqa: NPY002
    sampled = scored(model, deterministic=False)
    assert np.random.get_state()[1].tolist() == before  # noqa: NPY002
    assert evaluate(model, "paper-tiny", EPISODES, deterministic=False).returns.tolist() == sampled != scored(model)


def test_wrappers_see_the_spaces_of_the_env_options():
    shapes = set()

    def act(frames):
        shapes.add(frames.shape)
        return 0

    def stack(env):
        return gym.wrappers.FrameStackObservation(env, 2)

    evaluate(act, "paper-tiny", episodes=2, wrappers=stack, observation="full")
    assert shapes == {
        (2, *gym.make("CrowdPromo-v0", scenario="paper-tiny", observation="full").observation_space.shape)
    }


def test_a_track_gives_wrappers_the_spaces_of_the_env_options():
    offered = []

    def note_the_space(env):
        offered.append((len(env.unwrapped.scenario.projects), env.observation_space.shape))
        raise InputError("seen enough")

    with pytest.raises(InputError, match="seen enough"):
        load_track("paper").score("none", wrappers=note_the_space, observation="full")
    assert offered == [(3, (20 * 3 + 19,))]
