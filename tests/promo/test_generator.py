import multiprocessing
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

from crowdfund_env import InputError, RandomMarkets, evaluate

ENV = "CrowdPromo-v0"


def test_a_seed_fixes_the_market():
    markets = RandomMarkets(4, slots=2, segments=3, staggered=True)
    assert markets.sample(1) == markets.sample(1) != markets.sample(2)
    drawn = markets.sample(1)
    assert (len(drawn.projects), drawn.slots, len(drawn.segments)) == (4, 2, 3)
    assert len({project.start for project in drawn.projects}) > 1


def test_every_reset_brings_a_new_market():
    env = gym.make(ENV, scenario=RandomMarkets(3)).unwrapped
    check_env(env, skip_render_check=True)
    env.reset(seed=0)
    first = env.scenario
    env.reset()
    assert env.scenario != first
    env.reset(seed=0)
    assert env.scenario == first


class Uneven:
    """Markets whose segments and pledge tables change in number."""

    def sample(self, seed):
        return RandomMarkets(2, segments=1 + seed % 3, staggered=True).sample(seed)


@pytest.mark.parametrize("mode", gym.vector.AutoresetMode)
def test_generated_markets_play_alike_in_both_vector_envs(mode):
    options = {"scenario": Uneven(), "decision_interval": 200, "reward": "refund"}
    native = gym.make_vec(ENV, 4, autoreset_mode=mode, **options)
    sync = gym.make_vec(ENV, 4, "sync", vector_kwargs={"autoreset_mode": mode}, **options)
    assert data_equivalence(native.reset(seed=3), sync.reset(seed=3), exact=True)
    for step in range(40):
        actions = (np.arange(4) + step) % 3
        result = native.step(actions)
        assert data_equivalence(result, sync.step(actions), exact=True)
        if mode is gym.vector.AutoresetMode.DISABLED and result[2].any():
            resets = [envs.reset(options={"reset_mask": result[2].copy()}) for envs in (native, sync)]
            assert data_equivalence(*resets, exact=True)


def test_a_generated_market_plays_as_the_same_fixed_one():
    generated = gym.make(ENV, scenario=Uneven(), decision_interval=50).unwrapped
    for seed in range(6):
        start = generated.reset(seed=seed)
        fixed = gym.make(ENV, scenario=generated.scenario, decision_interval=50)
        assert data_equivalence(start, fixed.reset(seed=seed), exact=True)
        assert data_equivalence(generated.step(0), fixed.step(0), exact=True)


def test_a_generator_must_keep_its_size():
    class Growing:
        def sample(self, seed):
            return RandomMarkets(3 if seed else 2).sample(seed)

    with pytest.raises(InputError, match="one size"):
        gym.make(ENV, scenario=Growing()).reset(seed=0)
    with pytest.raises(InputError, match=r"generator\.sample\(seed\)"):
        evaluate("ip", Growing())


@pytest.mark.parametrize("method", sorted({"spawn", "forkserver"} & set(multiprocessing.get_all_start_methods())))
@pytest.mark.slow
def test_fresh_worker_processes_play_the_same_episodes(method):
    make = partial(gym.make, f"crowdfund_env:{ENV}", decision_interval=875)
    workers = gym.vector.AsyncVectorEnv([make], context=method)
    native = gym.make_vec(ENV, 1, decision_interval=875)
    try:
        assert data_equivalence(workers.reset(seed=9), native.reset(seed=9), exact=True)
        assert data_equivalence(workers.step(np.array([1])), native.step(np.array([1])), exact=True)
    finally:
        workers.close()
