"""CrowdPlatform-v0's campaign-days a second, beside Gymnasium's CartPole, and what ten times the campaigns costs.

    python benchmarks/platform_speed.py

Each round plays whole episodes of `full` on one thread, resets included. Medians of the rounds are printed.
"""

import statistics
from functools import partial
from time import perf_counter

import gymnasium as gym
from speed import ROUNDS, vector_steps

from crowdfund_env.platform import PlatformScenario

ENVS = 16


def campaign_days(envs, actions):
    scenario = envs.unwrapped.scenarios[0]
    envs.reset()
    for _ in range(scenario.days):
        envs.step(actions)
    return ENVS * scenario.days * scenario.live


def years(live):
    envs = gym.make_vec("CrowdPlatform-v0", ENVS, scenario=PlatformScenario.load("full").with_live(live))
    envs.reset(seed=0)
    envs.action_space.seed(0)
    return partial(campaign_days, envs, envs.action_space.sample())


def millions_a_second(work):
    start = perf_counter()
    done = work()
    return done / (perf_counter() - start) / 1e6


if __name__ == "__main__":
    works = years(230), years(2300), vector_steps("CartPole-v1")
    rounds = [[millions_a_second(work) for work in works] for _ in range(1 + ROUNDS)][1:]
    full, larger, peer = map(statistics.median, zip(*rounds, strict=True))
    print(f"230 live: {full:.1f} million campaign-days a second, beside CartPole's {peer:.1f} million steps")
    print(f"2,300 live: {larger:.1f} million, so ten times the campaigns costs {10 * full / larger:.1f} times as much")
