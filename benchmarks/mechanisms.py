"""The vector envs of InfoAuction-v0 and PricePath-v0 beside SyncVectorEnv, and their solvers' times.

    python benchmarks/mechanisms.py [--simulate EPISODES]

Times are CPU seconds, taken in alternating rounds. Steps take random actions and include their resets.
With --simulate, it instead plays the auction's policies, and compares their means with their integrated scores.
"""

import argparse
import statistics
from collections.abc import Callable
from time import process_time

import gymnasium as gym

import crowdfund_env
from crowdfund_baselines.auction import PLUGIN
from crowdfund_env.auction import AuctionScenario, RandomAuctions
from crowdfund_env.harness.statistics import mean_interval
from crowdfund_env.pricing import RandomBuyers

GENERATORS = {"InfoAuction-v0": RandomAuctions(), "PricePath-v0": RandomBuyers()}
BATCH = 1024
ROUNDS = 5
EPISODE = 51  # a price list's steps, and its reset


def stepper(env_id: str, mode: str, steps: int, scenario: object = None) -> Callable[[], float]:
    """A call that takes that many steps, and returns env steps a second."""
    envs = gym.make_vec(env_id, BATCH, vectorization_mode=mode, scenario=scenario)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(steps)]
    envs.step(actions[0])

    def rate() -> float:
        began = process_time()
        for action in actions:
            envs.step(action)
        return steps * BATCH / (process_time() - began)

    return rate


def compare(env_id: str) -> None:
    native = stepper(env_id, "vector_entry_point", 4 * EPISODE)
    sync = stepper(env_id, "sync", 10)
    drawing = stepper(env_id, "vector_entry_point", EPISODE, GENERATORS[env_id])
    rounds = [(native(), sync(), drawing()) for _ in range(ROUNDS)]
    rate = statistics.median(ours for ours, _, _ in rounds)
    ratio = statistics.median(ours / theirs for ours, theirs, _ in rounds)
    slowdown = statistics.median(ours / drawn for ours, _, drawn in rounds)
    print(f"{env_id}: a new scenario at each reset takes {slowdown:.1f} times as long")
    print(f"{env_id}: {rate / 1e6:.2f} million steps/s at {BATCH:,} envs, {ratio:.0f}x SyncVectorEnv", flush=True)


def time_solver(env_id: str) -> None:
    crowdfund_env.solve(env=env_id, cache=False)  # compiles
    began = process_time()
    crowdfund_env.solve(env=env_id, cache=False)
    print(f"{env_id}: solve takes {process_time() - began:.2f} s", flush=True)


def simulate(name: str, episodes: int) -> None:
    """Play each policy beside no-info, which meets the same first values, so that their noise cancels."""
    scenario = AuctionScenario.load(name)
    plain = scenario.replace(entry=False)
    noise = crowdfund_env.evaluate("no-info", plain, episodes, progress=False).returns
    noise = noise - crowdfund_env.exact_value("no-info", plain)
    for policy in PLUGIN.policies:
        if (policy == "weitzman" and not scenario.adaptive) or policy == "no-info":
            continue
        player = crowdfund_env.make_policy(policy, scenario)
        low, high = mean_interval(crowdfund_env.evaluate(player, scenario, episodes, progress=False).returns - noise)
        exact = crowdfund_env.exact_value(player, scenario)
        print(f"{name}, {policy}: played {(low + high) / 2:.4f} ±{(high - low) / 2:.4f}, exact {exact:.4f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--simulate", type=int, metavar="EPISODES")
    episodes = parser.parse_args().simulate
    if episodes:
        for name in AuctionScenario.builtin_names():
            simulate(name, episodes)
        return
    for env_id in GENERATORS:
        compare(env_id)
        time_solver(env_id)


if __name__ == "__main__":
    main()
