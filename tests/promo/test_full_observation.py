"""observation="full"."""

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_env import InputError, RandomMarkets, Scenario, ScenarioPool
from crowdfund_env.promo import env as single
from crowdfund_env.promo.full_observation import PROJECT_DETAILS

PROJECTS = [{"goal": goal, "attraction": 0.0, "pledges": {2: 1.0}} for goal in (6, 14)]
PLAIN = Scenario(horizon=40, arrival=0.8, promotion=1.0, herding=1.5, competition=2.0, projects=PROJECTS)
BASIC = 11 * 2 + 7


def halves(key, first, second):
    return {"segments": [{"share": 0.5, key: first}, {"share": 0.5, key: second}]}


LOOK_ALIKES = [
    {},
    {"herding": {"start": 1.5, "cap": 0.5}},
    {"herding": {"start": 1.5, "cap": 1.0}},
    {"surge": {"funded": -1.0}},
    {"surge": {"launch": [1.0], "span": 5}},
    {"surge": {"launch": [1.0], "span": 9}},
    {"surge": {"deadline": [1.0], "span": 5}},
    {"competition": [0.0, 2.0]},
    {"projects": [{**project, "pledges": {1: 0.5, 3: 0.5}} for project in PROJECTS]},
    halves("promotion", 0.0, 2.0),
    halves("herding", 0.0, 3.0),
]


def details(observations, name):
    return observations[..., BASIC + PROJECT_DETAILS.index(name) :: len(PROJECT_DETAILS)][..., :2]


def test_it_tells_apart_markets_that_the_basic_one_does_not():
    markets = [PLAIN.replace(**change) for change in LOOK_ALIKES]
    seen = np.array([gym.make("CrowdPromo-v0", scenario=m, observation="full").reset(seed=0)[0] for m in markets])
    basic = np.array([gym.make("CrowdPromo-v0", scenario=m).reset(seed=0)[0] for m in markets])
    np.testing.assert_array_equal(seen[:, :BASIC], basic)
    assert len(np.unique(basic[:-2], axis=0)) == 1
    gaps = np.abs(seen[:, None, BASIC:] - seen[:, BASIC:]).max(axis=2)
    assert gaps[np.triu_indices(len(markets), 1)].min() > 0.05


@pytest.mark.parametrize(("action", "name"), [(2, "chance"), (1, "promoted_chance")])
def test_the_chances_are_those_of_the_next_epoch(action, name):
    projects = [{**PROJECTS[0], "raised": 9}, {**PROJECTS[1], "raised": 4}]
    surge = {"launch": [0.7], "funded": -1.0}
    market = PLAIN.replace(projects=projects, surge=surge, **halves("promotion", 0.0, 2.0))
    envs = gym.make_vec("CrowdPromo-v0", 40_000, scenario=market, observation="full")
    seen = envs.reset(seed=0)[0]
    backed = envs.step(np.full(40_000, action))[4]["raised"][:, 1] > 4
    assert backed.mean() == pytest.approx(market.arrival * details(seen[0], name)[1], abs=0.008)


def test_the_outlook_by_hand():
    projects = [{**PROJECTS[0], "elapsed": 10, "raised": 3}, {**PROJECTS[1], "start": 20, "end": 28}]
    surge = {"span": 6, "launch": [1.0, 2.0], "deadline": [3.0]}
    market = PLAIN.replace(projects=projects, surge=surge, herding={"start": 1.0, "age": 1.0, "cap": 2.0})
    seen = gym.make("CrowdPromo-v0", scenario=market, observation="full").reset(seed=0)[0]
    ahead = np.array([(2 * 2 + 6 * 3) / 40, (6 * 1 + 2 * 2 + 6 * 3) / 8])
    assert details(seen, "surge_ahead") == pytest.approx(ahead / (1 + ahead))
    assert details(seen, "age") == pytest.approx([0.2, 0])
    assert details(seen, "herding") == pytest.approx([1.2 / 2.2, 0.5])
    assert details(seen, "headroom") == pytest.approx([1.5 / 2.5, 2 / 3])


def test_single_and_vector_envs_agree_within_the_space(monkeypatch):
    monkeypatch.setattr(single, "_plain_steps_left", 0)
    pool = ScenarioPool(RandomMarkets(3, segments=2, staggered=True), size=3)
    options = {"scenario": pool, "observation": "full", "decision_interval": 300}
    both = [
        gym.make_vec("CrowdPromo-v0", 3, vectorization_mode=mode, **options) for mode in ("vector_entry_point", "sync")
    ]
    np.testing.assert_array_equal(*(envs.reset(seed=1)[0] for envs in both))
    for step in range(25):
        ours, theirs = (envs.step(np.full(3, step % 4))[0] for envs in both)
        np.testing.assert_array_equal(ours, theirs)
        assert ours in both[0].observation_space


def test_an_unknown_observation_is_refused():
    with pytest.raises(InputError, match="full"):
        gym.make("CrowdPromo-v0", observation="ful")
