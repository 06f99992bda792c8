"""Stable-Baselines3 models, played as they were trained. The oracle is SB3's own loop on its own wrappers."""

import sys
import threading
import warnings
from functools import partial
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import FlattenObservation, FrameStackObservation, NormalizeObservation, TransformAction

from crowdfund_env import (
    InputError,
    Scenario,
    Unsupported,
    evaluate,
    exact_value,
    load_track,
    make_policy,
)
from crowdfund_env.core.rng import episode_seeds

pytestmark = pytest.mark.slow

EPISODES = 12
CAMPAIGNS = [{"goal": goal, "attraction": -1, "pledges": {1: 0.5, 2: 0.5}} for goal in (9, 12, 15)]
SHORT = Scenario(horizon=60, arrival=0.9, promotion=1.5, herding=1.0, competition=1.0, projects=CAMPAIGNS)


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


def test_gymnasium_wrappers_are_copied_or_given(sb3, vec):
    def wrap(env):
        turned = TransformAction(env, lambda action: (action + 1) % 4, env.action_space)
        return FlattenObservation(FrameStackObservation(turned, 2))

    env = vec.VecNormalize(vec.DummyVecEnv([lambda: wrap(tiny())]), norm_reward=False)
    model = trained(sb3, env)
    assert scored(model) == scored(model, wrappers=[wrap, env]) == own_loop(model, env)
    with pytest.warns(UserWarning, match="not among the wrappers"):
        scored(model, wrappers=[wrap])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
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


class FrameSkip(gym.Wrapper):
    def step(self, action):
        total = 0.0
        for _ in range(3):
            observation, reward, terminated, truncated, info = self.env.step(action)
            total += reward
            if terminated or truncated:
                break
        return observation, total, terminated, truncated, info


def short(**options):
    return gym.make("CrowdPromo-v0", scenario=SHORT, **options)


def scored_short(model, **options):
    return evaluate(model, SHORT, EPISODES, batch_size=5, **options).returns.tolist()


def test_a_model_gets_a_copy_of_a_wrapper_that_changes_its_steps(sb3, vec):
    env = vec.DummyVecEnv([lambda: sb3.common.monitor.Monitor(FrameSkip(short()))])
    model = trained(sb3, env)
    state = env.envs[0].unwrapped.get_state()
    returns = scored_short(model)
    assert env.envs[0].unwrapped.get_state() == state
    assert returns == own_loop(model, env) != scored_short(model, wrappers=[])


def test_a_model_gets_a_copy_of_its_own_vec_wrapper(sb3, vec):
    class Summed(vec.VecEnvWrapper):
        def reset(self):
            self.sums = np.zeros((self.num_envs, *self.observation_space.shape), np.float32)
            return self.sums + self.venv.reset()

        def step_wait(self):
            observations, *others = self.venv.step_wait()
            self.sums -= observations * np.ones((self.num_envs, 1), np.float32)
            return self.sums.copy(), *others

    model = trained(sb3, Summed(vec.DummyVecEnv([short] * 3)))
    assert scored_short(model) == own_loop(model, Summed(vec.DummyVecEnv([short]))) != scored_short(model, wrappers=[])


@pytest.mark.parametrize("names_the_training_env", [False, True])
def test_a_model_gets_its_own_action_masks(sb3, names_the_training_env):
    contrib = pytest.importorskip("sb3_contrib")
    from sb3_contrib.common.wrappers import ActionMasker

    def in_turn(env):
        return np.arange(4) == env.unwrapped.get_state().steps // 20 % 3

    inner = short()
    env = ActionMasker(inner, (lambda _: in_turn(inner)) if names_the_training_env else in_turn)
    model = contrib.MaskablePPO("MlpPolicy", env, seed=0, policy_kwargs={"net_arch": []})
    env.reset(seed=0)
    expected = scored_short(lambda observation, info: info["t"] // 20 % 3)
    assert scored_short(model) == expected != scored_short(model, wrappers=[])


def test_a_wrapper_that_cannot_be_copied_is_named(sb3, vec):
    env = FrameSkip(short())
    env.lock = threading.Lock()
    with pytest.warns(UserWarning, match="without its FrameSkip, which cannot be copied"):
        scored_short(trained(sb3, env))


def test_a_wrapper_in_another_process_is_named(sb3, vec):
    class Elsewhere(vec.SubprocVecEnv):
        """It answers as one would, without the seconds that a process takes to start."""

        def __init__(self, env):
            self.closed = False
            self.has_attr, self.get_attr, self.env_method = env.has_attr, env.get_attr, env.env_method

    env = vec.DummyVecEnv([lambda: sb3.common.monitor.Monitor(FrameSkip(short()))])
    model = trained(sb3, env)
    model.env = Elsewhere(env)
    with pytest.warns(UserWarning, match="without its FrameSkip, which is in another process") as said:
        scored_short(model)
    assert len(said) == 1


@pytest.mark.parametrize("native", [False, True])
def test_a_model_gets_the_options_of_its_env(sb3, vec, native):
    from crowdfund_agents import NativeVecEnv

    env = vec.DummyVecEnv([partial(short, decision_interval=15)])
    model = trained(sb3, NativeVecEnv(scenario=SHORT, decision_interval=15) if native else env)
    assert evaluate(model, SHORT, 2).env_options == {"decision_interval": 15}
    assert scored_short(model) == own_loop(model, env) != scored_short(model, decision_interval=1)
    with pytest.raises(Unsupported, match="trained on CrowdPromo-v0, not PricePath-v0"):
        evaluate(model, env="PricePath-v0")


def test_each_seed_may_have_its_own_normaliser(sb3, vec):
    from crowdfund_agents import NativeVecEnv

    track = load_track("pricing")
    statistics = [vec.VecNormalize(NativeVecEnv(track.env, 2, seed, scenario=track.training)) for seed in (0, 9)]
    models = [trained(sb3, env) for env in statistics]
    statistics[1].obs_rms.mean += 1
    alone = [track.score(model).score for model in models]
    for model in models:
        model.env = model._vec_normalize_env = None
    assert track.score(*models, wrappers=[[each] for each in statistics]).seeds == alone
    with pytest.raises(InputError, match=r"twice.*\[\[stats_a\], \[stats_b\]\]"):
        track.score(*models, wrappers=statistics)
    with pytest.raises(InputError, match="pass 2 lists"):
        track.score(*models, wrappers=[statistics])


def test_a_model_like_d3rlpy_s_is_played_and_sampled():
    class Offline:
        def predict(self, x):
            return np.ones(len(x), int)

    with pytest.raises(InputError, match="cannot be sampled"):
        scored(Offline(), deterministic=False)
    Offline.sample_action = lambda self, x: np.random.randint(4, size=len(x))  # noqa: NPY002
    assert scored(Offline()) == scored(lambda observation: 1)
    assert scored(Offline(), deterministic=False) == scored(Offline(), deterministic=False) != scored(Offline())


def test_a_model_like_sbx_s_repeats_from_its_seed(monkeypatch):
    class Keyed:
        policy = SimpleNamespace(key=5, noise_key=5)

        def predict(self, observation, deterministic):
            self.policy.key = self.policy.key * 48_271 % (2**31 - 1)
            return [self.policy.key % 4], None

    monkeypatch.setitem(sys.modules, "jax", SimpleNamespace(random=SimpleNamespace(PRNGKey=int)))
    assert (
        scored(Keyed(), deterministic=False)
        == evaluate(Keyed(), "paper-tiny", EPISODES, deterministic=False).returns.tolist()
    )
    assert Keyed.policy.key == 5
