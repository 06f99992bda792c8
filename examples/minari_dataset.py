"""Record a built-in policy as a Minari dataset, for offline RL. Needs `pip install "minari[create,hdf5]"`.

python examples/minari_dataset.py [EPISODES]
"""

import sys

import gymnasium as gym
import minari

from crowdfund_env import load_scenario, make_policy


def record(dataset_id, scenario, policy_name, episodes):
    """Play `episodes` episodes, and save them in Minari's folder. The dataset holds the scenario too."""
    policy = make_policy(policy_name, scenario)
    env = minari.DataCollector(gym.make(scenario.env_id, scenario=scenario, **policy.env_options))
    for seed in range(episodes):
        observation, info = env.reset(seed=seed)
        over = False
        while not over:
            observation, _, terminated, truncated, info = env.step(policy.act_one(observation, info))
            over = terminated or truncated
    description = f"The policy {policy_name} on the scenario {scenario.name}"
    dataset = env.create_dataset(dataset_id, algorithm_name=policy_name, description=description)
    env.close()
    return dataset


if __name__ == "__main__":
    episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    record("crowdpromo/paper-j3-t500/ip-v0", load_scenario("paper-j3-t500"), "ip", episodes)

    dataset = minari.load_dataset("crowdpromo/paper-j3-t500/ip-v0")
    revenue = sum(episode.rewards.sum() for episode in dataset) / dataset.total_episodes
    print(f"{dataset.total_steps:,} steps of {dataset.recover_environment().unwrapped.scenario.name}: {revenue:.1f}")
