"""What a step costs with the entities observation, over one with the fullest flat observation, in CPU time."""

from statistics import median
from time import process_time

import gymnasium as gym

from crowdfund_env.registration import ENVS

FULLEST = {"CrowdPromo-v0": "full"}
SIZES = {1: 500, 256: 100, 4_096: 10}  # envs, and the steps of one round
ROUNDS = 9


def stepper(env_id, size, observation):
    """A function that plays one round of seeded random actions, with resets, and returns its time."""
    if size == 1:
        env = gym.make(env_id, observation=observation)
    else:
        env = gym.make_vec(env_id, size, observation=observation)
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(SIZES[size])]

    def play():
        began = process_time()
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if size == 1 and (terminated or truncated):
                env.reset()
        return process_time() - began

    play()
    return play


def ratio(env_id, size):
    rows, flat = (stepper(env_id, size, kind) for kind in ("entities", FULLEST.get(env_id, "basic")))
    return median(rows() / flat() for _ in range(ROUNDS))


if __name__ == "__main__":
    print("| env | one env | 256 envs | 4,096 envs |\n|---|--:|--:|--:|")
    for env_id in ENVS:
        print(f"| `{env_id}` |", " | ".join(f"{ratio(env_id, size):.2f}" for size in SIZES), "|", flush=True)
