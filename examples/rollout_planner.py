"""A rollout planner: try each action in imagined futures, and take the one that does best.

python examples/rollout_planner.py [EPISODES]
"""

import sys

import gymnasium as gym
import numpy as np

from crowdfund_env import solve

ENV = "CrowdPromo-v0"


def best_action(futures, state, rng):
    """Play each action's share of the futures to the end, holding that action throughout."""
    choices = futures.single_action_space.n
    rollouts = futures.num_envs // choices
    actions = np.repeat(np.arange(choices), rollouts)
    futures.set_state(state)
    # Without this, every future is the real one. All actions meet the same futures, which steadies the comparison.
    futures.reseed(np.tile(rng.integers(2**63, size=rollouts), choices))
    returns = np.zeros(futures.num_envs)
    running = np.ones(futures.num_envs, bool)
    while running.any():
        _, rewards, terminated, truncated, _ = futures.step(actions)
        returns += rewards * running
        running &= ~(terminated | truncated)
    return returns.reshape(choices, rollouts).mean(axis=1).argmax()


def play(scenario, episodes, interval=25, rollouts=64):
    """The planner's revenue in each episode."""
    env = gym.make(ENV, scenario=scenario, decision_interval=interval)
    futures = gym.make_vec(ENV, env.action_space.n * rollouts, scenario=scenario, decision_interval=interval)
    rng = np.random.default_rng(0)
    revenues = np.zeros(episodes)
    for episode in range(episodes):
        env.reset(seed=episode)
        over = False
        while not over:
            action = best_action(futures, env.unwrapped.get_state(), rng)
            _, reward, terminated, truncated, _ = env.step(action)
            revenues[episode] += reward
            over = terminated or truncated
    return revenues


if __name__ == "__main__":
    revenues = play("paper-j3-t500", int(sys.argv[1]) if len(sys.argv) > 1 else 200)
    margin = 1.96 * revenues.std(ddof=1) / np.sqrt(len(revenues))
    print(f"planner {revenues.mean():.1f} ± {margin:.1f}, optimum {solve('paper-j3-t500').optimum:.1f}")
