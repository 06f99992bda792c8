"""Step rates beside Gymnasium's CartPole and SyncVectorEnv.

    python benchmarks/speed.py [--cpu] [--peers PYTHON]

Each pair is timed in alternating rounds, so that a busy machine slows both alike; medians are printed.
Steps take random actions and include their resets.
"""

import argparse
import statistics
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import perf_counter, process_time

import gymnasium as gym
import numpy as np

import crowdfund_env
from crowdfund_env.registration import ENVS

ENV = "CrowdPromo-v0"
BATCH = 4_096
EPISODE = 875  # steps, in the default scenario
ROUNDS = 9
FAMILY_ROUNDS = 5
ROUND_SECONDS = 0.1  # for each family

Work = Callable[[], int]  # does some steps, and says how many
Rate = Callable[[], float]  # does some steps, and says how many it did in a second


def single_steps(env_id: str) -> Work:
    env = gym.make(env_id)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(20 * EPISODE)]

    def work() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    return work


def batch(env_id: str, size: int, mode: str = "vector_entry_point") -> Callable[[int], object]:
    """A vector env, as a function that takes its n-th step."""
    envs = gym.make_vec(env_id, size, vectorization_mode=mode)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(16)]
    return lambda step: envs.step(actions[step % 16])


def vector_steps(env_id: str) -> Work:
    take = batch(env_id, BATCH)

    def work() -> int:
        for step in range(EPISODE + 1):
            take(step)
        return (EPISODE + 1) * BATCH

    return work


def two_threads() -> Work:
    """Half of the envs take each step in a second thread. The kernels release the GIL."""
    here, there = (batch(ENV, BATCH // 2) for _ in range(2))
    thread = ThreadPoolExecutor(1)

    def work() -> int:
        for step in range(EPISODE + 1):
            other = thread.submit(there, step)
            here(step)
            other.result()
        return (EPISODE + 1) * BATCH

    return work


def brief_steps(env_id: str, size: int, mode: str) -> Work:
    """As many steps as fit in a round, since the families' steps differ a thousandfold."""
    take = batch(env_id, size, mode)

    def work() -> int:
        steps = 0
        stop = process_time() + ROUND_SECONDS
        while process_time() < stop:
            take(steps)
            steps += 1
        return steps * size

    return work


def only_writing() -> Work:
    """Allocate and fill arrays like those that a vector step returns, and nothing else."""
    *outputs, info = batch(ENV, BATCH)(0)
    outputs += info.values()

    def work() -> int:
        for _ in range(EPISODE):
            for array in outputs:
                np.empty_like(array).fill(1)
        return EPISODE * BATCH

    return work


def harness() -> int:
    return crowdfund_env.evaluate("ip", episodes=2000, progress=False).episodes * EPISODE


def one_at_a_time() -> Work:
    env = gym.make(ENV)
    policy = crowdfund_env.make_policy("ip")

    def work() -> int:
        for seed in range(10):
            observation, info = env.reset(seed=seed)
            for _ in range(EPISODE):
                state = {"raised": info["raised"][None], "t": np.array([info["t"]])}
                observation, *_, info = env.step(policy.act(observation[None], state)[0])
        return 10 * EPISODE

    return work


def compare(what: str, ours: Rate, peer_name: str, peer: Rate, rounds: int = ROUNDS) -> None:
    ours(), peer()
    pairs = [(ours(), peer()) for _ in range(rounds)]
    mine, theirs = (statistics.median(rates) for rates in zip(*pairs, strict=True))
    ratio = statistics.median(a / b for a, b in pairs)
    print(f"| {what} | {mine / 1e6:.3g} | {peer_name} | {theirs / 1e6:.3g} | {ratio:.3g} |", flush=True)


def compare_with_jax(python: str, ours: Rate, cpu: bool) -> None:
    command = [python, str(Path(__file__).with_name("peers.py"))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peers:

        def rate(name: str) -> float:
            print(name, file=peers.stdin, flush=True)
            steps, wall_seconds, cpu_seconds = map(float, peers.stdout.readline().split())
            return steps / (cpu_seconds if cpu else wall_seconds)

        compare("4,096 envs", ours, "gymnax's `CartPole-v1`, in a scan", lambda: rate("gymnax"), FAMILY_ROUNDS)
        compare("4,096 envs", ours, "Jumanji's `Knapsack-v1`, in a scan", lambda: rate("jumanji"), FAMILY_ROUNDS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cpu", action="store_true", help="use CPU time, as on a busy machine; skips two threads")
    parser.add_argument("--peers", metavar="PYTHON", help="a Python that has gymnax and Jumanji")
    options = parser.parse_args()
    clock = process_time if options.cpu else perf_counter

    def timed(work: Work) -> Rate:
        def rate() -> float:
            began = clock()
            return work() / (clock() - began)

        return rate

    ours = timed(vector_steps(ENV))
    cartpole = timed(vector_steps("CartPole-v1"))
    print("| what | million steps/s | peer | million steps/s | ratio |\n|---|--:|---|--:|--:|")
    compare("one env, `gym.make`", timed(single_steps(ENV)), "`CartPole-v1`", timed(single_steps("CartPole-v1")))
    compare("4,096 envs", ours, "native vector `CartPole-v1`", cartpole)
    if not options.cpu:
        compare("4,096 envs, half in a second thread", timed(two_threads()), "native vector `CartPole-v1`", cartpole)
    compare("4,096 envs", ours, "only writing its outputs", timed(only_writing()))
    if options.peers:
        compare_with_jax(options.peers, ours, options.cpu)
    compare('`evaluate("ip")`, set-up included', timed(harness), "`ip` on one env at a time", timed(one_at_a_time()))
    for env_id in ENVS:
        native = timed(brief_steps(env_id, 1_024, "vector_entry_point"))
        synced = timed(brief_steps(env_id, 64, "sync"))
        compare(f"`{env_id}`, 1,024 envs", native, "`SyncVectorEnv` of 64", synced, FAMILY_ROUNDS)


if __name__ == "__main__":
    main()
