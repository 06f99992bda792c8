"""Any stack of wrappers earns what a plain loop over the same wrapped env does, or is refused with the cause."""

import random
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers as theirs

from crowdfund_env import InputError, Policy, PolicyError, Scenario, evaluate, make_policy
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.harness.stateless import is_stateless

EPISODES = 7
CAMPAIGNS = [{"goal": goal, "attraction": -1, "pledges": {1: 0.5, 2: 0.5}} for goal in (4, 6, 8)]
MARKET = Scenario(horizon=30, arrival=0.9, promotion=1.5, herding=1.0, competition=1.0, projects=CAMPAIGNS)


class Repeat(gym.Wrapper):
    def __init__(self, env, times=2):
        super().__init__(env)
        self.times = times

    def step(self, action):
        total = 0.0
        for _ in range(self.times):
            observation, reward, terminated, truncated, info = self.env.step(action)
            total += reward
            if terminated or truncated:
                break
        return observation, total, terminated, truncated, info


class ToTheEnd(gym.Wrapper):
    def step(self, action):
        while True:
            result = self.env.step(action)
            if result[2] or result[3]:
                return result


class AddsReward(gym.Wrapper):
    """Shows the rewards so far, and pays none."""

    def reset(self, **keys):
        self.total = 0.0
        return self.env.reset(**keys)

    def step(self, action):
        observation, reward, *others = self.env.step(action)
        self.total += reward
        return observation + np.float32(self.total), 0.0, *others


class Slips(gym.ActionWrapper):
    """Its generator runs on from one episode to the next."""

    def __init__(self, env):
        super().__init__(env)
        self.rng = np.random.default_rng(1)

    def action(self, action):
        return action if self.rng.random() < 0.7 else 0


class BurnsIn(gym.Wrapper):
    def reset(self, **keys):
        self.env.reset(**keys)
        observation, *_, info = self.env.step(1)
        return observation, info


class Dithers(gym.Wrapper):
    """Every other step reaches no env."""

    def reset(self, **keys):
        self.held = None
        return self.env.reset(**keys)

    def step(self, action):
        if self.held:
            held, self.held = self.held, None
            return held[0], 0.0, False, False, held[4]
        self.held = self.env.step(action)
        return self.held


def frozen_normaliser(env):
    env = theirs.NormalizeObservation(env)
    env.obs_rms.mean += 0.3
    env.update_running_mean = False
    return env


SINGLE = [
    *(Repeat, ToTheEnd, AddsReward, Slips, BurnsIn, Dithers, frozen_normaliser),
    *(theirs.FlattenObservation, theirs.NormalizeReward, theirs.RecordEpisodeStatistics),
    lambda env: theirs.FlattenObservation(theirs.FrameStackObservation(env, 2)),
    lambda env: theirs.TransformAction(env, lambda action: (action + 1) % 4, env.action_space),
    lambda env: theirs.TransformObservation(env, lambda seen: seen[::-1], env.observation_space),
    partial(theirs.StickyAction, repeat_action_probability=0.4),
    partial(theirs.DelayObservation, delay=2),
    partial(theirs.MaxAndSkipObservation, skip=2),
    partial(theirs.TimeLimit, max_episode_steps=9),
    partial(theirs.ClipReward, max_reward=0.5),
]


def vec_wrappers(vec):
    class Doubled(vec.VecEnvWrapper):
        def reset(self):
            return self.venv.reset()

        def step_wait(self):
            result = self.venv.step_wait()
            return result if result[2].any() else self.venv.step(self.actions)

        def step_async(self, actions):
            self.actions = actions
            self.venv.step_async(actions)

    def normalised(venv):
        venv = vec.VecNormalize(venv, training=False)
        venv.obs_rms.update(np.random.default_rng(0).random((9, *venv.observation_space.shape)))
        return venv

    return [Doubled, normalised, partial(vec.VecFrameStack, n_stack=2), vec.VecMonitor, vec.VecCheckNan]


def choose(observation):
    """It depends on every number that it is shown."""
    numbers = np.ravel(observation).astype(float)
    return int(numbers @ np.arange(1, numbers.size + 1) * 37) % 4


class Model:
    """Holds its env as a Stable-Baselines3 model does."""

    def __init__(self, env=None):
        self.get_env = lambda: env

    def predict(self, observations, deterministic):
        return np.array([choose(each) for each in observations]), None


class Ledger(gym.Wrapper):
    """Notes what the env itself paid in each episode."""

    def __init__(self, env):
        super().__init__(env)
        self.returns = {}

    def reset(self, seed=None, options=None):
        self.episode = seed
        self.returns[seed] = 0.0
        return self.env.reset(seed=seed)

    def step(self, action):
        result = self.env.step(action)
        self.returns[self.episode] += result[1]
        return result


def bare():
    return gym.make("CrowdPromo-v0", scenario=MARKET, reward="dense")


def wrapped(env, wrappers):
    for wrap in wrappers:
        env = wrap(env)
    return env


def plain_loop(act, singles=(), vecs=(), vec=None):
    ledger = Ledger(bare())
    env = wrapped(ledger, singles)
    seeds = episode_seeds(0, 0, EPISODES).tolist()
    if vecs:
        env = wrapped(vec.DummyVecEnv([partial(ResetsOnlyWhenSeeded, env)]), vecs)
    for seed in seeds:
        if vecs:
            env.seed(seed)
        observation, done = env.reset()[0] if vecs else env.reset(seed=seed)[0], False
        while not done:
            if vecs:
                (observation,), _, (done,), _ = env.step(np.array([act(observation)]))
            else:
                observation, _, terminated, truncated, _ = env.step(act(observation))
                done = terminated or truncated
    return [ledger.returns[seed] for seed in seeds]


class ResetsOnlyWhenSeeded(gym.Wrapper):
    """A ``VecEnv`` begins an unseeded episode after each, which would use up the random numbers of ``Slips``."""

    def reset(self, seed=None, options=None):
        if seed is not None:
            self.first = self.env.reset(seed=seed)
        return self.first


def scored(policy, **options):
    return evaluate(policy, MARKET, EPISODES, batch_size=3, reward="dense", **options).returns.tolist()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(60))
def test_a_random_stack_earns_what_a_plain_loop_does(sb3, seed):
    vec = sb3.common.vec_env
    rng = random.Random(seed)
    singles = rng.sample([*SINGLE, sb3.common.monitor.Monitor], rng.randint(0, 4))
    vecs = rng.sample(vec_wrappers(vec), rng.randint(0, 3) if seed % 2 else 0)
    try:
        expected = pytest.approx(plain_loop(choose, singles, vecs, vec))
    except (gym.error.ResetNeeded, RuntimeError):  # such as a burn-in that ends the episode
        with pytest.raises(PolicyError):
            scored(choose, wrappers=singles + vecs)
        return
    held = wrapped(vec.DummyVecEnv([lambda: wrapped(bare(), singles)]), vecs)
    assert scored(Model(held)) == expected
    for policy in (Model(), choose):
        if frozen_normaliser in singles and any(getattr(wrap, "__name__", "") == "normalised" for wrap in vecs):
            with pytest.raises(InputError, match="twice"):
                scored(policy, wrappers=singles + vecs)
        else:
            assert scored(policy, wrappers=singles + vecs) == expected


def test_a_wrapper_may_step_to_the_end():
    assert scored(choose, wrappers=ToTheEnd) == plain_loop(choose, [ToTheEnd]) != scored(choose)
    with pytest.raises(InputError, match="needs a real env"):
        policy = make_policy(choose, MARKET, wrappers=ToTheEnd)
        env = bare()
        policy.act_one(*env.step(policy.act_one(*env.reset(seed=0)))[::4])


def test_a_named_policy_and_its_metrics_are_those_of_the_same_actions():
    ours = evaluate("ssf", MARKET, 20, wrappers=partial(Repeat, times=5))
    held = evaluate("ssf", MARKET, 20, decision_interval=5)
    assert ours.returns.tolist() == held.returns.tolist()
    assert all(np.array_equal(ours.metrics[key], held.metrics[key]) for key in held.metrics)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("env_id", "scenario"),
    [("Pipeline-v0", "paper-base"), ("Goodwill-v0", "tiny"), ("Assortment-v0", None)],
)
def test_real_envs_give_the_scores_of_the_vector_env(env_id, scenario):
    ours, plain = (evaluate("random", scenario, 2, env=env_id, wrappers=each) for each in (gym.Wrapper, None))
    assert ours.returns.tolist() == plain.returns.tolist()
    assert all(np.allclose(ours.metrics[key], plain.metrics[key]) for key in plain.metrics)


def test_episodes_that_are_cut_short_say_so():
    limit = partial(theirs.TimeLimit, max_episode_steps=9)
    with pytest.warns(UserWarning, match="ends episodes early"):
        assert scored(choose, wrappers=limit) == plain_loop(choose, [limit])


def misbehaving(**methods):
    return type("Odd", (gym.Wrapper,), methods)


def peek(self, action):
    state = self.unwrapped.get_state()
    self.unwrapped.step(0)
    self.unwrapped.set_state(state)
    return self.env.step(action)


def for_ever(self, action):
    while True:
        if self.env.step(action)[2]:
            self.env.reset()


@pytest.mark.parametrize(
    ("methods", "cause"),
    [
        ({"step": lambda self, action: (np.zeros(3), 0.0, False, False, {})}, "does not step the env"),
        ({"reset": lambda self, **keys: (np.zeros(3), {})}, "does not reset the env"),
        ({"reset": lambda self, **keys: (self.env.reset(), self.env.reset())[1]}, "restarts an episode"),
        ({"step": for_ever}, "from episode to episode"),
        ({"step": peek}, "changes the env's state"),
        ({"step": lambda self, action: 1 / 0}, "a wrapper raised ZeroDivisionError"),
        ({"step": lambda self, action: self.env.step(9)}, "bad action at step 0"),
    ],
)
def test_what_cannot_be_scored_is_refused_and_never_hangs(methods, cause):
    with pytest.raises(PolicyError, match=cause):
        scored(choose, wrappers=misbehaving(**methods))


def committed():
    """Keeps to its choice for five steps."""
    memory = {}

    def act(observation, info):
        if info["t"] % 5 == 0:
            memory["choice"] = int(info["raised"].argmin())
        return memory["choice"]

    return act


def test_a_function_with_a_memory_meets_one_episode_at_a_time():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        returns = evaluate(committed(), MARKET, 50).returns.tolist()
    held = evaluate(lambda observation, info: info["raised"].argmin(), MARKET, 50, decision_interval=5)
    assert returns == held.returns.tolist()


SEEN = []
LAST = 0


def keeps_a_global(observation):
    global LAST
    LAST += 1


def test_only_a_function_that_cannot_remember_is_taken_for_one():
    def counts(observation, count=[0]):  # noqa: B006
        count[0] += 1

    def marks(observation):
        marks.last = observation

    remembering = [committed(), keeps_a_global, counts, marks, partial(choose), lambda seen: keeps_a_global(seen)]
    remembering += [lambda seen: [SEEN.append(x) for x in seen], lambda seen: np.random.rand()]  # noqa: NPY002
    assert not any(map(is_stateless, remembering))
    assert all(map(is_stateless, [choose, lambda seen: choose(seen) + EPISODES, lambda seen: MARKET.horizon]))


def test_options_reach_the_policy():
    told = []

    class Asks(Policy):
        env_options = {"reward": "dense"}  # noqa: RUF012

        def __init__(self, scenario):
            super().__init__(scenario)
            told.append(dict(self.env_options))

        def act(self, observation, info):
            told.append(dict(self.env_options))
            return [0] * len(observation)

    both = {"reward": "dense", "decision_interval": 30}
    assert evaluate(Asks, MARKET, 2, decision_interval=30).env_options == both
    built = Asks(MARKET)
    evaluate(built, MARKET, 2, decision_interval=30)
    assert told == [both, both, {"reward": "dense"}, both] and built.env_options == {"reward": "dense"}


@pytest.mark.parametrize("wrappers", [[], [Repeat]], ids=["alone", "in real envs"])
def test_a_batched_function_earns_what_the_same_rule_does_an_episode_at_a_time(wrappers):
    sizes = set()

    def act(observation, info):
        sizes.add(len(info["raised"]))
        return info["raised"].argmin(axis=1)

    act.batched = True
    singly = evaluate(lambda observation, info: info["raised"].argmin(), MARKET, EPISODES, wrappers=wrappers)
    assert evaluate(act, MARKET, EPISODES, wrappers=wrappers).returns.tolist() == singly.returns.tolist()
    assert sizes == {1 if wrappers else EPISODES}
