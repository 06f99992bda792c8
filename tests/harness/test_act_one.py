"""Policies on the single env that ``gym.make`` gives."""

import gymnasium as gym
import numpy as np
import pytest

from crowdfund_env import InputError, Policy, Unsupported, evaluate, load_scenario, make_policy
from crowdfund_env.core.rng import episode_seeds
from crowdfund_env.harness.plugins import policy_targets

SMALL = {
    "CrowdPromo-v0": "paper-tiny",
    "PerishablePromo-v0": "paper-i4-t10",
    "Assortment-v0": "small",
    "Goodwill-v0": "tiny",
    "Pipeline-v0": "paper-base",
    "PricePath-v0": "paper",
    "InfoAuction-v0": "search-n6",
    "CrowdPlatform-v0": "small",
}
CASES = [(env_id, name) for env_id in SMALL for name in policy_targets(env_id) if name not in ("ppo", "dqn", "sdncp")]


def play_alone(policy, scenario, episodes, **first):
    env = gym.make(scenario.env_id, scenario=scenario, **policy.env_options)
    scores = []
    for seed in episode_seeds(0, 0, episodes).tolist():
        observation, info = env.reset(seed=seed)
        score, over = 0.0, False
        while not over:
            action = policy.act_one(observation, info, **first)
            first = {}
            assert env.action_space.contains(action)
            observation, reward, terminated, truncated, info = env.step(action)
            score += reward
            over = terminated or truncated
        scores.append(info["profit"] / scenario.window[1] if scenario.env_id == "Pipeline-v0" else score)
    return scores


@pytest.mark.slow
@pytest.mark.parametrize(("env_id", "name"), CASES)
def test_one_episode_at_a_time_earns_what_a_batch_does(env_id, name):
    scenario = load_scenario(SMALL[env_id], env_id)
    try:
        policy = make_policy(name, scenario)
    except Unsupported as reason:
        pytest.skip(str(reason))
    alone = play_alone(policy, scenario, 2)
    assert alone == pytest.approx(evaluate(policy, scenario, 2).returns, rel=1e-5)


def test_a_seed_sets_the_random_choices():
    scenario = load_scenario("paper-tiny")
    policy = make_policy("random", scenario)
    first = play_alone(policy, scenario, 30, seed=1)
    assert play_alone(policy, scenario, 30, seed=2) != first == play_alone(policy, scenario, 30, seed=1)


class ShowsMask(Policy):
    uses_masks = True

    def act(self, observation, info):
        self.mask = info["action_mask"]
        return np.zeros((1, 1), int)


@pytest.mark.parametrize(
    ("env_id", "given", "flat"),
    [
        ("CrowdPromo-v0", np.int8([1, 0, 1, 1]), [1, 0, 1, 1]),
        ("Pipeline-v0", (np.int8([1, 0]), np.int8([1, 1, 0])), [1, 0, 1, 1, 0]),
        ("PerishablePromo-v0", np.int8([2, 0, 1, 2]), [1, 1, 1, 0, 0, 1, 1, 1]),
    ],
)
def test_masks_arrive_flat(env_id, given, flat):
    policy = make_policy(ShowsMask, SMALL[env_id], env_id)
    observation, info = gym.make(env_id, scenario=SMALL[env_id]).reset(seed=0)
    with pytest.raises(InputError, match="action_mask=True"):
        policy.act_one(observation, info)
    policy.act_one(observation, {**info, "action_mask": given})
    assert policy.mask.dtype == bool and policy.mask.tolist() == [flat]


def test_each_call_points_to_the_other():
    policy = make_policy("ssf", "paper-tiny")
    with pytest.raises(InputError, match="call act_one"):
        policy.act(*gym.make("CrowdPromo-v0", scenario="paper-tiny").reset(seed=0))
    with pytest.raises(InputError, match="for a vector env, call act"):
        policy.act_one(*gym.make_vec("CrowdPromo-v0", 2, scenario="paper-tiny").reset(seed=0))
