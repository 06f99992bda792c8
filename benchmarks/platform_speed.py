"""CrowdPlatform-v0's campaign-days a second, beside Gymnasium's CartPole, and what ten times the campaigns costs.

    python benchmarks/platform_speed.py

Each round plays whole episodes of `full` on one thread, resets included. Medians of the rounds' CPU
times are printed.
"""

import statistics
from functools import partial
from time import process_time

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


def years(live, **keys):
    scenario = PlatformScenario.load("full").with_live(live).replace(**keys)
    envs = gym.make_vec("CrowdPlatform-v0", ENVS, scenario=scenario)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    return partial(campaign_days, envs, envs.action_space.sample())


def millions_a_second(work):
    start = process_time()
    done = work()
    return done / (process_time() - start) / 1e6


if __name__ == "__main__":
    works = (
        years(230),
        years(2300),
        years(230, additive=0.5, fatigue=0.15, pull_forward=0.5),
        vector_steps("CartPole-v1"),
    )
    rounds = [[millions_a_second(work) for work in works] for _ in range(1 + ROUNDS)][1:]
    full, larger, effects, peer = map(statistics.median, zip(*rounds, strict=True))
    print(f"230 live: {full:.1f} million campaign-days a second, beside CartPole's {peer:.1f} million steps")
    print(f"2,300 live: {larger:.1f} million, so ten times the campaigns costs {10 * full / larger:.1f} times as much")
    print(f"230 live, with a slot's three other effects on: a step costs {full / effects:.2f} times as much")
