"""A pool plays its generator's scenarios, however they get into place."""

import copy
import dataclasses

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence

from crowdfund_env import InputError, RandomMarkets, ScenarioPool
from crowdfund_env.core.scenarios.serialisation import suite_generators


@dataclasses.dataclass
class Counted:
    """Hides what a generator is, and counts its draws."""

    generator: object
    draws: int = 0

    def sample(self, seed):
        self.draws += 1
        return self.generator.sample(seed)


class Uneven:
    """Markets whose segments and pledge tables change in number, so that the batch's arrays grow."""

    def sample(self, seed):
        return RandomMarkets(2, segments=1 + seed % 3).sample(seed)


GENERATORS = [kind for kind in suite_generators() if kind.__name__ != "RealisticMarkets"]


@pytest.mark.parametrize("kind", [*GENERATORS, Uneven], ids=lambda kind: kind.__name__)
def test_a_pool_plays_as_if_each_scenario_were_drawn_afresh(kind):
    counted = Counted(kind())
    pool = ScenarioPool(counted, 5, first_seed=3)
    env_id = pool.sample(0).env_id
    pooled = gym.make_vec(env_id, 3, scenario=pool)
    afresh = gym.make_vec(env_id, 3, scenario=Counted(ScenarioPool(kind(), 5, first_seed=3)))
    pooled.action_space.seed(0)
    counted.draws = 0
    for seed in range(0, 15, 3):
        assert data_equivalence(pooled.reset(seed=seed), afresh.reset(seed=seed), exact=True)
        assert pooled.scenarios == afresh.scenarios
        for _ in range(6):
            actions = pooled.action_space.sample()
            assert data_equivalence(pooled.step(actions), afresh.step(actions), exact=True)
    assert counted.draws <= 5


def test_a_pool_holds_the_scenarios_of_its_seeds():
    markets = RandomMarkets(2)
    envs = gym.make_vec("CrowdPromo-v0", 60, scenario=ScenarioPool(markets, 4, first_seed=10))
    envs.reset(seed=0)
    assert {scenario.digest() for scenario in envs.scenarios} == {markets.sample(s).digest() for s in range(10, 14)}


def test_a_pooled_env_survives_a_copy_a_spec_and_a_state_from_elsewhere():
    pool = ScenarioPool(RandomMarkets(2), 2)
    env = gym.make("CrowdPromo-v0", scenario=pool, decision_interval=100)
    remade = gym.make(EnvSpec.from_json(env.spec.to_json()))
    other = gym.make("CrowdPromo-v0", scenario=RandomMarkets(2, segments=3), decision_interval=100)
    env.reset(seed=0)
    other.reset(seed=0)
    env.unwrapped.set_state(other.unwrapped.get_state())  # its arrays grow
    copied = copy.deepcopy(env)
    for seed in range(5):
        first, *others = ((each.reset(seed=seed), each.step(1)) for each in (remade, env, copied))
        assert all(data_equivalence(first, each, exact=True) for each in others)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("paper-tiny",), "needs a generator"),
        ((RandomMarkets,), "needs a generator"),
        ((RandomMarkets(), 0), "size"),
        ((RandomMarkets(), np.int64(2), -1), "first_seed"),
    ],
)
def test_a_bad_pool_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        ScenarioPool(*arguments)


def test_a_pool_that_would_not_fit_is_refused():
    with pytest.raises(InputError, match="past the limit"):
        gym.make("CrowdPromo-v0", scenario=ScenarioPool(RandomMarkets(50), 2**20)).reset()
