"""Step rates beside Gymnasium's CartPole and SyncVectorEnv, and start-up time.

    python benchmarks/speed.py

Each pair is timed in alternating rounds, so that a busy machine slows both alike; medians are printed.
Steps take random actions and include their resets.
"""

import statistics
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from time import perf_counter

import gymnasium as gym
import numpy as np

import crowdfund_env
from crowdfund_env.registration import ENVS

ENV, BATCH, ROUNDS = "CrowdPromo-v0", 4096, 9

Work = Callable[[], int]  # does some steps, and says how many


def single_steps(env_id: str) -> Work:
    env = gym.make(env_id)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(17_500)]

    def work() -> int:
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return len(actions)

    return work


def vector_steps(env_id: str, size: int = BATCH, steps: int = 876, mode: str = "vector_entry_point") -> Work:
    envs = gym.make_vec(env_id, size, vectorization_mode=mode)
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(16)]

    def work() -> int:
        for step in range(steps):
            envs.step(actions[step % 16])
        return steps * size

    return work


def only_writing() -> Work:
    """Allocate and fill arrays like those that a vector step returns, and nothing else."""
    envs = gym.make_vec(ENV, BATCH)
    envs.reset(seed=0)
    *outputs, info = envs.step(envs.action_space.sample())
    outputs += info.values()

    def work() -> int:
        for _ in range(876):
            for array in outputs:
                np.empty_like(array).fill(1)
        return 876 * BATCH

    return work


def harness() -> int:
    return crowdfund_env.evaluate("ip", episodes=2000, progress=False).episodes * 875


def one_at_a_time() -> Work:
    env, policy = gym.make(ENV), crowdfund_env.make_policy("ip")

    def work() -> int:
        for seed in range(10):
            (observation, info), terminated = env.reset(seed=seed), False
            while not terminated:
                batch = {"raised": info["raised"][None], "t": np.array([info["t"]])}
                observation, _, terminated, _, info = env.step(policy.act(observation[None], batch)[0])
        return 10 * 875

    return work


def rate(work: Work) -> float:
    began = perf_counter()
    return work() / (perf_counter() - began)


def compare(what: str, ours: Work, peer_name: str, peer: Work) -> None:
    ours(), peer()
    rounds = [(rate(ours), rate(peer)) for _ in range(ROUNDS)]
    mine, theirs = (statistics.median(rates) for rates in zip(*rounds, strict=True))
    ratio = statistics.median(a / b for a, b in rounds)
    print(f"| {what} | {mine / 1e6:.2f} | {peer_name} | {theirs / 1e6:.3f} | {ratio:.2f} |", flush=True)


def start_up() -> int:
    subprocess.run([sys.executable, "-m", "crowdfund_env", "--help"], check=True, capture_output=True)
    return 1


def main() -> None:
    print("| what | million steps/s | peer | million steps/s | ratio |\n|---|--:|---|--:|--:|")
    compare("one env, `gym.make`", single_steps(ENV), "`CartPole-v1`", single_steps("CartPole-v1"))
    compare("4,096 envs", vector_steps(ENV), "native vector `CartPole-v1`", vector_steps("CartPole-v1"))
    compare("4,096 envs", vector_steps(ENV), "only writing its outputs", only_writing())
    compare('`evaluate("ip")`, set-up included', harness, "`ip` on one env at a time", one_at_a_time())
    for env_id in ENVS:
        steps = partial(vector_steps, env_id, 1024)
        compare(f"`{env_id}`, 1,024 envs", steps(200), "`SyncVectorEnv`", steps(10, "sync"))
    print(f"\n`crowdpromo --help`: {statistics.median(1 / rate(start_up) for _ in range(ROUNDS)):.2f} s")


if __name__ == "__main__":
    main()
