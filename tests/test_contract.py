"""What Gymnasium, Stable-Baselines3 and the harness expect of every registered env."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

from crowdfund_env import InputError, evaluate, load_scenario
from crowdfund_env.core.family import get_family
from crowdfund_env.registration import ENVS

pytestmark = pytest.mark.filterwarnings("error")
every_env = pytest.mark.parametrize("env_id", ENVS)
BUILTINS = [(e, name) for e in ENVS for name in get_family(e).simulator.scenario_type.builtin_names()]


def play_out(env, seed=0):
    """The steps of the rest of an episode, under seeded random actions."""
    env.action_space.seed(seed)
    steps = [env.step(env.action_space.sample())]
    while not (steps[-1][2] or steps[-1][3]):
        steps.append(env.step(env.action_space.sample()))
    return steps


def assert_same(a, b):
    assert data_equivalence(a, b, exact=True), f"{a}\n{b}"


@pytest.mark.parametrize(("env_id", "scenario"), BUILTINS)
def test_gymnasium_checker(env_id, scenario):
    is_default = scenario == get_family(env_id).simulator.default_scenario
    check_env(gym.make(env_id, scenario=scenario).unwrapped, skip_render_check=not is_default)


@pytest.mark.parametrize(("env_id", "name"), BUILTINS)
@pytest.mark.parametrize("suffix", [".toml", ".json"])
def test_scenarios_survive_a_file(env_id, name, suffix, tmp_path):
    scenario = load_scenario(name, env_id)
    scenario.save(tmp_path / f"copy{suffix}")
    assert load_scenario(tmp_path / f"copy{suffix}", env_id) == scenario


@every_env
def test_stable_baselines_checker(env_id):
    checker = pytest.importorskip("stable_baselines3.common.env_checker")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "We recommend you to use a symmetric")
        checker.check_env(gym.make(env_id).unwrapped)


@every_env
def test_a_seed_fixes_this_episode_and_the_next(env_id):
    def two_episodes(seed):
        env = gym.make(env_id)
        return [(env.reset(seed=seed), play_out(env)), (env.reset(), play_out(env))]

    first, second = two_episodes(3)
    assert_same([first, second], two_episodes(3))
    assert data_equivalence(first, second) == get_family(env_id).deterministic
    assert data_equivalence(first, two_episodes(4)[0]) == get_family(env_id).deterministic


@every_env
def test_steps_are_well_typed_and_share_nothing(env_id):
    env = gym.make(env_id)
    env.reset(seed=1)
    assert (env.observation_space.low < env.observation_space.high).all()
    steps = play_out(env)
    for observation, reward, terminated, truncated, _ in steps:
        assert observation in env.observation_space
        assert (type(reward), type(terminated), type(truncated)) == (float, bool, bool)
    (one, *_, info), (other, *_, other_info) = steps[0], steps[1]
    assert info is not other_info
    for a, b in zip([one, *info.values()], [other, *other_info.values()], strict=True):
        assert not (isinstance(a, np.ndarray) and np.shares_memory(a, b))


@every_env
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_continues_alike_and_apart(env_id, clone):
    env = gym.make(env_id)
    env.reset(seed=5)
    env.step(env.action_space.sample())
    twin = clone(env)
    assert_same((play_out(env), env.reset()), (play_out(twin), twin.reset()))

    envs = gym.make_vec(env_id, 3)
    envs.reset(seed=5)
    actions = [envs.action_space.sample() for _ in range(30)]
    envs.step(actions[0])
    twins = clone(envs)
    assert_same([envs.step(a) for a in actions], [twins.step(a) for a in actions])


@every_env
@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("seed", [11, [7, 2**70, 7]])
def test_native_vector_env_equals_sync(env_id, mode, seed):
    native = gym.make_vec(env_id, 3, autoreset_mode=mode)
    sync = gym.make_vec(env_id, 3, vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode})
    assert not isinstance(native, gym.vector.SyncVectorEnv)
    assert (native.observation_space, native.action_space) == (sync.observation_space, sync.action_space)
    assert_same(native.reset(seed=seed), sync.reset(seed=seed))
    native.action_space.seed(0)
    steps = episodes = 0
    while episodes < 4:
        actions = native.action_space.sample()
        result = native.step(actions)
        assert_same(result, sync.step(actions))
        ended = result[2] | result[3]
        steps, episodes = steps + 1, episodes + ended.sum()
        if steps == 2:  # put the envs out of step with each other
            ended = ended | [False, True, False]
        if ended.any() and (steps == 2 or mode is AutoresetMode.DISABLED):
            options = {"reset_mask": ended}
            assert_same(native.reset(options=options), sync.reset(options=dict(options)))
            assert "reset_mask" in options


@every_env
def test_autoreset_mode_belongs_to_the_instance(env_id):
    same, default = gym.make_vec(env_id, 1, autoreset_mode="SameStep"), gym.make_vec(env_id, 1)
    assert same.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP
    assert default.metadata["autoreset_mode"] is AutoresetMode.NEXT_STEP


@every_env
def test_misuse_is_named(env_id):
    with pytest.raises(InputError, match="did you mean 'scenario'"):
        gym.make(env_id, scenaro="x")
    env = gym.make(env_id).unwrapped
    action = env.action_space.sample()
    with pytest.raises(ResetNeeded, match="no episode has begun"):
        env.step(action)
    env.reset(seed=0)
    for bad in (action + np.int64(10**6), action - np.int64(10**6), action * np.nan, None, "1", [[action]]):
        with pytest.raises(InputError, match="action"):
            env.step(bad)
    play_out(env)
    with pytest.raises(ResetNeeded, match="has ended"):
        env.step(action)


@every_env
def test_returns_do_not_depend_on_the_batch_size(env_id):
    for policy in ("random", get_family(env_id).reference_policy):
        whole, parts = (evaluate(policy, env=env_id, episodes=5, seed=2, batch_size=size) for size in (5, 3))
        assert whole.returns.tolist() == parts.returns.tolist()
