"""What Gymnasium, Stable-Baselines3 and the harness expect of every registered env."""

import collections
import contextlib
import copy
import itertools
import multiprocessing
import pickle
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

from crowdfund_env import InputError, evaluate, load_scenario
from crowdfund_env.core.family import get_family
from crowdfund_env.core.scenarios.serialisation import suite_generators
from crowdfund_env.registration import ENVS

pytestmark = pytest.mark.filterwarnings("error")
every_env = pytest.mark.parametrize("env_id", ENVS)
BUILTINS = [(e, name) for e in ENVS for name in get_family(e).simulator.scenario_type.builtin_names()]
every_generator = pytest.mark.parametrize("kind", list(suite_generators()), ids=lambda kind: kind.__name__)


def play_out(env, seed=0):
    """The steps of the rest of an episode, under seeded random actions."""
    env.action_space.seed(seed)
    steps = [env.step(env.action_space.sample())]
    while not (steps[-1][2] or steps[-1][3]):
        steps.append(env.step(env.action_space.sample()))
    return steps


def mid_episode(env, seed=5):
    """Reset, and take one step that does not end the episode. Returns its observation and info."""
    env.action_space.seed(seed)
    while True:
        env.reset(seed=seed)
        observation, _, terminated, truncated, info = env.step(env.action_space.sample())
        if not (terminated or truncated):
            return observation, info


def play_on(env, steps=40):
    """The next steps under fixed random actions, through the ends of episodes, then the start of one more."""
    env.action_space.seed(0)
    played = []
    for _ in range(steps):
        played.append(env.step(env.action_space.sample()))
        if played[-1][2] or played[-1][3]:
            played.append(env.reset())
    return [*played, env.reset(), env.step(env.action_space.sample())]


def has_masks(env_id):
    return not isinstance(gym.make(env_id).action_space, spaces.Box)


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


@pytest.mark.slow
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
    first = env.reset(seed=1)
    assert first[0] in env.observation_space
    assert (env.observation_space.low < env.observation_space.high).all()
    steps = play_out(env)
    for observation, reward, terminated, truncated, _ in steps:
        assert observation in env.observation_space
        assert (type(reward), type(terminated), type(truncated)) == (float, bool, bool)
    for (one, *_, info), (other, *_, other_info) in itertools.pairwise([first, *steps[:2]]):
        assert info is not other_info
        for a, b in zip([one, *info.values()], [other, *other_info.values()], strict=True):
            assert not (isinstance(a, np.ndarray) and np.shares_memory(a, b))


def spoil(value):
    """Overwrite every array in a step's result."""
    if isinstance(value, np.ndarray) and value.dtype != object:
        value[...] = 1
    elif isinstance(value, tuple | dict | np.ndarray):
        for item in value.values() if isinstance(value, dict) else value:
            spoil(item)


@every_env
@pytest.mark.parametrize("make", [gym.make, partial(gym.make_vec, num_envs=2, autoreset_mode="SameStep")])
def test_editing_what_an_env_returns_changes_nothing(env_id, make):
    clean, spoilt = (make(env_id, action_mask=has_masks(env_id)) for _ in range(2))
    expected, result = clean.reset(seed=2), spoilt.reset(seed=2)
    clean.action_space.seed(0)
    for _ in range(30):
        assert_same(result, expected)
        spoil(result)
        if make is gym.make and len(expected) == 5 and (expected[2] or expected[3]):
            expected, result = clean.reset(), spoilt.reset()
        else:
            action = clean.action_space.sample()
            expected, result = clean.step(action), spoilt.step(action)


@every_env
@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_in_mid_episode_continues_alike_and_apart(env_id, clone):
    env = gym.make(env_id)
    mid_episode(env)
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
@pytest.mark.parametrize(("seed", "with_options"), [(11, False), ([7, 2**70, 7], True)])
def test_native_vector_env_equals_sync(env_id, mode, seed, with_options):
    given = {"max_episode_steps": 9, "action_mask": has_masks(env_id), "multi_discrete": True} if with_options else {}
    native = gym.make_vec(env_id, 3, autoreset_mode=mode, **given)
    sync = gym.make_vec(env_id, 3, vectorization_mode="sync", vector_kwargs={"autoreset_mode": mode}, **given)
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


@every_env
def test_a_state_replays_in_this_env_and_in_a_new_one(env_id):
    env = gym.make(env_id)
    mid_episode(env)
    state = env.unwrapped.get_state()
    future = play_on(env)
    env.reset()
    play_out(env)
    env.unwrapped.set_state(state)  # after the end, and through gym.make's wrappers
    assert env.unwrapped.get_state() == state
    assert_same(play_on(env), future)

    new = gym.make(env_id).unwrapped
    new.set_state(pickle.loads(pickle.dumps(state)))
    assert_same(play_on(new), future)


@every_env
def test_state_arrays_name_all_that_a_step_changes(env_id):
    env, other = (gym.make(env_id, render_mode="ansi").unwrapped for _ in range(2))
    observation, info = mid_episode(env)
    other.reset(seed=8)
    play_out(other)
    other.set_state(env.get_state())
    assert_same((other._simulator.observe()[0], other._info(), other.render()), (observation, info, env.render()))
    assert_same(play_out(other), play_out(env))


@every_env
def test_reseed_keeps_the_present_and_redraws_the_future(env_id):
    env = gym.make(env_id).unwrapped
    present = mid_episode(env, seed=5)
    state = env.get_state()

    def future(seed):
        env.set_state(state)
        env.reseed(seed)
        assert_same((env._simulator.observe()[0], env._info()), present)
        return play_on(env)

    true_future = play_on(env)
    assert_same(future(1), future(1))
    for one, other in [(future(1), future(2)), (future(5), true_future), (future(None), future(None))]:
        assert data_equivalence(one, other, exact=True) == get_family(env_id).deterministic


@every_env
def test_reseed_leaves_nothing_of_what_an_episode_was_hiding(env_id):
    env = gym.make(env_id).unwrapped
    states_by_look = collections.defaultdict(list)
    for seed in range(20):
        look = pickle.dumps(env.reset(seed=seed))
        states_by_look[look].append(env.get_state())
    alike = max(states_by_look.values(), key=len)[:3]
    env.set_state(alike[0])
    env.reseed(2)  # one more with the same past, for an env in which no two episodes begin alike
    alike.append(env.get_state())
    futures = []
    for state in alike:
        env.set_state(state)
        env.reseed(1)
        futures.append(play_out(env))
    assert_same(futures[1:], futures[:-1])


@every_env
def test_assigning_np_random_redraws_the_future_of_a_copy(env_id):
    env = gym.make(env_id)
    mid_episode(env)

    def future(generator, later):
        twin = copy.deepcopy(env)
        if generator is not None:
            twin.np_random = generator
            assert twin.np_random is generator
        return (
            (twin.reset(), twin.step(twin.action_space.sample()), twin.reset(), play_on(twin))
            if later
            else play_on(twin)
        )

    shared = np.random.default_rng(1)
    for later in (False, True):
        assert_same(future(np.random.default_rng(1), later), future(np.random.default_rng(1), later))
        for other in (None, shared):
            alike = data_equivalence(future(shared, later), future(other, later), exact=True)
            assert alike == get_family(env_id).deterministic

    seeded = env.reset(seed=3), play_on(env)
    env.np_random = shared
    assert_same((env.reset(seed=3), play_on(env)), seeded)


@every_env
def test_states_move_between_single_and_vector_envs(env_id):
    env = gym.make(env_id).unwrapped
    mid_episode(env)
    native = gym.make_vec(env_id, 3)
    sync = gym.make_vec(env_id, 3, vectorization_mode="sync")
    sync.reset(seed=0)

    def agree():
        native.action_space.seed(0)
        for _ in range(15):
            actions = native.action_space.sample()
            assert_same(native.step(actions), sync.step(actions))
        assert native.get_state() == native.call("get_state") == sync.call("get_state")

    native.set_state(env.get_state())
    native.reseed(20)
    for row, each in enumerate(sync.envs):
        each.unwrapped.set_state(env.get_state())
        each.unwrapped.reseed(20 + row)
    agree()

    fresh = gym.make_vec(env_id, 3)
    fresh.set_state(sync.call("get_state"))
    native = fresh
    agree()


@every_generator
def test_a_state_carries_its_generated_scenario(kind):
    generator = kind()
    env_id = generator.sample(0).env_id
    env, other = (gym.make(env_id, scenario=generator).unwrapped for _ in range(2))
    mid_episode(env)
    state = env.get_state()
    other.reset(seed=9)
    other.set_state(state)
    other.reseed(1)
    assert other.scenario == state.scenario

    fixed = gym.make_vec(env_id, 2, scenario=state.scenario)
    fixed.set_state(state)
    fixed.reseed([0, 1])
    action = other.action_space.sample()
    assert_same(fixed.step(np.stack([action] * 2))[0][1], other.step(action)[0])

    other.set_state(state)
    assert_same(play_on(other, 5), play_on(env, 5))


@every_generator
def test_a_generator_takes_numpy_integers(kind):
    sizes = {name: np.int64(value) for name, value in vars(kind()).items() if type(value) is int}
    assert kind(**sizes).sample(3) == kind().sample(3)


def through_json(spec):
    return EnvSpec.from_json(spec.to_json())


@every_env
def test_a_spec_with_a_scenario_survives_json(env_id):
    scenario = load_scenario(env=env_id).replace(name="mine")
    env = gym.make(env_id, scenario=scenario, max_episode_steps=50)
    assert env.spec.kwargs["scenario"] == scenario
    assert through_json(env.spec) == env.spec
    again = gym.make(through_json(env.spec))
    assert (again.unwrapped.scenario, again.spec.max_episode_steps) == (scenario, 50)

    envs = gym.make_vec(env_id, 2, scenario=scenario, autoreset_mode=AutoresetMode.SAME_STEP)
    again = gym.make_vec(through_json(envs.spec))
    assert (again.scenarios, again.autoreset_mode) == ((scenario, scenario), AutoresetMode.SAME_STEP)


@every_generator
def test_a_spec_with_a_generator_survives_json(kind):
    env = gym.make(kind().sample(0).env_id, scenario=kind())
    again = gym.make(through_json(env.spec))
    assert_same(again.reset(seed=4), env.reset(seed=4))
    assert again.unwrapped.scenario == env.unwrapped.scenario


@every_env
@pytest.mark.parametrize("name", ["frameskip", "from_pixels"])
def test_an_unknown_argument_is_refused_in_the_words_that_torchrl_looks_for(env_id, name):
    with pytest.raises(TypeError, match=f"unexpected keyword argument '{name}'"):
        gym.make(env_id, **{name: 1})


@every_env
@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
def test_other_tools_reset_options_are_ignored(env_id, make):
    env = make(env_id)
    assert_same(env.reset(seed=1, options={"minari_autoseed": False}), env.reset(seed=1))
    for option, advice in [("scenario", "pass it to gym.make"), ("reset_masks", "did you mean 'reset_mask'")]:
        with pytest.raises(InputError, match=advice):
            env.reset(options={option: None})


@every_env
@pytest.mark.parametrize("multi_discrete", [False, True])
def test_the_mask_in_info_allows_just_what_action_masks_does(env_id, multi_discrete):
    if not has_masks(env_id):
        with pytest.raises(InputError, match="continuous"):
            gym.make(env_id, action_mask=True)
        return
    env = gym.make(env_id, action_mask=True, multi_discrete=multi_discrete)
    space = env.action_space
    space.seed(0)
    _, info = env.reset(seed=0)
    for _ in range(25):
        mask = info["action_mask"]
        if isinstance(space, spaces.MultiBinary):
            flat = np.column_stack([mask != 1, mask != 0]).ravel()
        else:
            flat = np.hstack(mask)
        assert flat.tolist() == env.unwrapped.action_masks().tolist()
        _, _, terminated, truncated, info = env.step(space.sample(mask=mask))
        if terminated or truncated:
            _, info = env.reset()
    assert "action_mask" not in gym.make(env_id).reset()[1]


@every_env
def test_the_multi_discrete_form_plays_the_same(env_id):
    env, other = gym.make(env_id), gym.make(env_id, multi_discrete=True)
    space = env.action_space
    expected = spaces.MultiDiscrete([2] * space.n) if isinstance(space, spaces.MultiBinary) else space
    assert other.action_space == expected
    assert_same(env.reset(seed=0), other.reset(seed=0))
    action = other.action_space.sample()
    assert_same(env.step(action), other.step(action))


@every_env
def test_call_and_get_attr_answer_as_sync_does(env_id):
    native, sync = (gym.make_vec(env_id, 2, mode, render_mode="ansi") for mode in ("vector_entry_point", "sync"))
    for envs in (native, sync):
        envs.reset(seed=0)
        envs.set_attr("note", ["a", "b"])
        assert envs.call("reseed", 3) == (None, None)
    for name in ("scenario", "action_space", "observation_space", "render_mode", "note", "render", "get_state"):
        assert native.get_attr(name) == sync.get_attr(name)
    if has_masks(env_id):
        assert_same(native.call("action_masks"), sync.call("action_masks"))


@every_generator
def test_set_attr_changes_the_scenario_at_the_next_reset(kind):
    old, new = kind().sample(1), kind().sample(2)
    native, sync = (gym.make_vec(old.env_id, 2, mode, scenario=old) for mode in ("vector_entry_point", "sync"))
    made_so = gym.make_vec(old.env_id, 2, scenario=new)
    unchanged = gym.make_vec(old.env_id, 2, scenario=old)
    actions = native.action_space.sample()
    unchanged.reset(seed=0)
    rest_of_the_episode = unchanged.step(actions)
    next_episode = made_so.reset(seed=1), made_so.step(actions)
    for envs in (native, sync):
        envs.reset(seed=0)
        envs.set_attr("scenario", new)
        assert_same(envs.step(actions), rest_of_the_episode)
        assert_same((envs.reset(seed=1), envs.step(actions)), next_episode)
        assert envs.get_attr("scenario") == (new, new)


@pytest.mark.slow
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
@every_env
def test_an_env_plays_in_a_forked_process(env_id):
    native = gym.make_vec(env_id, 1)
    actions = native.action_space.sample()
    expected = native.reset(seed=0), native.step(actions)
    with contextlib.closing(gym.make_vec(env_id, 1, "async", vector_kwargs={"context": "fork"})) as forked:
        forked.reset_async(seed=0)
        first = forked.reset_wait(timeout=120)
        forked.step_async(actions)
        assert_same((first, forked.step_wait(timeout=120)), expected)
