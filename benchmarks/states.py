"""Going back to a state with new luck: ``set_state`` and ``reseed``, beside ``copy.deepcopy`` of the bare env.

    python benchmarks/states.py

Each pair is timed in CPU seconds, in alternating rounds; medians are printed.
"""

import copy
import statistics
from collections.abc import Callable
from time import process_time

import gymnasium as gym

from crowdfund_env.registration import ENVS

ROUNDS = 9
COPIES = 20
RESTORES = 1_000


def microseconds(work: Callable[[int], object], repeats: int) -> float:
    began = process_time()
    for repeat in range(repeats):
        work(repeat)
    return (process_time() - began) / repeats * 1e6


def compare(env_id: str) -> None:
    env = gym.make(env_id).unwrapped
    env.reset(seed=0)
    state = env.get_state()
    untouched = copy.deepcopy(env)  # set_state leaves arrays behind, which would slow the copying

    def restore(seed: int) -> None:
        env.set_state(state)
        env.reseed(seed)

    def duplicate(seed: int) -> None:
        copy.deepcopy(untouched)

    restore(0)
    rounds = [(microseconds(restore, RESTORES), microseconds(duplicate, COPIES)) for _ in range(ROUNDS)]
    ours, theirs = map(statistics.median, zip(*rounds, strict=True))
    ratio = statistics.median(copying / restoring for restoring, copying in rounds)
    print(f"| `{env_id}` | {ours:.1f} | {theirs:,.0f} | {ratio:.0f} |", flush=True)


if __name__ == "__main__":
    print("| env | `set_state` and `reseed`, µs | `deepcopy`, µs | ratio |\n|---|--:|--:|--:|")
    for each in ENVS:
        compare(each)
