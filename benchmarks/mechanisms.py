"""The vector envs of InfoAuction-v0 and PricePath-v0 beside SyncVectorEnv, and their solvers' times.

    python benchmarks/mechanisms.py

Times are CPU seconds, taken in alternating rounds. Steps take random actions and include their resets.
"""

import statistics
from collections.abc import Callable
from time import process_time

import gymnasium as gym

import crowdfund_env

ENVS = ("InfoAuction-v0", "PricePath-v0")
BATCH = 1024
ROUNDS = 5
EPISODE = 51  # a price list's steps, and its reset


def stepper(env_id: str, mode: str, steps: int) -> Callable[[], float]:
    """A call that takes that many steps, and returns env steps a second."""
    envs = gym.make_vec(env_id, BATCH, vectorization_mode=mode)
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
    rounds = [(native(), sync()) for _ in range(ROUNDS)]
    rate = statistics.median(ours for ours, _ in rounds)
    ratio = statistics.median(ours / theirs for ours, theirs in rounds)
    print(f"{env_id}: {rate / 1e6:.2f} million steps/s at {BATCH:,} envs, {ratio:.0f}x SyncVectorEnv", flush=True)


def time_solver(env_id: str) -> None:
    crowdfund_env.solve(env=env_id, cache=False)  # compiles
    began = process_time()
    crowdfund_env.solve(env=env_id, cache=False)
    print(f"{env_id}: solve takes {process_time() - began:.2f} s", flush=True)


if __name__ == "__main__":
    for each in ENVS:
        compare(each)
    for each in ENVS:
        time_solver(each)
